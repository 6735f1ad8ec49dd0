import { MiB } from '../../common/sizes.js';
import { isFileSplit, isPacked } from '../../io/splits.js';
import { ChildRDD } from '../kinds/child-rdd.js';
import { type HadoopPartition, HadoopRDD } from '../kinds/hadoop-rdd.js';
import { driverOf, parentOf, partitionsOf, stateOf } from '../lineage.js';
import type { RDD } from '../rdd.js';

const BYTES_PER_PARTITION = 32 * MiB;
const USUAL_COMPRESSION_RATIO = 4;

/**
 * How many partitions a shuffle of `rdd` gets if the user does not say. As in Spark, as many as it has; but a large input
 * gets one for each 32 MiB even if its files cannot be split, rounded up so that no worker idles through the last round.
 */
export async function defaultPartitionCount(rdd: RDD<unknown>): Promise<number> {
  const count = Math.max(1, (await partitionsOf(rdd)).length);
  const bySize = Math.floor((await unpackedBytesBehind(rdd)) / BYTES_PER_PARTITION);
  const { defaultParallelism } = driverOf(rdd);
  return bySize < 2 ? count : Math.ceil(Math.max(count, bySize) / defaultParallelism) * defaultParallelism;
}

/** 0 unless the RDD comes straight from files, partition for partition. */
async function unpackedBytesBehind(rdd: RDD<unknown>): Promise<number> {
  let source = rdd;
  while (source instanceof ChildRDD && !stateOf(source).forwardsToParent) source = parentOf(source);
  if (!(source instanceof HadoopRDD) || stateOf(source).forwardsToParent) return 0;
  const splits = ((await partitionsOf(source)) as HadoopPartition[])
    .flatMap(({ splits }) => splits)
    .filter(isFileSplit);
  return splits.reduce((total, { file, length }) => total + length * (isPacked(file) ? USUAL_COMPRESSION_RATIO : 1), 0);
}
