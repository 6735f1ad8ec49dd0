import { invalidArgument, showValue } from '../../../common/errors.js';
import { literalKey } from '../columns.js';

export type Row = Record<string, unknown>;
export type Column = ArrayLike<unknown>;

export type RowBuilder = (columns: readonly Column[], length: number) => Row[];
/** A record that is `null` or `undefined` gives `undefined` in every column. */
export type RowSplitter = (records: Column) => unknown[][];

const MAX_COMPILED = 256;
const compiled = new Map<string, unknown>();

/** Makes rows of one shape from columns. An object literal is several times faster than setting each name. */
export function rowBuilder(names: readonly string[]): RowBuilder {
  return compile<RowBuilder>(`(columns, length) => {
    ${names.map((_, n) => `const c${n} = columns[${n}];`).join(' ')}
    const rows = new Array(length);
    for (let i = 0; i < length; i++) rows[i] = { ${names.map((name, n) => `${literalKey(name)}: c${n}[i]`).join(', ')} };
    return rows;
  }`);
}

/** The reverse of `rowBuilder`. */
export function rowSplitter(names: readonly string[]): RowSplitter {
  const valueOf = (name: string): string => {
    const key = JSON.stringify(name);
    return name in Object.prototype ? `Object.hasOwn(record, ${key}) ? record[${key}] : undefined` : `record[${key}]`;
  };
  return compile<RowSplitter>(`(records) => {
    ${names.map((_, n) => `const c${n} = new Array(records.length);`).join(' ')}
    for (let i = 0; i < records.length; i++) {
      const record = records[i];
      if (record === null || record === undefined) continue;
      ${names.map((name, n) => `c${n}[i] = ${valueOf(name)};`).join(' ')}
    }
    return [${names.map((_, n) => `c${n}`).join(', ')}];
  }`);
}

/** Each file of a table would otherwise start again with code that V8 has not optimised. */
function compile<F>(source: string): F {
  if (!compiled.has(source)) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    compiled.set(source, new Function(`return ${source}`)());
  }
  return compiled.get(source) as F;
}

/** An object whose fields are all that it holds: not an array, a `Date`, a `Map` or another built-in. */
export function isRecord(value: unknown): value is Row {
  if (typeof value !== 'object' || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
}

export function checkRecord(record: unknown): Row {
  if (isRecord(record)) return record;
  throw invalidArgument(`A record must be an object with a field for each column, got ${showValue(record)}`);
}

/** Makes a check that a record has no field but `names`. `prefix` leads to a nested struct, as in `point.`. */
export function fieldChecker(names: readonly string[], prefix = ''): (record: Row) => void {
  const known = new Set(names);
  // As property names the strings are interned, so that the usual order is checked by identity.
  const usual = Object.keys(Object.fromEntries(names.map((name) => [name, true])));
  return (record) => {
    let position = 0;
    for (const name in record) {
      if (name === usual[position++] || known.has(name)) continue;
      if (record[name] === undefined || !Object.hasOwn(record, name)) continue;
      throw invalidArgument(
        `The field ${showValue(prefix + name)} is not in the schema. Leave it out, or pass a schema that has it`,
      );
    }
  };
}
