import { checkInteger, checkType } from '../../common/checks.js';
import { invalidArgument, showValue } from '../../common/errors.js';
import { type AnyIterable, type Awaitable, BATCH_LENGTH } from '../../common/streams.js';
import { toBatches, toItems } from '../batches/batching.js';
import { type MapAsyncOptions, mapInWindow, toLimits } from '../batches/map-async.js';
import { type Transform, withTransform } from '../kinds/map-partitions-rdd.js';
import { CoalescedRDD } from '../kinds/regrouped-rdd.js';
import { UnionRDD } from '../kinds/union-rdd.js';
import { checkSibling, driverOf, withUse } from '../lineage.js';
import type { Inferred } from '../batches/pairs.js';
import { HashPartitioner } from '../partitioners/partitioner.js';
import { pipeThrough, toCommand } from '../batches/pipe.js';
import { seededRandom } from '../algorithms/random.js';
import type { RDD } from '../rdd.js';
import { captureFunction } from '../../closures/user-function.js';
import type { InferredLater } from './inference.js';
import { withEffects } from '../planning/planning-pass.js';

export type PartitionResult<U> = Awaitable<AnyIterable<U>>;

/** Operators on a partition, or a batch of it, at a time, and on how records are divided among partitions. */
export abstract class PartitionOperators<T> {
  /**
   * Calls `f` once for each partition, with its records. No shuffle; keeps the partitioner if told that it may.
   * @example await sc.range(0, 4, 1, 2).mapPartitions(async function* (items) { for await (const n of items) yield -n - 1; }).collect() // => [-1, -2, -3, -4]
   */
  mapPartitions<U extends Inferred>(
    this: RDD<T>,
    f: (items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  mapPartitions<U>(
    this: RDD<T>,
    f: (items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  mapPartitions<U>(
    this: RDD<T>,
    f: (items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const captured = captureFunction('mapPartitions', f);
    return withCalls(
      this,
      async function* (batches) {
        yield* toBatches(await captured.open()(toItems(batches)), 'mapPartitions');
      },
      checkType('preservesPartitioning', preservesPartitioning, 'boolean'),
    );
  }

  /**
   * Like `mapPartitions`, with the partition's index first. No shuffle.
   * @example await sc.range(0, 4, 1, 2).mapPartitionsWithIndex((index) => [index]).collect() // => [0, 1]
   */
  mapPartitionsWithIndex<U extends Inferred>(
    this: RDD<T>,
    f: (index: number, items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  mapPartitionsWithIndex<U>(
    this: RDD<T>,
    f: (index: number, items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning?: boolean,
  ): RDD<U>;
  mapPartitionsWithIndex<U>(
    this: RDD<T>,
    f: (index: number, items: AsyncIterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const captured = captureFunction('mapPartitionsWithIndex', f);
    return withCalls(
      this,
      async function* (batches, index) {
        yield* toBatches(await captured.open()(index, toItems(batches)), 'mapPartitionsWithIndex');
      },
      checkType('preservesPartitioning', preservesPartitioning, 'boolean'),
    );
  }

  /**
   * Calls `f` with arrays of records, of a size that Kindling chooses, and gives the items that it returns. No shuffle.
   * @example await sc.parallelize([1, 2, 3]).mapBatches((batch) => batch.map((n) => n * n)).collect() // => [1, 4, 9]
   */
  mapBatches<U extends Inferred>(this: RDD<T>, f: (batch: T[]) => Awaitable<readonly U[]>): RDD<U>;
  mapBatches<U>(this: RDD<T>, f: (batch: T[]) => Awaitable<readonly U[]>): RDD<U>;
  mapBatches<U>(this: RDD<T>, f: (batch: T[]) => Awaitable<readonly U[]>): RDD<U> {
    const captured = captureFunction('mapBatches', f);
    return withCalls(this, async function* (batches) {
      const mapBatch = captured.open();
      for await (const batch of batches) {
        // Copies both ways: the batch may belong to the cache, and `f` may reuse its result.
        const output: unknown = await mapBatch([...batch]);
        if (!Array.isArray(output))
          throw invalidArgument(
            `The function passed to mapBatches must return an array, but returned ${showValue(output)}`,
          );
        for (let start = 0; start < output.length; start += BATCH_LENGTH)
          yield output.slice(start, start + BATCH_LENGTH) as U[];
      }
    });
  }

  /**
   * Applies an asynchronous `f` to each record, keeping their order, with up to `concurrency` (16) calls under way in each task.
   * `perSecond` bounds the calls of all tasks together, and `retries` repeats a call that rejects. No shuffle.
   * @example await sc.parallelize([1, 2]).mapAsync(async (n) => n * 10, { perSecond: 50, retries: 2 }).collect() // => [10, 20]
   */
  mapAsync<U extends InferredLater>(this: RDD<T>, f: (record: T) => U, options?: MapAsyncOptions): RDD<Awaited<U>>;
  mapAsync<U>(this: RDD<T>, f: (record: T) => U | PromiseLike<U>, options?: MapAsyncOptions): RDD<U>;
  mapAsync<U>(this: RDD<T>, f: (record: T) => U | PromiseLike<U>, options: MapAsyncOptions = {}): RDD<U> {
    const limits = toLimits(options);
    const captured = captureFunction('mapAsync', f);
    return withCalls(this, (batches, _, task, rddId) => mapInWindow(batches, captured.open(), limits, task, rddId));
  }

  /**
   * Each partition as one array. No shuffle; a worker holds a whole partition.
   * @example await sc.parallelize([1, 2, 3, 4], 2).glom().collect() // => [[1, 2], [3, 4]]
   */
  glom(this: RDD<T>): RDD<T[]> {
    return withTransform(this, async function* (batches) {
      const all: T[] = [];
      for await (const batch of batches) for (const record of batch) all.push(record);
      yield [all];
    });
  }

  /**
   * The records of both, duplicates included. No shuffle; keeps a partitioner that both share.
   * @example await sc.parallelize([1, 2]).union(sc.parallelize([2, 3])).collect() // => [1, 2, 2, 3]
   */
  union<U = T>(this: RDD<T>, other: RDD<U>): RDD<T | U> {
    return new UnionRDD<T | U>(this.context, [this, checkSibling('union', driverOf(this), other)]);
  }

  /**
   * Joins neighbouring partitions, leaving at most `numPartitions`. No shuffle, so the work before it runs in as few tasks; with `shuffle` it is `repartition`.
   * @example await sc.range(0, 4, 1, 4).coalesce(2).glom().collect() // => [[0, 1], [2, 3]]
   */
  coalesce(this: RDD<T>, numPartitions: number, shuffle = false): RDD<T> {
    if (checkType('shuffle', shuffle, 'boolean')) return this.repartition(numPartitions);
    return new CoalescedRDD(this, checkInteger('numPartitions', numPartitions, 1));
  }

  /**
   * Deals the records out evenly to `numPartitions` partitions. Shuffles every record.
   * @example await sc.range(0, 6, 1, 1).repartition(3).glom().map((part) => part.length).collect() // => [2, 2, 2]
   */
  repartition(this: RDD<T>, numPartitions: number): RDD<T> {
    const partitioner = new HashPartitioner(numPartitions);
    const dealt = withTransform(this, async function* (batches, index) {
      // Each task starts somewhere else, so that many small partitions do not all fill the first.
      let turn = Math.floor(seededRandom(0, index)() * numPartitions);
      for await (const batch of batches)
        yield batch.map((record): [number, T] => [(turn = (turn + 1) % numPartitions), record]);
    });
    return withUse(dealt, { kind: 'passes', at: 1 }).partitionBy(partitioner).values();
  }

  /**
   * Runs a command for each partition, writes the records to it as `saveAsTextFile` would, and gives the lines that it prints.
   * No shell is involved: a string is split at spaces outside quotes. `env` adds variables. No shuffle; a status other than 0 fails the task.
   * @example await sc.parallelize(['a', 'b']).pipe('tr a-z A-Z').collect() // => ['A', 'B']
   */
  pipe(this: RDD<T>, command: string | readonly string[], env: Readonly<Record<string, string>> = {}): RDD<string> {
    const checked = toCommand(command, env);
    return withCalls(this, (batches, _, task) => pipeThrough(checked, batches, task.signal));
  }
}

/** `withTransform` for work that can wait, and so may call a service or a command. */
function withCalls<P, T>(parent: RDD<P>, transform: Transform<P, T>, preservesPartitioning = false): RDD<T> {
  return withEffects(withTransform(parent, transform, preservesPartitioning));
}
