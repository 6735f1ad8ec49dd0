import { invalidArgument, showValue } from '../../../common/errors.js';
import { checkColumnNames, checkColumnType } from '../columns.js';
import type { PartitionOptions } from '../partition-columns.js';
import { isRecord } from './records.js';
import { parseWhere, type Where, type WhereRange } from './where.js';

interface ValuesByType {
  string: string;
  number: number;
  bigint: bigint;
  date: Date;
  boolean: boolean;
}

export type ColumnType = keyof ValuesByType;

export interface TableOptions extends PartitionOptions {
  /** The columns wanted, in order. */
  readonly columns?: readonly string[];
  /** Another type for a column: `'bigint'` for an integer, `'number'` for a decimal, `'string'` for a time or bytes; any for a partition column. */
  readonly types?: Readonly<Record<string, ColumnType>>;
}

export interface WhereOptions {
  /** Keeps only the matching rows, and skips what cannot hold one: `{ city: 'Lima', id: { gte: 5 } }`. */
  readonly where?: Where;
}

export const TABLE_OPTION_NAMES = ['columns', 'types', 'partitionColumns'] as const;

type TypedColumns<O> = O extends { readonly types: infer T }
  ? { -readonly [Name in keyof T]: ValuesByType[T[Name] & ColumnType] | null }
  : unknown;

/** A row of `parquetFile` or `avroFile`, as the options `O` shape it. */
export type TableRow<O> = O extends { readonly columns: readonly (infer Name extends string)[] }
  ? { [N in Name]: N extends keyof TypedColumns<O> ? TypedColumns<O>[N] : unknown }
  : TypedColumns<O> & Record<string, unknown>;

/** What a read asks of a table. */
export interface TableQuery {
  /** By default, all. */
  readonly columns?: readonly string[];
  readonly types: ReadonlyMap<string, ColumnType>;
  readonly where: ReadonlyMap<string, WhereRange>;
}

export function queryFrom({ columns, types = {}, where = {} }: TableOptions & WhereOptions): TableQuery {
  checkColumnNames(columns);
  if (!isRecord(types))
    throw invalidArgument(`types must be an object such as { id: 'bigint' }, got ${showValue(types)}`);
  for (const [name, type] of Object.entries(types)) checkColumnType(name, type);
  return { columns: columns && [...columns], types: new Map(Object.entries(types)), where: parseWhere(where) };
}
