// Before a large side of a join is shuffled, its tasks get a filter of the other side's keys, and drop the rows that can have no partner.
import { Attachment } from '../closures/snapshot.js';
import { confBytes } from '../common/conf.js';
import { MiB } from '../common/sizes.js';
import { ShuffleDependency } from '../rdd/dependencies.js';
import type { PartitionAction } from '../rdd/driver.js';
import { CoGroupedRDD } from '../rdd/kinds/co-grouped-rdd.js';
import { inputBytesOf } from '../rdd/kinds/hadoop-rdd.js';
import { ShuffleKeysRDD } from '../rdd/kinds/shuffle-keys-rdd.js';
import { driverOf, resolvedOf } from '../rdd/lineage.js';
import type { RDD } from '../rdd/rdd.js';
import { encodeValue } from '../records/batch.js';
import { addHashes, hashesOf, makeKeyFilter } from '../serde/keys/key-filter.js';

/** Every map task fetches the whole filter, which takes up to four bytes a key. */
const MOST_KEYS = 4_000_000;

export interface FilteredJoin {
  readonly large: ShuffleDependency;
  readonly small: ShuffleDependency;
}

type PartitionKeys = { readonly filter: Int32Array; readonly sum: number } | undefined;
type RunJob = (rdd: RDD<unknown>, action: PartitionAction<unknown, PartitionKeys>) => Promise<PartitionKeys[]>;

export class JoinFilters {
  private readonly considered = new WeakSet<object>();

  /** The joins that are worth a filter, among those that no earlier job had. A side's size is judged by its files. */
  choose(lineage: readonly RDD<unknown>[]): FilteredJoin[] {
    const joins = lineage.flatMap((rdd) => {
      if (!(rdd instanceof CoGroupedRDD) || !rdd.joinKind || this.considered.has(rdd)) return [];
      this.considered.add(rdd);
      const [left, right] = resolvedOf(rdd).dependencies;
      if (!(left instanceof ShuffleDependency && right instanceof ShuffleDependency)) return [];
      const least = confBytes(driverOf(rdd).stores.conf, 'kindling.join.filter.minBytes', 32 * MiB);
      const [leftBytes, rightBytes] = [bytesBehind(left.rdd), bytesBehind(right.rdd)];
      const isLarger = (bytes: number, other: number): boolean => bytes >= least && bytes >= 2 * other;
      if (!rdd.joinKind.keepsLeft && isLarger(leftBytes, rightBytes))
        return [{ id: rdd.id, large: left, small: right }];
      return !rdd.joinKind.keepsRight && isLarger(rightBytes, leftBytes)
        ? [{ id: rdd.id, large: right, small: left }]
        : [];
    });
    // An earlier join may be behind a later one's small side.
    return joins.sort((a, b) => a.id - b.id);
  }

  /** Shuffles the small side, which the join then finds done. */
  async make({ large, small }: FilteredJoin, runJob: RunJob): Promise<void> {
    const most = MOST_KEYS / small.partitioner.numPartitions;
    const parts = await runJob(new ShuffleKeysRDD(small), (batches) => summarizeKeys(batches, most));
    const id = `filter_${driverOf(large.rdd).newId('blob')}`;
    large.keyFilters = new Attachment(id, false, encodeValue(parts.map((part) => part?.filter)));
    small.keySums = parts.map((part) => part?.sum);
  }
}

export async function summarizeKeys(batches: AsyncIterable<unknown[]>, most: number): Promise<PartitionKeys> {
  const parts: Int32Array[] = [];
  let count = 0;
  for await (const keys of batches) {
    parts.push(hashesOf(keys));
    if ((count += keys.length) > most) return undefined;
  }
  return { filter: makeKeyFilter(parts, count), sum: parts.reduce(addHashes, 0) };
}

function bytesBehind(last: RDD<unknown>): number {
  const rdds = new Set([last]);
  for (const rdd of rdds) for (const dependency of resolvedOf(rdd).dependencies) rdds.add(dependency.rdd);
  return [...rdds].reduce((total, rdd) => total + inputBytesOf(rdd), 0);
}
