import type { AnyNode, ArrayPattern } from 'acorn';
import { type ParsedFunction, parseFunction } from '../analysis/parsed-function.js';
import { LINE, LINES } from '../names.js';
import { type LineRewrite, separatorIn, type Span } from './line-rewrite.js';
import { declarationOf, firstUseOfLine, methodCallOn, withChain } from './rewrite.js';

/** An expression that gives a line's fields. */
export interface Split {
  readonly node: AnyNode;
  readonly separator: string | undefined;
  readonly trims: boolean;
  /** It ends in `.map(Number)`. */
  readonly isNumber: boolean;
}

/** `line.split(c)`, perhaps after `trim()`, before `map(Number)` or inside a helper, if that is how `line` is used. */
export function splitOf(fn: ParsedFunction, line: AnyNode): Split | undefined {
  const trim = methodCallOn(fn, line, 'trim');
  const call = methodCallOn(fn, trim?.arguments.length === 0 ? trim : line, 'split');
  const split = call
    ? { node: call, separator: separatorIn(fn, call.arguments), trims: Boolean(trim), isNumber: false }
    : helperSplitOf(fn, line);
  const map = split && methodCallOn(fn, split.node, 'map');
  const isNumber = map?.arguments.length === 1 && fn.globalNameOf(map.arguments[0]!) === 'Number';
  return split && { ...split, node: withChain(fn, isNumber ? map : split.node), isNumber: isNumber || split.isNumber };
}

/** The split that is all that `fn` does. */
export function soleSplitOf(fn: ParsedFunction, find = splitOf): Split | undefined {
  const use = firstUseOfLine(fn);
  const split = use && find(fn, use);
  return split?.node === fn.onlyResult ? split : undefined;
}

function helperSplitOf(fn: ParsedFunction, line: AnyNode): Split | undefined {
  const call = fn.parentOf(line);
  if (call?.type !== 'CallExpression' || call.arguments.length !== 1 || call.arguments[0] !== line) return undefined;
  const helper = parseFunction(fn.known(call.callee)?.value);
  const split =
    helper &&
    soleSplitOf(helper, (inner, use) =>
      inner.parentOf(use)!.type === 'CallExpression' ? undefined : splitOf(inner, use),
    );
  return split && { ...split, node: call };
}

/**
 * A split whose array is only destructured, measured or read at constant indexes is never made: each such field is
 * read from between its marks. Lines that lack one of those fields do not come here, so none is `undefined`.
 */
export function splitFields(rewrite: LineRewrite, line: AnyNode): boolean {
  const { fn } = rewrite;
  const split = splitOf(fn, line);
  if (!split) return false;
  const declarator = declarationOf(fn, split.node);
  const variable = declarator?.id.type === 'Identifier' ? fn.localOf(declarator.id) : undefined;
  const uses = variable?.reads ?? [split.node];
  if (!uses.every((use) => partOf(rewrite, use)) || !rewrite.cutsAt(split.separator)) return false;
  rewrite.shape.trims ||= split.trims;
  for (const use of uses) readFields(rewrite, use, split.isNumber);
  if (variable) rewrite.redeclare(declarator!, []);
  return true;
}

/** Rewrites one use of the array of fields, if it is `fields[2]`, `fields.length` or `const [a, b] = fields`. */
export function readFields(rewrite: LineRewrite, fields: AnyNode, isNumber: boolean): boolean {
  const part = partOf(rewrite, fields);
  if (!part) return false;
  const { node, name } = part;
  if (name === 'length') rewrite.edits.replace(node, ` ${LINES}.width(${LINE})`);
  else if (name !== undefined) rewrite.replaceSpan(node, { field: Number(name), isNumber });
  else rewrite.redeclare(node, bindFields(rewrite, part.pattern!, isNumber));
  return true;
}

export function bindFields(rewrite: LineRewrite, { elements }: ArrayPattern, isNumber: boolean): string[] {
  return rewrite.bind(
    elements.flatMap((name, field): [AnyNode, Span][] => (name ? [[name, { field, isNumber }]] : [])),
  );
}

function partOf(
  rewrite: LineRewrite,
  fields: AnyNode,
): { node: AnyNode; name?: string; pattern?: ArrayPattern } | undefined {
  const { fn } = rewrite;
  if (!rewrite.runsAtOnce(fields)) return undefined;
  const declarator = declarationOf(fn, fields);
  if (declarator?.id.type === 'ArrayPattern') return { node: declarator, pattern: declarator.id };
  const member = fn.parentOf(fields);
  if (member?.type !== 'MemberExpression' || member.object !== fields || fn.isTarget(member)) return undefined;
  const name = fn.nameOf(member) ?? '';
  return /^(length|0|[1-9]\d{0,3})$/.test(name) ? { node: withChain(fn, member), name } : undefined;
}
