import { checkInteger, checkType } from '../../common/checks.js';
import { invalidArgument, showValue } from '../../common/errors.js';
import { KeyMap } from '../../serde/keys/key-map.js';
import { currentCallSite } from '../describing/call-site.js';
import { expandBatches } from '../batches/expand.js';
import { ExactSampleRDD } from '../kinds/exact-sample-rdd.js';
import { withTransform } from '../kinds/map-partitions-rdd.js';
import { driverOf, withUse } from '../lineage.js';
import { keyOf, type Pair } from '../batches/pairs.js';
import { drawCopies, drawPositions, type Random, seededRandom, toSeed } from '../algorithms/random.js';
import type { RDD } from '../rdd.js';
import { fetchRecords } from '../batches/results.js';
import { countRecords } from '../batches/count.js';

type Fractions<K> = ReadonlyMap<K, number> | Readonly<Record<string, number>>;

/** Random choices of records. A missing seed is chosen at the call, so every action and every retry sees the same choice. */
export abstract class SampleOperators<T> {
  /**
   * Keeps each record with probability `fraction`; with replacement, that many times on average. No shuffle; keeps the partitioner.
   * @example Math.round((await sc.range(0, 10000).sample(false, 0.3, 7).count()) / 1000) // => 3
   */
  sample(this: RDD<T>, withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    checkFraction(withReplacement, fraction);
    const sampled = withCopies(this, toSeed(seed), (random) => drawCopies(random, withReplacement, fraction));
    return withUse(sampled, { kind: 'passes' });
  }

  /**
   * Like `sample`, with a fraction for each key: a `Map`, or an object if keys are strings or numbers. A key without one is an error. No shuffle.
   * @example await sc.parallelize([['a', 1], ['b', 2]]).sampleByKey(false, { a: 1, b: 0 }).collect() // => [['a', 1]]
   */
  sampleByKey<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed?: number,
  ): RDD<[K, V]> {
    const fractionOf = toFractions('sampleByKey', withReplacement, fractions);
    return withCopies(this as RDD<unknown> as RDD<[K, V]>, toSeed(seed), (random, pair) =>
      drawCopies(random, withReplacement, fractionOf(keyOf(pair))),
    );
  }

  /**
   * Like `sampleByKey`, with exactly `Math.ceil(count * fraction)` pairs of each key. No shuffle, but the first action runs a job to count the keys.
   * @example await sc.range(0, 100).keyBy((n) => n % 2).sampleByKeyExact(false, { 0: 0.1, 1: 0.5 }).count() // => 30
   */
  sampleByKeyExact<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed?: number,
  ): RDD<[K, V]> {
    const fractionOf = toFractions('sampleByKeyExact', withReplacement, fractions);
    return new ExactSampleRDD(this, withReplacement, fractionOf, toSeed(seed));
  }

  /**
   * RDDs that share out the records at random, in proportion to `weights`. No shuffle; each one reads all of this RDD.
   * @example { const [a, b] = sc.range(0, 100).randomSplit([4, 1]); return (await a.count()) + (await b.count()); } // => 100
   */
  randomSplit<const W extends readonly number[]>(
    this: RDD<T>,
    weights: W,
    seed?: number,
  ): { -readonly [I in keyof W]: RDD<T> };
  randomSplit(this: RDD<T>, weights: readonly number[], seed?: number): RDD<T>[] {
    const areValid = Array.isArray(weights) && weights.every((weight) => Number.isFinite(weight) && weight >= 0);
    const total = areValid ? weights.reduce((sum, weight) => sum + weight, 0) : 0;
    if (total === 0)
      throw invalidArgument(`weights must be an array of non-negative numbers, not all 0; got ${showValue(weights)}`);
    const sharedSeed = toSeed(seed);
    let sum = 0;
    return weights.map((weight) => {
      const [low, high] = [sum / total, (sum += weight) / total];
      return withCopies(this, sharedSeed, (random) => {
        const draw = random();
        return Number(draw >= low && draw < high);
      });
    });
  }

  /**
   * Exactly `count` records in random order, or without replacement all if there are fewer. Two passes; the driver holds only the sample.
   * @example (await sc.range(0, 100).takeSample(false, 3)).length // => 3
   */
  async takeSample(this: RDD<T>, withReplacement: boolean, count: number, seed?: number): Promise<T[]> {
    const callSite = currentCallSite();
    checkType('withReplacement', withReplacement, 'boolean');
    const random = seededRandom(toSeed(seed), 0);
    if (checkInteger('The count of takeSample', count, 0) === 0) return [];
    let total = 0;
    const lengths = await driverOf(this).runJob(this, countRecords, { callSite, isPlanning: true });
    const ends = lengths.map((length) => (total += length));
    const drawn = drawPositions(random, withReplacement, count, total);
    const positions = Float64Array.from(drawn).sort();
    const chosen = withTransform(this, (batches, index) => recordsAt(positions, batches, ends[index - 1] ?? 0));
    const records = await fetchRecords(chosen, { callSite });
    if (records.length !== drawn.length)
      throw invalidArgument(
        'takeSample reads its RDD twice, and found other records the second time. Cache or checkpoint it first',
      );
    // The records came by position, and go back in the order in which they were drawn.
    const slots = Array.from(drawn.keys()).sort((a, b) => drawn[a]! - drawn[b]!);
    const sample = [...records];
    for (const [i, slot] of slots.entries()) sample[slot] = records[i] as T;
    return sample;
  }
}

function checkFraction(withReplacement: boolean, fraction: number): void {
  const most = checkType('withReplacement', withReplacement, 'boolean') ? Infinity : 1;
  if (Number.isFinite(fraction) && fraction >= 0 && fraction <= most) return;
  const range = withReplacement ? 'of at least 0' : 'from 0 to 1';
  throw invalidArgument(`A fraction must be a number ${range}, got ${showValue(fraction)}`);
}

function toFractions<K>(method: string, withReplacement: boolean, fractions: Fractions<K>): (key: K) => number {
  if (typeof fractions !== 'object' || fractions === null || Array.isArray(fractions))
    throw invalidArgument(`fractions must be a Map or an object, got ${showValue(fractions)}`);
  checkType('withReplacement', withReplacement, 'boolean');
  const isMap = fractions instanceof Map;
  const byKey = new KeyMap<unknown, number>(isMap ? fractions : Object.entries(fractions));
  for (const fraction of byKey.values()) checkFraction(withReplacement, fraction);
  return (key) => {
    const fraction = byKey.get(!isMap && typeof key === 'number' ? String(key) : key);
    if (fraction === undefined) throw invalidArgument(`${method} has no fraction for the key ${showValue(key)}`);
    return fraction;
  };
}

/** Gives each record as many times as `copiesOf` says. */
function withCopies<T>(rdd: RDD<T>, seed: number, copiesOf: (random: Random, record: T) => number): RDD<T> {
  return withTransform(
    rdd,
    (batches, index) => {
      const random = seededRandom(seed, index);
      return expandBatches(batches, function* (batch) {
        for (const record of batch) for (let left = copiesOf(random, record); left > 0; left--) yield record;
      });
    },
    true,
  );
}

/** The records at the sorted `positions`, of a partition whose first record is at `start`. */
export function recordsAt<T>(positions: Float64Array, batches: AsyncIterable<T[]>, start: number): AsyncIterable<T[]> {
  let offset = start;
  let next = positions.findLastIndex((position) => position < start) + 1;
  return expandBatches(batches, function* (batch) {
    for (; positions[next]! < offset + batch.length; next++) yield batch[positions[next]! - offset] as T;
    offset += batch.length;
  });
}
