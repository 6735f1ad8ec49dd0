import { invalidArgument, showValue } from '../../common/errors.js';
import { KeyMap } from '../../serde/keys/key-map.js';
import { countEstimator, type Coverage, type Estimate, estimateMean, estimateSum } from '../algorithms/estimates.js';
import { momentsOf, statsFrom } from '../algorithms/statistics.js';
import { countKeys } from '../batches/count-keys.js';
import type { Pair } from '../batches/pairs.js';
import { currentCallSite } from '../describing/call-site.js';
import type { PartitionAction } from '../driver.js';
import { asKeys } from '../kinds/distinct-rdd.js';
import { driverOf, resolvedOf } from '../lineage.js';
import type { RDD } from '../rdd.js';
import { countRecords } from '../batches/count.js';

/**
 * Actions that answer within `timeout` milliseconds: exactly if the job ends by then, else with an estimate from the
 * tasks that have finished. The rest of the job is then cancelled.
 */
export abstract class TimeLimitedActions {
  /**
   * The number of records, or after `timeout` milliseconds an estimate of it. At most one pass.
   * @example await sc.range(0, 10).countApprox(60_000) // => { mean: 10, low: 10, high: 10, confidence: 1 }
   */
  async countApprox(this: RDD<unknown>, timeout: number, confidence = 0.95): Promise<Estimate> {
    const [counts, coverage] = await runFor(this, countRecords, timeout, confidence);
    return countEstimator(coverage)(counts.reduce((total, count) => total + count, 0));
  }

  /**
   * The total, or after `timeout` milliseconds an estimate of it. At most one pass.
   * @example (await sc.parallelize([1, 2, 6]).sumApprox(60_000)).mean // => 9
   */
  async sumApprox(this: RDD<number | bigint>, timeout: number, confidence = 0.95): Promise<Estimate> {
    const [moments, coverage] = await runFor(this, momentsOf, timeout, confidence);
    return estimateSum(statsFrom(moments), coverage);
  }

  /**
   * The average, or after `timeout` milliseconds an estimate of it. At most one pass.
   * @example (await sc.parallelize([1, 2, 6]).meanApprox(60_000)).mean // => 3
   */
  async meanApprox(this: RDD<number | bigint>, timeout: number, confidence = 0.95): Promise<Estimate> {
    const [moments, coverage] = await runFor(this, momentsOf, timeout, confidence);
    return estimateMean(statsFrom(moments), coverage);
  }

  /**
   * `countApprox` for each key that a finished task met. No shuffle: the driver holds a count for each key of each partition.
   * @example (await sc.parallelize([['a', 'x'], ['a', 'y']]).countByKeyApprox(60_000)).get('a').mean // => 2
   */
  async countByKeyApprox<K>(
    this: RDD<Pair<K, unknown>>,
    timeout: number,
    confidence = 0.95,
  ): Promise<KeyMap<K, Estimate>> {
    return estimateByKey(this, timeout, confidence);
  }

  /**
   * `countApprox` for each record that a finished task met. Costs what `countByKeyApprox` does.
   * @example (await sc.parallelize(['a', 'b', 'a']).countByValueApprox(60_000)).get('a').mean // => 2
   */
  async countByValueApprox<T>(this: RDD<T>, timeout: number, confidence = 0.95): Promise<KeyMap<T, Estimate>> {
    return estimateByKey(asKeys(this, null), timeout, confidence);
  }
}

async function estimateByKey<K>(
  rdd: RDD<Pair<K, unknown>>,
  timeout: number,
  confidence: number,
): Promise<KeyMap<K, Estimate>> {
  const [parts, coverage] = await runFor(rdd, countKeys<K>, timeout, confidence);
  const totals = new KeyMap<K, number>();
  for (const [key, count] of parts.flat()) totals.set(key, (totals.get(key) ?? 0) + count);
  const estimate = countEstimator(coverage);
  return new KeyMap(Array.from(totals, ([key, count]) => [key, estimate(count)]));
}

/** The results of the tasks that finished in time, in partition order. */
async function runFor<T, R>(
  rdd: RDD<T>,
  action: PartitionAction<T, R>,
  timeout: number,
  confidence: number,
): Promise<[R[], Coverage]> {
  const callSite = currentCallSite();
  if (typeof timeout !== 'number' || !(timeout >= 0))
    throw invalidArgument(`timeout must be a number of milliseconds, got ${showValue(timeout)}`);
  if (typeof confidence !== 'number' || !(confidence >= 0 && confidence <= 1))
    throw invalidArgument(`confidence must be a number from 0 to 1, got ${showValue(confidence)}`);
  const driver = driverOf(rdd);
  const byPartition: R[] = [];
  const onResult = (result: unknown, partition: number): void => void (byPartition[partition] = result as R);
  let isDone = false;
  await driver.groups.runFor(timeout, async () => {
    await driver.runJob(rdd, action, { callSite, onResult });
    isDone = true;
  });
  const results = Object.values(byPartition);
  const share = isDone ? 1 : results.length && results.length / resolvedOf(rdd).partitions.length;
  return [results, { share, confidence }];
}
