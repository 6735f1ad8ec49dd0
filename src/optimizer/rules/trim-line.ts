import type { ParsedFunction } from '../analysis/parsed-function.js';
import { firstUseOfLine, methodCallOn } from './rewrite.js';

/** `(line) => line.trim()` leaves a line with no space around it as it is, and any other goes through it as written. */
export function onlyTrims(fn: ParsedFunction): boolean {
  const use = firstUseOfLine(fn);
  const call = use && methodCallOn(fn, use, 'trim');
  return call?.arguments.length === 0 && call === fn.onlyResult;
}
