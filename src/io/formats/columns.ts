// What the formats with named columns have in common.
import { checkChoice } from '../../common/checks.js';
import { invalidArgument, showValue } from '../../common/errors.js';

export const COLUMN_TYPES = ['string', 'number', 'bigint', 'date', 'boolean'] as const;

/** An entry of the option `types`. */
export function checkColumnType(name: string, type: unknown): void {
  checkChoice(`The type of ${name}`, type, COLUMN_TYPES);
}

/** The option `columns`. */
export function checkColumnNames(columns: unknown): void {
  if (columns === undefined) return;
  const isList = Array.isArray(columns) && columns.length > 0 && columns.every((name) => typeof name === 'string');
  if (!isList || new Set(columns).size < columns.length)
    throw invalidArgument(`columns must be an array of different names, got ${showValue(columns)}`);
}

/** A name as the key of a generated object literal: a JSON string, and computed for `__proto__`, which only so is a plain property. */
export function literalKey(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}
