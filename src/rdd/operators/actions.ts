import { countRecords } from '../batches/count.js';
import { checkInteger } from '../../common/checks.js';
import { invalidArgument } from '../../common/errors.js';
import type { Captured } from '../../closures/captured.js';
import { toItems } from '../batches/batching.js';
import { blameRecord } from '../describing/blame.js';
import { currentCallSite, describeCallSite } from '../describing/call-site.js';
import type { PartitionAction } from '../driver.js';
import { driverOf, partitionsOf } from '../lineage.js';
import type { RDD } from '../rdd.js';
import { fetchRecords } from '../batches/results.js';
import { captureFunction } from '../../closures/user-function.js';
import { despiteOthers } from '../planning/cancellation.js';
import { CELL_LENGTH, formatTable } from '../describing/table.js';

/** How many times as many partitions each round of `take` may read as all the rounds before. */
const SCALE_UP = 4;

/** Actions that bring records to the driver, or visit them where they are. */
export abstract class Actions<T> {
  /**
   * All the records, in partition order. The driver holds them all; past half of its free memory it fails.
   * @example await sc.parallelize([1, 2, 3]).collect() // => [1, 2, 3]
   */
  async collect(this: RDD<T>): Promise<T[]> {
    return fetchRecords(this, { callSite: currentCallSite() });
  }

  /**
   * The number of records. One pass.
   * @example await sc.range(0, 10).count() // => 10
   */
  async count(this: RDD<T>): Promise<number> {
    return (await runOnAll(this, countRecords)).reduce((total, count) => total + count, 0);
  }

  /**
   * The first record; an error if there is none. Reads only as far as that record.
   * @example await sc.parallelize(['a', 'b']).first() // => 'a'
   */
  async first(this: RDD<T>): Promise<T> {
    const records = await this.take(1);
    if (records.length === 0) throw invalidArgument('first was called on an empty RDD');
    return records[0] as T;
  }

  /**
   * The first `count` records. Reads one partition, then more only as it must.
   * @example await sc.range(0, 100).take(2) // => [0, 1]
   */
  async take(this: RDD<T>, count: number): Promise<T[]> {
    const callSite = currentCallSite();
    if (checkInteger('The count of take', count, 0) === 0) return [];
    const total = (await beforeJobs(this, partitionsOf)).length;
    let records: T[] = [];
    for (let scanned = 0; records.length < count && scanned < total;) {
      const missing = count - records.length;
      const guess = records.length === 0 ? Infinity : Math.ceil((1.5 * missing * scanned) / records.length);
      const length = Math.min(total - scanned, Math.max(1, Math.min(guess, scanned * SCALE_UP)));
      const partitions = Array.from({ length }, (_, i) => scanned + i);
      records = records.concat((await fetchRecords(this, { callSite, partitions }, missing)).slice(0, missing));
      scanned += length;
    }
    return records;
  }

  /**
   * Prints the first `count` records as a table. Cells are cut at 40 characters, at `truncate` if that is a number, or with `false` not at all. Reads what `take` does.
   * @example await sc.parallelize([{ id: 1, name: 'Ann' }]).show() // => undefined
   */
  async show(this: RDD<T>, count = 20, truncate: boolean | number = true): Promise<void> {
    checkInteger('The count of show', count, 0);
    const most = typeof truncate === 'boolean' ? Number(truncate) * CELL_LENGTH : checkInteger('truncate', truncate, 0);
    const records = await this.take(count + 1);
    const rest = records.length > count ? `\nonly showing the first ${count} row${count === 1 ? '' : 's'}` : '';
    console.log(formatTable(records.slice(0, count), most || Infinity) + rest);
  }

  /**
   * Whether there is no record. Reads only as far as the first one.
   * @example await sc.parallelize([1]).filter((n) => n > 1).isEmpty() // => true
   */
  async isEmpty(this: RDD<T>): Promise<boolean> {
    return (await this.map(() => 0).take(1)).length === 0;
  }

  /**
   * The records in order, for `for await`; the RDD itself can be iterated so too. The driver holds one partition at a time.
   * @example { const seen = []; for await (const n of sc.range(0, 3).toLocalIterator()) seen.push(n); return seen; } // => [0, 1, 2]
   */
  toLocalIterator(this: RDD<T>): AsyncIterableIterator<T> {
    const callSite = { ...currentCallSite(), method: 'toLocalIterator' };
    return toItems(
      (async function* (rdd) {
        for (const { index } of await partitionsOf(rdd))
          yield await fetchRecords(rdd, { callSite, partitions: [index] });
      })(this),
    );
  }

  [Symbol.asyncIterator](this: RDD<T>): AsyncIterableIterator<T> {
    return this.toLocalIterator();
  }

  /**
   * Calls `f` with each record, in the workers, and awaits a promise that it returns. One pass; a retried task calls it again.
   * @example { const total = sc.accumulator(0); await sc.parallelize([1, 2]).foreach((n) => total.add(n)); return total.value; } // => 3
   */
  async foreach(this: RDD<T>, f: (record: T) => unknown): Promise<void> {
    const captured = captureEffect(this, 'foreach', f);
    await runOnAll(this, async (batches) => {
      const visit = captured.open();
      for await (const batch of batches) {
        let i = 0;
        try {
          for (; i < batch.length; i++) {
            const result = visit(batch[i] as T) as PromiseLike<unknown> | undefined;
            if (typeof result?.then === 'function') await result;
          }
        } catch (error) {
          throw blameRecord(error, batch, i, batch[i]);
        }
      }
    });
  }

  /**
   * Calls `f` once for each partition, in the workers, with its records. One pass.
   * @example { const calls = sc.accumulator(0); await sc.range(0, 9, 1, 3).foreachPartition(() => calls.add(1)); return calls.value; } // => 3
   */
  async foreachPartition(this: RDD<T>, f: (items: AsyncIterable<T>) => unknown): Promise<void> {
    const captured = captureEffect(this, 'foreachPartition', f);
    await runOnAll(this, async (batches) => void (await captured.open()(toItems(batches))));
  }
}

/** Call it before an action's first `await`. */
export function runOnAll<T, R>(rdd: RDD<T>, action: PartitionAction<T, R>): Promise<R[]> {
  return driverOf(rdd).runJob(rdd, action, { callSite: currentCallSite() });
}

/** Finds out what an action needs before its first job. That may list files, and a cancellation meanwhile must end the action. */
export function beforeJobs<R>(rdd: RDD<unknown>, ask: (rdd: RDD<unknown>) => Promise<R>): Promise<R> {
  return driverOf(rdd).track(async (signal) => {
    const answer = await despiteOthers(signal, () => ask(rdd));
    signal.throwIfAborted();
    return answer;
  });
}

function captureEffect<F>(rdd: RDD<unknown>, method: string, f: F): Captured<F> {
  const captured = captureFunction(method, f);
  if (captured.assignedNames.length > 0) {
    const names = captured.assignedNames.join(', ');
    const place = describeCallSite(currentCallSite());
    driverOf(rdd).stores.log.warn(
      `${place} assigns to ${names}, but a task changes only its own copy. Use an accumulator to bring a value back`,
      place,
    );
  }
  return captured;
}
