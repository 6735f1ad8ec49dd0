import { driverOf, parentOf, type Partition, partitionsOf, stateOf, withUse } from '../lineage.js';
import { countRecords } from '../batches/count.js';
import type { RDD } from '../rdd.js';
import type { TaskContext } from '../task-context.js';
import { ChildRDD } from './child-rdd.js';

interface Numbering extends Partition {
  readonly first: number;
  readonly step: number;
}

/** Pairs each record with a number. */
export abstract class NumberedRDD<T> extends ChildRDD<[T, number]> {
  constructor(parent: RDD<T>) {
    super(parent, false);
    withUse(this, { kind: 'passes', at: 0 });
  }

  async *compute(partition: Partition, task: TaskContext): AsyncIterable<[T, number][]> {
    const { first, step } = partition as Numbering;
    let count = 0;
    for await (const batch of parentOf<T>(this).iterator(partition, task))
      yield batch.map((record) => [record, first + step * count++]);
  }
}

/** Unlike a user's count, it is sure to be followed by a job that reads the records. */
export function countBeforeNumbering(batches: AsyncIterable<unknown[]>): Promise<number> {
  return countRecords(batches);
}

export class ZippedWithIndexRDD<T> extends NumberedRDD<T> {
  override async getPartitions(): Promise<Numbering[]> {
    const indexes = (await partitionsOf(parentOf(this))).map(({ index }) => index);
    // No offset depends on the length of the last partition.
    const options = { callSite: stateOf(this).callSite, partitions: indexes.slice(0, -1), isPlanning: true };
    const counts = indexes.length > 1 ? await driverOf(this).runJob(parentOf(this), countBeforeNumbering, options) : [];
    let first = 0;
    return indexes.map((index) => ({ index, first: (first += counts[index - 1] ?? 0), step: 1 }));
  }
}

export class ZippedWithUniqueIdRDD<T> extends NumberedRDD<T> {
  override async getPartitions(): Promise<Numbering[]> {
    const inherited = await partitionsOf(parentOf(this));
    return inherited.map(({ index }) => ({ index, first: index, step: inherited.length }));
  }
}
