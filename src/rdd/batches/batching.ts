import { invalidArgument, showValue } from '../../common/errors.js';
import { MiB } from '../../common/sizes.js';
import { type AnyIterable, BATCH_LENGTH, isAsyncIterable, isIterable } from '../../common/streams.js';
import type { PairColumns } from '../../records/batch.js';
import { bulkOf, estimateSize } from '../../serde/values/estimate-size.js';

/**
 * Decides how long the next batch may be. It starts at one record, so that `first` computes little, and grows
 * while batches stay near a mebibyte.
 */
export class BatchSizer {
  limit = 1;
  private bulk = 0;

  /** Whether a batch must end now that `record` has made it `length` long. Large records can end it before the limit. */
  endsWith(record: unknown, length: number): boolean {
    return (this.bulk += bulkOf(record)) >= MiB || length >= this.limit;
  }

  /** Notes a batch that is about to be handed on, and returns it. */
  seal<T>(batch: T[]): T[] {
    this.adapt(estimateSize(batch.at(-1)));
    return batch;
  }

  sealColumns<K, V>(keys: K[], values: V[]): PairColumns<K, V> {
    const { bulk } = this;
    this.adapt(estimateSize(keys.at(-1)) + estimateSize(values.at(-1)));
    return { keys, values, bulk };
  }

  private adapt(recordBytes: number): void {
    this.bulk = 0;
    this.limit = Math.min(this.limit * 4, batchLengthFor(recordBytes));
  }
}

export function batchLengthFor(recordBytes: number): number {
  return Math.max(1, Math.min(BATCH_LENGTH, Math.floor(MiB / recordBytes)));
}

/** Groups what a user's function returned into batches. */
export async function* toBatches<T>(items: AnyIterable<T>, method: string): AsyncIterable<T[]> {
  const sizer = new BatchSizer();
  let batch: T[] = [];
  if (isIterable(items)) {
    for (const item of items as Iterable<T>) {
      if (!sizer.endsWith(item, batch.push(item))) continue;
      yield sizer.seal(batch);
      batch = [];
    }
  } else if (isAsyncIterable(items)) {
    for await (const item of items) {
      if (!sizer.endsWith(item, batch.push(item))) continue;
      yield sizer.seal(batch);
      batch = [];
    }
  } else {
    throw notIterable(items, method);
  }
  if (batch.length > 0) yield batch;
}

export function notIterable(value: unknown, method: string): Error {
  return invalidArgument(`The function passed to ${method} must return an iterable, but returned ${showValue(value)}`);
}

/** The records of `batches` one at a time. Written by hand, since a generator takes three times as long for each. */
export function toItems<T>(batches: AsyncIterable<T[]>): AsyncIterableIterator<T> {
  const source = batches[Symbol.asyncIterator]();
  let batch: T[] = [];
  let position = 0;
  const items: AsyncIterableIterator<T> = {
    [Symbol.asyncIterator]: () => items,
    async next() {
      while (position === batch.length) {
        const step = await source.next();
        if (step.done) return { done: true, value: undefined };
        batch = step.value;
        position = 0;
      }
      return { done: false, value: batch[position++] as T };
    },
    async return() {
      position = batch.length;
      await source.return?.();
      return { done: true, value: undefined };
    },
  };
  return items;
}
