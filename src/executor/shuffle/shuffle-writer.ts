import { invalidArgument, showValue } from '../../common/errors.js';
import type { ShuffleDependency } from '../../rdd/dependencies.js';
import { HashPartitioner, type Partitioner, partitionOfHash } from '../../rdd/partitioners/partitioner.js';
import type { Columns } from '../../rdd/task-context.js';
import { hashAll } from '../../serde/keys/hash.js';
import { mayHold } from '../../serde/keys/key-filter.js';
import { combine } from '../aggregation/combine.js';
import { reduceWhileUseful } from '../aggregation/reduce-early.js';
import { NOWHERE, type Placement, Scatter } from '../spill/scatter.js';
import type { SpillSpace } from '../spill/spill-space.js';

/** After so many keys, a join's filter that has dropped less than this share is no longer asked. */
const [FILTER_TRIAL, LEAST_USEFUL_DROPPING] = [1 << 15, 0.2];

/** For each reducer, the keys that may have a partner there; nothing if any may. */
export type KeyFilters = readonly (Int32Array | undefined)[];

/** Deals a map task's pairs out to reducers, combining them first if the shuffle says so. */
export async function writeShuffle(
  input: Columns,
  { partitioner, aggregator, mapSideCombine }: ShuffleDependency,
  emit: (reducer: number, block: Buffer) => void,
  space: SpillSpace,
  filters?: KeyFilters,
): Promise<{ hasOnlyUndefinedKeys: boolean | undefined }> {
  const scatter = new Scatter(partitioner.numPartitions, placementBy(partitioner, filters), emit, space.budget);
  const combiner = mapSideCombine ? aggregator!.ofValues() : undefined;
  let pairs = input;
  if (combiner) pairs = combiner.create ? combine(pairs, combiner, space) : reduceWhileUseful(pairs, combiner, space);
  let hasOnlyUndefinedKeys: boolean | undefined;
  for await (const batch of pairs) {
    if (hasOnlyUndefinedKeys !== false && batch.keys.length > 0)
      hasOnlyUndefinedKeys = batch.keys.every((key) => key === undefined);
    scatter.add(batch);
  }
  scatter.flush();
  return { hasOnlyUndefinedKeys };
}

function placementBy(partitioner: Partitioner, filters: KeyFilters | undefined): Placement {
  const count = partitioner.numPartitions;
  const isByHash = partitioner.getPartition === HashPartitioner.prototype.getPartition;
  let [hashes, reducers] = [new Int32Array(0), new Int32Array(0)];
  let [asked, dropped] = [0, 0];
  return (keys) => {
    const { length } = keys;
    if (reducers.length < length) [hashes, reducers] = [new Int32Array(length), new Int32Array(length)];
    const useful = asked < FILTER_TRIAL || dropped >= asked * LEAST_USEFUL_DROPPING ? filters : undefined;
    if (isByHash || useful) hashAll(keys, hashes);
    for (let i = 0; i < length; i++)
      reducers[i] = isByHash ? partitionOfHash(hashes[i]!, count) : checkedPartition(partitioner, count, keys[i]);
    if (useful) [asked, dropped] = [asked + length, dropped + dropUnmatched(useful, hashes, reducers, length)];
    return reducers;
  };
}

/** Gives how many it dropped. */
function dropUnmatched(filters: KeyFilters, hashes: Int32Array, reducers: Int32Array, length: number): number {
  let dropped = 0;
  for (let i = 0; i < length; i++) {
    const filter = filters[reducers[i]!];
    if (!filter || mayHold(filter, hashes[i]!)) continue;
    reducers[i] = NOWHERE;
    dropped++;
  }
  return dropped;
}

function checkedPartition(partitioner: Partitioner, count: number, key: unknown): number {
  const partition = partitioner.getPartition(key);
  if (partition >= 0 && partition < count && (partition | 0) === partition) return partition;
  const name = partitioner.constructor.name;
  throw invalidArgument(
    `${name}.getPartition gave ${showValue(partition)} for the key ${showValue(key)}; it must be an integer from 0 to ${count - 1}`,
  );
}
