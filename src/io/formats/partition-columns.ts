import { invalidArgument, KindlingError, showValue } from '../../common/errors.js';
import { setProperty } from '../../serde/values/tags.js';
import type { FileSplit } from '../splits.js';
import { checkColumnType, type COLUMN_TYPES } from './columns.js';
import { type DateOptions, dateReader } from './text/dates.js';

export interface PartitionOptions {
  /** Reads through `name=value` directories, and adds each to the records below it: a string, unless `types` says otherwise. */
  readonly partitionColumns?: boolean;
}

export type PartitionType = (typeof COLUMN_TYPES)[number];

export interface PartitionTyping extends DateOptions {
  readonly types?: Readonly<Record<string, PartitionType>>;
  /** `types` has no other use in this format, so a name that no directory has is a mistake. */
  readonly typesOnlyPartitions?: boolean;
}

const INTEGER = /^[+-]?\d+$/;
const NUMBER = /^(?:[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity)|NaN)$/;

/** Each gives `undefined` for a text that is not of its type. */
const CONVERTERS: Record<PartitionType, (text: string, options: DateOptions) => unknown> = {
  string: (text) => text,
  number(text) {
    const value = Number(text);
    const losesDigits = INTEGER.test(text) && !Number.isSafeInteger(value) && String(value) !== text;
    return NUMBER.test(text) && !losesDigits ? value : undefined;
  },
  bigint: (text) => (INTEGER.test(text) ? BigInt(text) : undefined),
  boolean: (text) => (/^(?:true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined),
  date(text, options) {
    const date = dateReader([], options)(text);
    return date instanceof Date ? date : undefined;
  },
};

/** For a format whose `types` apply to partition columns alone. */
export function checkPartitionTypes({
  types,
  partitionColumns,
}: PartitionOptions & Pick<PartitionTyping, 'types'>): void {
  if (types === undefined) return;
  if (typeof types !== 'object' || types === null || Array.isArray(types) || types instanceof Map)
    throw invalidArgument(`types must be an object such as { year: 'number' }, got ${showValue(types)}`);
  if (!partitionColumns)
    throw invalidArgument('types applies to partition columns, and needs { partitionColumns: true }');
  for (const [name, type] of Object.entries(types)) checkColumnType(name, type);
}

/** The value of the column `name` for the file at `path`, whose directory gives it as `text`. */
export function partitionValueOf(
  name: string,
  text: string | null,
  type: PartitionType = 'string',
  path: string,
  options: DateOptions = {},
): unknown {
  if (text === null || (text === '' && type !== 'string')) return null;
  const value = CONVERTERS[type](text, options);
  if (value !== undefined) return value;
  const problem = type === 'number' && INTEGER.test(text) ? 'has too many digits for' : 'is not';
  throw misfit(path, `the partition column ${showValue(name)} is ${showValue(text)}, which ${problem} a ${type}`);
}

/** Adds the partition values of a split's file to its records, in place. A record's own field wins. */
export function withPartitionColumns<T>(
  batches: AsyncIterable<T[]>,
  { path, file }: FileSplit,
  options: PartitionTyping = {},
): AsyncIterable<T[]> {
  const texts = file.partitionValues;
  if (!texts) return batches;
  const types = new Map(Object.entries(options.types ?? {}));
  const stray = options.typesOnlyPartitions ? [...types.keys()].find((name) => !Object.hasOwn(texts, name)) : undefined;
  if (stray !== undefined) {
    const names = Object.keys(texts).join(', ') || 'none';
    throw misfit(path, `types names ${showValue(stray)}, which is not among its partition columns (${names})`);
  }
  const columns = Object.entries(texts).map(
    ([name, text]) => [name, partitionValueOf(name, text, types.get(name), path, options)] as const,
  );
  return (async function* () {
    for await (const batch of batches) {
      for (const [name, value] of columns) addColumn(batch, name, value, path);
      yield batch;
    }
  })();
}

function addColumn(records: readonly unknown[], name: string, shared: unknown, path: string): void {
  for (const record of records) {
    if (typeof record !== 'object' || record === null || Array.isArray(record)) {
      const remedy = 'Name the columns of a CSV file; for other records, use withPath and partitionValuesOf';
      throw misfit(path, `a record is not an object, so partitionColumns cannot add ${showValue(name)}. ${remedy}`);
    }
    if (Object.hasOwn(record, name)) continue;
    // A function may change the date of one record.
    setProperty(record, name, shared instanceof Date ? new Date(shared) : shared);
  }
}

function misfit(path: string, problem: string): KindlingError {
  return new KindlingError('INVALID_ARGUMENT', `${path}: ${problem}`, { path });
}
