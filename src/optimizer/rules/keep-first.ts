import type { ParsedFunction } from '../analysis/parsed-function.js';

/** A reducer such as `(first) => first` does nothing but give its first argument back, so it need never be called. */
export function keepsFirst({ node: { params }, onlyResult }: ParsedFunction): boolean {
  const names = params.map((each) => each.type === 'Identifier' && each.name);
  return onlyResult?.type === 'Identifier' && !names.includes(false) && names.lastIndexOf(onlyResult.name) === 0;
}
