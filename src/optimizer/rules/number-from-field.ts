import type { AnyNode } from 'acorn';
import { LINES } from '../names.js';
import type { LineRewrite, Span } from './line-rewrite.js';

const READERS = new Map([
  ['Number', 'number'],
  ['parseFloat', 'float'],
  ['Number.parseFloat', 'float'],
  ['parseInt', 'integer'],
  ['Number.parseInt', 'integer'],
]);

/**
 * `Number(field)`, `+field`, `parseFloat(field)` and `parseInt(field, 10)` read the field's bytes, and make no string.
 * Up to 15 plain digits give the same number exactly; any other spelling goes to the built-in itself.
 */
export function numberFromField(rewrite: LineRewrite, field: AnyNode, span: Span): boolean {
  const { fn } = rewrite;
  const user = fn.parentOf(field)!;
  let reader = user.type === 'UnaryExpression' && user.operator === '+' ? 'number' : undefined;
  if (user.type === 'CallExpression' && !user.optional && user.arguments[0] === field) {
    const [, radix, surplus] = user.arguments;
    reader = READERS.get(fn.globalNameOf(user.callee) ?? '');
    if (radix)
      reader = reader === 'integer' && !surplus && fn.known(radix)?.value === 10 ? 'decimalInteger' : undefined;
  }
  if (!reader || span.isNumber) return false;
  // The space parts it from a keyword, as in `return+x`.
  rewrite.edits.replace(
    user,
    ` ${LINES}.${reader}(${rewrite.cellOf(span, /integer/i.test(reader) ? 'integer' : 'number')})`,
  );
  return true;
}
