import type { AnyNode, CallExpression } from 'acorn';
import type { ParsedFunction } from '../analysis/parsed-function.js';
import { PREFIX } from '../names.js';

/** Replaces parts of a function's code. Only numbers and our own names are ever put in. */
export class Edits {
  private readonly fn: ParsedFunction;
  private readonly edits: { start: number; end: number; text: string }[] = [];

  constructor(fn: ParsedFunction) {
    this.fn = fn;
  }

  /** With `keepsLines`, later code stays on its line. That could end a statement early, so it suits only brackets. */
  replace({ start, end }: { start: number; end: number }, text: string, keepsLines = false): void {
    this.edits.push({
      start,
      end,
      text: keepsLines ? text + this.fn.source.slice(start, end).replace(/[^\n]/g, '') : text,
    });
  }

  covers(node: AnyNode): boolean {
    return this.edits.some(({ start, end }) => start <= node.start && node.end <= end);
  }

  apply(): string {
    const fromLast = this.edits.toSorted((a, b) => b.start - a.start);
    return fromLast.reduce(
      (code, { start, end, text }) => code.slice(0, start) + text + code.slice(end),
      this.fn.source,
    );
  }
}

/** Whether the function is of a form that any rule can rewrite. */
export function isRewritable(fn: ParsedFunction): boolean {
  const { node, definition } = fn;
  const callsItself = Boolean(node.id && fn.localOf(node.id)?.reads.length);
  const isPlain = definition.form === 'function' && !node.async && !node.generator && !fn.hasHiddenAccess;
  const isStateless = [...fn.outerNames].every(([use, name]) => !fn.variables.has(name) || fn.known(use));
  return isPlain && isStateless && !callsItself && !fn.source.includes(PREFIX);
}

/** Where a rewritable function of one plain parameter first reads it. */
export function firstUseOfLine(fn: ParsedFunction): AnyNode | undefined {
  const [parameter, other] = fn.node.params;
  return parameter?.type === 'Identifier' && !other && isRewritable(fn) ? fn.localOf(parameter)!.reads[0] : undefined;
}

/** `node` with the optional chain that ends at it, if one does. */
export function withChain(fn: ParsedFunction, node: AnyNode): AnyNode {
  const parent = fn.parentOf(node);
  return parent?.type === 'ChainExpression' ? parent : node;
}

/** The call `receiver.name(…)`, if that is how `receiver` is used. */
export function methodCallOn(fn: ParsedFunction, receiver: AnyNode, ...names: string[]): CallExpression | undefined {
  const member = fn.parentOf(receiver);
  if (member?.type !== 'MemberExpression' || member.object !== receiver || !names.includes(fn.nameOf(member) ?? ''))
    return undefined;
  const call = fn.parentOf(member);
  return call?.type === 'CallExpression' && call.callee === member ? call : undefined;
}

/** What `node` initialises, if each name there keeps its value and is only read after it is set. */
export function declarationOf(
  fn: ParsedFunction,
  node: AnyNode,
): (AnyNode & { type: 'VariableDeclarator' }) | undefined {
  const declarator = fn.parentOf(node);
  if (declarator?.type !== 'VariableDeclarator' || declarator.init !== node) return undefined;
  const statement = fn.parentOf(declarator)!;
  const block = fn.parentOf(statement)!;
  const isSureToRun =
    statement.type === 'VariableDeclaration' && statement.kind !== 'var'
      ? block.type === 'BlockStatement'
      : block === fn.node.body;
  const { id } = declarator;
  const names = id.type === 'ArrayPattern' ? id.elements.filter((each) => each !== null) : [id];
  const isConstant = (name: AnyNode): boolean => {
    const local = name.type === 'Identifier' ? fn.localOf(name) : undefined;
    return local !== undefined && !local.isAssigned && local.reads.every(({ start }) => start >= declarator.end);
  };
  return isSureToRun && names.every(isConstant) ? declarator : undefined;
}
