import { MiB } from '../../common/sizes.js';
import { batchLengthFor } from '../../rdd/batches/batching.js';
import type { PairColumns } from '../../records/batch.js';
import { averageSize, bulkOf, totalSize } from '../../serde/values/estimate-size.js';

export function averagePairSize({ keys, values }: PairColumns): number {
  return averageSize(keys) + averageSize(values);
}

export function sizeOfPairs({ keys, values, bulk }: PairColumns): number {
  return keys.length * averageSize(keys) + totalSize(values, bulk);
}

/** Cuts long columns into batches. */
export function* inBatches<K, V>(pairs: PairColumns<K, V>): Iterable<PairColumns<K, V>> {
  const length = batchLengthFor(averagePairSize(pairs));
  const { keys, values } = pairs;
  for (let start = 0, end = 0; start < keys.length; start = end) {
    const last = Math.min(keys.length, start + length);
    let bulk = 0;
    for (; end < last && bulk < MiB; end++) bulk += bulkOf(values.at(end));
    yield { keys: keys.slice(start, end), values: values.slice(start, end), bulk };
  }
}
