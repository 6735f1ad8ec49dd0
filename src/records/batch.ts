import { KindlingError, messageOf } from '../common/errors.js';
import { classIdOf } from '../closures/class-registry.js';
import { ByteReader, ByteWriter, corruptValue } from '../serde/values/bytes.js';
import { ColumnReader } from './column-reader.js';
import { ColumnWriter } from './column-writer.js';
import type { Column } from './columns.js';
import type { LazyColumn } from './packed-strings.js';
import { type Lifetime, RecordReader, RecordWriter } from './record-coding.js';
import { chooseMethod } from './survey.js';

/** What stored batches need of their reader. Encoding one adds to it. */
export class StoredNeeds {
  /** The prototype, by id, of each class that they name. */
  readonly classes = new Map<string, object>();
  version = 1;
}

/** Keys and values side by side, so that no pair need be allocated. */
export interface PairColumns<K = unknown, V = unknown> {
  readonly keys: K[];
  readonly values: V[];
  /** A floor for the bytes of the values, where that is known without weighing each again. */
  readonly bulk?: number;
  /** They come straight from a block, so nothing else holds them. */
  readonly areDecoded?: boolean;
}

export interface HeldPairs {
  readonly keys: unknown[];
  readonly values: Column;
  readonly bulk: number;
}

export interface LazyPairs {
  readonly keys: LazyColumn;
  readonly values: LazyColumn;
}

export function encodeBatch(
  records: readonly unknown[],
  lifetime: Lifetime = 'transient',
  needs?: StoredNeeds,
): Buffer {
  return encodeColumns([records], lifetime, needs);
}

export function decodeBatch<T = unknown>(bytes: Uint8Array, lifetime: Lifetime = 'transient'): T[] {
  return decodeColumns(bytes, lifetime, (reader, length) => reader.read(length) as T[]);
}

/** It overwrites what `out` holds. */
export function encodePairs({ keys, values }: PairColumns, out?: ByteWriter): Buffer {
  return encodeColumns([keys, values], 'transient', undefined, out);
}

export function decodePairs(bytes: Uint8Array): PairColumns {
  return decodeColumns(bytes, 'transient', (reader, n) => ({
    keys: reader.read(n),
    values: reader.read(n),
    bulk: bytes.length,
    areDecoded: true,
  }));
}

/** Makes no value until it is asked for. What it gives may be views of `bytes`. */
export function decodeKeys(bytes: Uint8Array): HeldPairs {
  return decodeColumns(bytes, 'transient', (reader, n) => ({
    keys: reader.read(n),
    values: reader.open(n),
    bulk: bytes.length,
  }));
}

/** What it gives may be views of `bytes`. */
export function decodePairsLazily(bytes: Uint8Array): LazyPairs {
  return decodeColumns(bytes, 'transient', (reader, n) => ({
    keys: reader.readLazily(n),
    values: reader.readLazily(n),
  }));
}

export function encodeValue(value: unknown): Buffer {
  return encodeBatch([value]);
}

export function decodeValue<T = unknown>(bytes: Uint8Array): T {
  return decodeBatch<T>(bytes)[0] as T;
}

function encodeColumns(
  columns: readonly (readonly unknown[])[],
  lifetime: Lifetime,
  needs?: StoredNeeds,
  out = new ByteWriter(64 + columns[0]!.length * 16),
  method = chooseMethod(columns),
): Buffer {
  const length = columns[0]!.length;
  out.length = 0;
  let general: RecordWriter | undefined;
  let mayHaveCutCycle = false;
  const writer = new ColumnWriter(out, lifetime === 'transient', (values) => {
    general ??= new RecordWriter(out, lifetime, method === 'careful');
    const before = general.referenceCount;
    general.writeEach(values);
    mayHaveCutCycle ||= general.referenceCount > before && !columns.includes(values);
  });
  out.count(length);
  for (const column of columns) writer[method === 'columns' ? 'write' : 'writeWhole'](column);
  if (needs && general) {
    for (const prototype of general.prototypes.keys()) needs.classes.set(classIdOf(prototype), prototype);
    needs.version = Math.max(needs.version, general.version);
  }
  // A field that leads back to its record would come back leading to a copy.
  return mayHaveCutCycle ? encodeColumns(columns, lifetime, needs, out, 'records') : out.finish();
}

function decodeColumns<R>(bytes: Uint8Array, lifetime: Lifetime, read: (reader: ColumnReader, length: number) => R): R {
  const input = new ByteReader(bytes);
  let general: RecordReader | undefined;
  const reader = new ColumnReader(input, lifetime === 'transient', (length) =>
    (general ??= new RecordReader(input, lifetime)).readEach(length),
  );
  try {
    const columns = read(reader, input.count());
    if (input.remaining > 0) throw corruptValue('bytes follow the last value');
    return columns;
  } catch (error) {
    // Damage also shows as a bad pattern, number or length handed to a built-in constructor.
    throw lifetime === 'transient' || error instanceof KindlingError ? error : corruptValue(messageOf(error));
  }
}
