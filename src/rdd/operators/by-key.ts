import { isAsyncFunction } from 'node:util/types';
import { checkType } from '../../common/checks.js';
import { addToGroup, Aggregator, joinGroups, startGroup } from '../aggregator.js';
import { addToSketch, estimateDistinct, mergeSketches, sketchSizeFor } from '../algorithms/distinct-sketch.js';
import { compareForGrouping } from '../../serde/keys/compare.js';
import { type GroupFunction, mapSortedGroups } from '../batches/groups.js';
import { withStep, withTransform } from '../kinds/map-partitions-rdd.js';
import { ShuffledRDD } from '../kinds/shuffled-rdd.js';
import { asColumns, type Inferred, type Pair } from '../batches/pairs.js';
import { type Partitioning, toPartitioner } from '../partitioners/default-partitioner.js';
import { checkPartitioner } from '../partitioners/partitioner.js';
import { withUse } from '../lineage.js';
import type { RDD } from '../rdd.js';
import { runtimeOf } from '../task-context.js';
import { captureFunction } from '../../closures/user-function.js';
import { copierOf } from '../batches/values.js';
import type { Growable, InferredLater, JoinLists, Merged, Zero } from './inference.js';
import { withEffects } from '../planning/planning-pass.js';

/** Operators that bring each key's values together. Each shuffles, unless the RDD has the right partitioner already. */
export abstract class ByKeyOperators {
  /**
   * Folds each key's values into a combiner of another type. Shuffles the combiners.
   * @example await sc.parallelize([['a', 1], ['a', 2]]).combineByKey((n) => `${n}`, (s, n) => s + n, (s, t) => s + t).collect() // => [['a', '12']]
   */
  combineByKey<K, V, C extends Inferred>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: Growable<C>, value: V) => Growable<C>,
    mergeCombiners: (a: Growable<C>, b: Growable<C>) => Growable<C>,
    partitioning?: Partitioning,
  ): RDD<[K, Growable<C>]>;
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitioning?: Partitioning,
  ): RDD<[K, C]>;
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitioning?: Partitioning,
  ): RDD<[K, C]> {
    return combine(this, new Aggregator(createCombiner, mergeValue, mergeCombiners, 'combineByKey'), partitioning);
  }

  /**
   * Merges each key's values with an associative `f`. Shuffles about one value for each key of each partition.
   * @example await sc.parallelize([['a', 1], ['a', 2]]).reduceByKey((a, b) => a + b).collect() // => [['a', 3]]
   */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, f: (a: V, b: V) => Merged<V>, partitioning?: Partitioning): RDD<[K, V]>;
  reduceByKey<K, I>(this: RDD<Pair<K, [I]>>, f: JoinLists<I>, partitioning?: Partitioning): RDD<[K, I[]]>;
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, f: (a: V, b: V) => V, partitioning?: Partitioning): RDD<[K, V]> {
    checkType('The argument of reduceByKey', f, 'function');
    return combine(this, Aggregator.reducing<V>(f, 'reduceByKey'), partitioning);
  }

  /**
   * Like `reduceByKey`, starting from a copy of `zero` for each key in each partition that holds it. Shuffles as little.
   * @example await sc.parallelize([['a', 1], ['a', 2]], 1).foldByKey(10, (a, b) => a + b).collect() // => [['a', 13]]
   */
  foldByKey<K, V>(
    this: RDD<Pair<K, V>>,
    zero: Merged<V>,
    f: (a: V, b: V) => Merged<V>,
    partitioning?: Partitioning,
  ): RDD<[K, V]>;
  foldByKey<K, I>(
    this: RDD<Pair<K, [I]>>,
    zero: readonly NoInfer<I>[],
    f: JoinLists<I>,
    partitioning?: Partitioning,
  ): RDD<[K, I[]]>;
  foldByKey<K, V>(this: RDD<Pair<K, V>>, zero: V, f: (a: V, b: V) => V, partitioning?: Partitioning): RDD<[K, V]> {
    return combine(this, foldingFrom<V, V>(zero, f, f, 'foldByKey'), partitioning);
  }

  /**
   * Folds each key's values into a copy of `zero` with `seqOp`, in each partition, and merges those with `combOp`. Shuffles the partial results.
   * @example await sc.parallelize([['a', 1], ['a', 2]]).aggregateByKey([0, 0], ([sum, n], x) => [sum + x, n + 1], (a, b) => [a[0] + b[0], a[1] + b[1]]).collect() // => [['a', [3, 2]]]
   */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: Zero<U>,
    seqOp: (total: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    partitioning?: Partitioning,
  ): RDD<[K, U]> {
    return combine(this, foldingFrom(zero as U, seqOp, combOp, 'aggregateByKey'), partitioning);
  }

  /**
   * About how many distinct values each key has, with a standard error of `relativeSD`. Shuffles a sketch for each key: 512 bytes by default.
   * @example await sc.parallelize([['a', 1], ['a', 1], ['a', 2]]).countApproxDistinctByKey().collect() // => [['a', 2]]
   */
  countApproxDistinctByKey<K>(
    this: RDD<Pair<K, unknown>>,
    relativeSD = 0.05,
    partitioning?: Partitioning,
  ): RDD<[K, number]> {
    const size = sketchSizeFor(relativeSD);
    return this.combineByKey(
      (value) => addToSketch(new Uint8Array(size), value),
      addToSketch,
      mergeSketches,
      partitioning,
    ).mapValues(estimateDistinct);
  }

  /**
   * Places each pair where the partitioner says, so that later operators by key need no shuffle. Shuffles every pair.
   * @example await sc.parallelize([[1, 'a'], [2, 'b'], [3, 'c']]).partitionBy(new HashPartitioner(2)).keys().glom().collect() // => [[2], [1, 3]]
   */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, partitioning: Partitioning): RDD<[K, V]> {
    return new ShuffledRDD(this, checkPartitioner(toPartitioner(partitioning)));
  }

  /**
   * Each key with an array of its values. Shuffles every value, and a worker holds one whole group; `mapGroups` does not.
   * @example await sc.parallelize([['a', 1], ['a', 2]]).groupByKey().collect() // => [['a', [1, 2]]]
   */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, partitioning?: Partitioning): RDD<[K, V[]]> {
    const aggregator = new Aggregator<V, V[]>(startGroup, addToGroup, joinGroups);
    return new ShuffledRDD(this, toPartitioner(partitioning), { aggregator });
  }

  /**
   * Each key that `f` gives, with an array of its records. Costs what `groupByKey` does.
   * @example await sc.range(0, 4).groupBy((n) => n % 2, 1).collect() // => [[0, [0, 2]], [1, [1, 3]]]
   */
  groupBy<T, K extends Inferred>(this: RDD<T>, f: (record: T) => K, partitioning?: Partitioning): RDD<[K, T[]]>;
  groupBy<T, K>(this: RDD<T>, f: (record: T) => K, partitioning?: Partitioning): RDD<[K, T[]]>;
  groupBy<T, K>(this: RDD<T>, f: (record: T) => K, partitioning?: Partitioning): RDD<[K, T[]]> {
    return withStep<[K, T]>(this, 'keyBy', captureFunction('groupBy', f)).groupByKey(partitioning);
  }

  /**
   * What `f` returns or promises for each key. `values` can be read once, with `for` or `for await`, until `f` is done.
   * Shuffles and sorts every pair, and streams the values, so a key may have more than fit in memory.
   * @example await sc.parallelize([['a', 1], ['a', 2]]).mapGroups((key, values) => key + [...values].join('')).collect() // => ['a12']
   */
  mapGroups<K, V, U extends InferredLater>(
    this: RDD<Pair<K, V>>,
    f: (...group: Parameters<GroupFunction<K, V, unknown>>) => U,
    partitioning?: Partitioning,
  ): RDD<Awaited<U>>;
  mapGroups<K, V, U>(this: RDD<Pair<K, V>>, f: GroupFunction<K, V, U>, partitioning?: Partitioning): RDD<U>;
  mapGroups<K, V, U>(this: RDD<Pair<K, V>>, f: GroupFunction<K, V, U>, partitioning?: Partitioning): RDD<U> {
    const captured = captureFunction('mapGroups', f);
    const placed = new ShuffledRDD<K, V, V>(this, toPartitioner(partitioning));
    const mapped = withTransform(placed, async function* (batches, _, task) {
      yield* mapSortedGroups(await runtimeOf(task).sort(asColumns(batches), compareForGrouping), captured.open());
    });
    return isAsyncFunction(f) ? withEffects(mapped) : withUse(mapped, { kind: 'groups', f: captured });
  }
}

function foldingFrom<V, U>(
  zero: U,
  seqOp: (total: U, value: V) => U,
  combOp: (a: U, b: U) => U,
  method: string,
): Aggregator<V, U> {
  for (const f of [seqOp, combOp]) checkType(`The operation of ${method}`, f, 'function');
  const newZero = copierOf(zero);
  return new Aggregator((value: V) => seqOp(newZero(), value), seqOp, combOp, method);
}

function combine<K, V, C>(
  rdd: RDD<Pair<K, V>>,
  aggregator: Aggregator<V, C>,
  partitioning: Partitioning | undefined,
): RDD<[K, C]> {
  return new ShuffledRDD(rdd, toPartitioner(partitioning), { aggregator, mapSideCombine: true });
}
