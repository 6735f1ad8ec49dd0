// A function can reach the world only through a name that it does not declare, so those names decide what it can do.
import type { AnyNode } from 'acorn';
import type { Captured } from '../../closures/captured.js';
import { definitionOfFunction } from '../../closures/definitions.js';
import type { Needs } from '../../closures/snapshot.js';
import { type ParsedFunction, parseFunction } from './parsed-function.js';

const HARMLESS =
  /^(undefined|NaN|Infinity|Number|String|Boolean|BigInt|Array|Map|Set|RegExp|URL|URLSearchParams|(Type|Range)?Error|JSON|parse(Int|Float)|is(NaN|Finite)|(de|en)codeURI(Component)?|structuredClone)$/;
const HARMLESS_MEMBER =
  /^(Math\.(?!random$)\w+|Date\.(UTC|parse)|Object\.(keys|values|entries|fromEntries|hasOwn|is))$/;
/** Each leads from any value to the built-ins, or to `Function`. */
const BACK_DOORS = /^(constructor|prototype|__proto__)$/;
/** What our own operators use, and a broadcast. */
const OWN_HELPERS = /^(records\/batch|rdd\/(aggregator|shared-variables)|closures\/process-local)\.js$/;
const CHANGING_METHODS = /^(add|set\w*|delete|clear|push|pop|shift|unshift|splice|fill|copyWithin|sort|reverse|next)$/;

/** Why running `captured` a second time could be noticed or give another result, if it could. `opened` is its copy. */
export function effectOf(
  captured: Captured<unknown>,
  opened: unknown,
  when: 'at once' | 'later' = 'later',
): string | undefined {
  const { needs, snapshot } = captured;
  if (opened === undefined) return 'it captures too much to be analysed';
  if (snapshot.nested.length > 0) return 'it uses an accumulator';
  // A broadcast may have been destroyed by then, and the code that one holds or names cannot be seen.
  const holdsCode = ({ usages = [], modules }: Needs): boolean => usages.length + modules.length > 0;
  if (needs.attachments.some((each) => when === 'later' || holdsCode(each.needs))) return 'it uses a broadcast';
  if (needs.modules.some(({ kind }) => kind !== 'own' && kind !== 'global'))
    return 'it uses a module, which may have effects';
  const roots: unknown[] = typeof opened === 'object' && opened !== null ? Object.values(opened) : [opened];
  const contents = roots.map((fn) => definitionOfFunction(fn)?.contents).find(Boolean);
  if (!contents)
    return opened === Boolean || needs.modules.every(({ kind }) => kind === 'own')
      ? undefined
      : 'it is not sent as source';
  const used = contents.references.find(({ kind, id, path }) =>
    kind === 'own'
      ? !OWN_HELPERS.test(id)
      : !HARMLESS.test(path.join('.')) &&
        !HARMLESS_MEMBER.test(path.join('.')) &&
        path.join('.') !== 'Object.defineProperty',
  );
  return used
    ? `it uses ${used.path.join('.')}`
    : contents.functions.map((fn) => effectIn(parseFunction(fn))).find(Boolean);
}

/** Why a function that has thrown could not be run again on the same record to give the same error, if it could not. */
export function changeIn(fn: unknown): string | undefined {
  for (const each of definitionOfFunction(fn)!.contents.functions) {
    const parsed = parseFunction(each)!;
    const change = parsed.nodes.find((node) => changes(parsed, node));
    if (change) return `it changes a captured value at ${parsed.placeOf(change)}`;
  }
  return undefined;
}

function effectIn(fn: ParsedFunction | undefined): string | undefined {
  if (!fn) return 'it uses a class';
  if (isNamingHelper(fn)) return undefined;
  const found = fn.nodes.find((node) => {
    if (node.type === 'MemberExpression') return BACK_DOORS.test(fn.nameOf(node) ?? '');
    return node.type === 'ImportExpression' || node.type === 'ThisExpression' || usesWorld(fn, node);
  });
  return found && `it uses ${fn.source.slice(found.start, found.end).slice(0, 40)} at ${fn.placeOf(found)}`;
}

function usesWorld(fn: ParsedFunction, node: AnyNode): boolean {
  const name = fn.globalNameOf(node);
  if (name === undefined) return false;
  const parent = fn.parentOf(node)!;
  if (fn.isTarget(node) || fn.isTarget(parent)) return true;
  if (name === 'Date' && parent.type === 'NewExpression')
    return parent.arguments.length === 0 || parent.arguments[0]!.type === 'SpreadElement';
  return !HARMLESS.test(name) && !HARMLESS_MEMBER.test(fn.globalNameOf(parent) ?? '');
}

/** What tsx wraps each inner function in, to keep its name. */
function isNamingHelper({ source }: ParsedFunction): boolean {
  return /^\(\(target, ?value\) ?=> ?__defProp\(target, ?"name", ?\{ ?value, ?configurable: ?true ?\}\)\)$/.test(
    source,
  );
}

function changes(fn: ParsedFunction, node: AnyNode): boolean {
  if (node.type !== 'MemberExpression') return fn.outerNames.has(node) && fn.isTarget(node);
  const parent = fn.parentOf(node)!;
  const isCall = parent.type === 'CallExpression' && parent.callee === node;
  const pattern = isCall && /^(test|exec)$/.test(fn.nameOf(node) ?? '') ? fn.known(node.object)?.value : undefined;
  // It remembers where it last matched.
  if (pattern instanceof RegExp && (pattern.global || pattern.sticky)) return true;
  return fn.isTarget(node) || (isCall && CHANGING_METHODS.test(fn.nameOf(node) ?? 'set'));
}
