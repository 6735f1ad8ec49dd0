import { checkInteger } from '../../common/checks.js';
import { invalidArgument } from '../../common/errors.js';
import type { AnyIterable } from '../../common/streams.js';
import type { Captured } from '../../closures/captured.js';
import { blameRecord } from '../describing/blame.js';
import { currentCallSite } from '../describing/call-site.js';
import {
  addToSketch,
  estimateDistinct,
  mergeSketches,
  type Sketch,
  sketchSizeFor,
} from '../algorithms/distinct-sketch.js';
import { withTransform } from '../kinds/map-partitions-rdd.js';
import { driverOf, partitionsOf, withUse } from '../lineage.js';
import { refusePromise } from '../batches/pairs.js';
import type { RDD } from '../rdd.js';
import { captureFunction } from '../../closures/user-function.js';
import { copierOf } from '../batches/values.js';
import { beforeJobs } from './actions.js';
import type { Merged, Zero } from './inference.js';

type Merge<T> = (a: T, b: T) => Merged<T>;

/** Actions that merge all records into one value. Partial results are merged in partition order. */
export abstract class Reductions {
  /**
   * Merges all records with an associative `f`; an error if there is none. One pass; the driver merges one value for each partition.
   * @example await sc.parallelize([1, 2, 3]).reduce((a, b) => a + b) // => 6
   */
  async reduce<T>(this: RDD<T>, f: (a: T, b: T) => Merged<T>): Promise<T> {
    return reduceAll(this, f, 1, 'reduce');
  }

  /**
   * Like `reduce`, but workers merge the partitions' results, in up to `depth` levels. Each level but the last is a small shuffle.
   * @example await sc.range(0, 10, 1, 9).treeReduce((a, b) => a + b) // => 45
   */
  async treeReduce<T>(this: RDD<T>, f: (a: T, b: T) => Merged<T>, depth = 2): Promise<T> {
    return reduceAll(this, f, checkInteger('depth', depth, 1), 'treeReduce');
  }

  /**
   * Like `reduce`, starting from a copy of `zero` in each partition and once more on the driver. One pass.
   * @example await sc.parallelize([1, 2, 3]).fold(0, (a, b) => a + b) // => 6
   */
  async fold<T>(this: RDD<T>, zero: Merged<T>, f: (a: T, b: T) => Merged<T>): Promise<T> {
    return aggregateAll<T, T>(this, zero, f, f, 1, 'fold');
  }

  /**
   * Folds each partition into a copy of `zero` with `seqOp`; the driver folds those into one more copy with `combOp`. One pass.
   * @example await sc.parallelize(['a', 'bc']).aggregate(0, (total, s) => total + s.length, (a, b) => a + b) // => 3
   */
  async aggregate<T, U>(
    this: RDD<T>,
    zero: Zero<U>,
    seqOp: (total: U, record: T) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
  ): Promise<U> {
    return aggregateAll(this, zero as U, seqOp, combOp, 1, 'aggregate');
  }

  /**
   * Like `aggregate`, but workers merge the partitions' results, in up to `depth` levels. Each level but the last is a small shuffle.
   * @example await sc.range(0, 10, 1, 9).treeAggregate(0, (total, n) => total + n * n, (a, b) => a + b) // => 285
   */
  async treeAggregate<T, U>(
    this: RDD<T>,
    zero: Zero<U>,
    seqOp: (total: U, record: T) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    depth = 2,
  ): Promise<U> {
    return aggregateAll(this, zero as U, seqOp, combOp, checkInteger('depth', depth, 1), 'treeAggregate');
  }

  /**
   * About how many distinct records there are, with a standard error of `relativeSD`. One pass and no shuffle.
   * @example await sc.parallelize(['a', 'b', 'a']).countApproxDistinct() // => 2
   */
  async countApproxDistinct(this: RDD<unknown>, relativeSD = 0.05): Promise<number> {
    const empty: Sketch = new Uint8Array(sketchSizeFor(relativeSD));
    return estimateDistinct(await this.aggregate(empty, addToSketch, mergeSketches));
  }
}

async function reduceAll<T>(rdd: RDD<T>, f: Merge<T>, depth: number, method: string): Promise<T> {
  const merge = captureFunction(method, f);
  const result = await reduceRecords(await mergeInWorkers(rdd, merge, depth, method), merge.open(), method);
  if (result.length === 0) throw invalidArgument(`${method} was called on an empty RDD`);
  return result[0] as T;
}

async function aggregateAll<T, U>(
  rdd: RDD<T>,
  zero: U,
  seqOp: (total: U, record: T) => U,
  combOp: Merge<U>,
  depth: number,
  method: string,
): Promise<U> {
  const [add, merge] = [captureFunction(method, seqOp), captureFunction(method, combOp)];
  const newZero = copierOf(zero);
  const partials = withTransform(rdd, async function* (batches) {
    yield [await foldRecords(batches, newZero(), add.open(), method)];
  });
  withUse(partials, { kind: 'fold', f: add });
  return foldRecords(await mergeInWorkers(partials, merge, depth, method), newZero(), merge.open(), method);
}

/** Reduces each partition and then, `depth - 1` times at most, runs of neighbouring partitions. Gives what is left. */
async function mergeInWorkers<T>(
  rdd: RDD<T>,
  merge: Captured<Merge<T>>,
  depth: number,
  method: string,
): Promise<T[][]> {
  const callSite = currentCallSite();
  let level = rdd;
  let count = depth > 1 ? (await beforeJobs(rdd, partitionsOf)).length : 0;
  const fanIn = Math.max(2, Math.ceil(count ** (1 / depth)));
  for (; count > fanIn + Math.ceil(count / fanIn); count = Math.ceil(count / fanIn)) {
    const keyed = withTransform(level, async function* (batches, index) {
      const results = await reduceRecords(batches, merge.open(), method);
      yield results.map((result): [number, T] => [Math.floor(index / fanIn), result]);
    });
    level = keyed.partitionBy(Math.ceil(count / fanIn)).values();
  }
  return driverOf(rdd).runJob(level, (batches) => reduceRecords(batches, merge.open(), method), { callSite });
}

export async function foldRecords<T, U>(
  batches: AnyIterable<T[]>,
  zero: U,
  f: (total: U, record: T) => U,
  method: string,
): Promise<U> {
  let total = zero;
  for await (const batch of batches) total = foldBatch(batch, 0, total, f, method);
  return total;
}

/** Gives the result in an array, which is empty if the input was. */
export async function reduceRecords<T>(batches: AnyIterable<T[]>, f: Merge<T>, method: string): Promise<T[]> {
  const result: T[] = [];
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const start = result.length === 0 ? result.push(batch[0] as T) : 0;
    result[0] = foldBatch(batch, start, result[0] as T, f, method);
  }
  return result;
}

function foldBatch<T, U>(batch: T[], start: number, zero: U, f: (total: U, record: T) => U, method: string): U {
  let total = zero;
  let i = start;
  try {
    for (; i < batch.length && !(total instanceof Promise); i++) total = f(total, batch[i] as T);
  } catch (error) {
    throw blameRecord(error, batch, i, batch[i]);
  }
  if (total instanceof Promise) refusePromise(total, method);
  return total;
}
