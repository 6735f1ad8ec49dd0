import type { ParsedFunction } from '../analysis/parsed-function.js';
import { isRewritable, methodCallOn } from './rewrite.js';

/** `(line) => line.trim()` leaves a line with no space around it as it is, and any other goes through it as written. */
export function onlyTrims(fn: ParsedFunction): boolean {
  const [parameter, other] = fn.node.params;
  const [use] = parameter?.type === 'Identifier' && !other && isRewritable(fn) ? fn.localOf(parameter)!.reads : [];
  const call = use && methodCallOn(fn, use, 'trim');
  return call?.arguments.length === 0 && call === fn.onlyResult;
}
