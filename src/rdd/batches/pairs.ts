import { invalidArgument, type KindlingError, showValue } from '../../common/errors.js';
import type { AnyIterable } from '../../common/streams.js';
import type { PairColumns } from '../../records/batch.js';

export type Pair<K, V> = readonly [K, V];

/** As the bound of a type parameter, this makes `[word, 1]` infer as a pair and not as an array. It admits every type. */
export type Inferred = readonly [InferredPart, InferredPart] | {} | null | undefined;

/** Does the same for a key or value such as `[day, id]`. */
type InferredPart = readonly [unknown, unknown] | {} | null | undefined;

export function notAPair(record: unknown): KindlingError {
  return invalidArgument(`A pair operator needs [key, value] records, but found ${showValue(record)}`);
}

export function keyOf<K>(record: Pair<K, unknown>): K {
  if (!Array.isArray(record) || record.length !== 2) throw notAPair(record);
  return record[0];
}

export function refusePromise(promise: Promise<unknown>, method: string): never {
  // The stray promise's own failure must not end the worker first.
  promise.catch(() => {});
  throw invalidArgument(`The function passed to ${method} returned a promise. Use mapAsync for asynchronous work`);
}

function toColumns<K, V>(records: readonly Pair<K, V>[]): PairColumns<K, V> {
  const keys = new Array<K>(records.length);
  const values = new Array<V>(records.length);
  for (let i = 0; i < records.length; i++) {
    const record = records[i]!;
    if (!Array.isArray(record) || record.length !== 2) throw notAPair(record);
    keys[i] = record[0];
    values[i] = record[1];
  }
  return { keys, values };
}

export async function* asColumns<K, V>(batches: AnyIterable<readonly Pair<K, V>[]>): AsyncIterable<PairColumns<K, V>> {
  for await (const batch of batches) yield toColumns(batch);
}

export async function* asPairs<K, V>(batches: AnyIterable<PairColumns<K, V>>): AsyncIterable<[K, V][]> {
  for await (const { keys, values } of batches) yield keys.map((key, i) => [key, values[i] as V]);
}
