import { capture, type Captured } from '../../closures/captured.js';
import { captureFunction } from '../../closures/user-function.js';
import { checkOptions } from '../../common/checks.js';
import { invalidArgument, KindlingError } from '../../common/errors.js';
import {
  type FileMode,
  type OutputTarget,
  saveDirectory,
  saveFile,
  type SaveMode,
} from '../../io/commit/output-commit.js';
import { JsonOutputFormat } from '../../io/formats/json/json-output-format.js';
import type { OutputFormat } from '../../io/formats/output-format.js';
import { nameOf, type Path } from '../../io/paths/path.js';
import type { StagedFile } from '../../io/stores/store.js';
import { refuseBadRecordsInside } from '../bad-records/sinks.js';
import { type CallSite, currentCallSite } from '../describing/call-site.js';
import type { PartitionAction } from '../driver.js';
import { driverOf, partitionsOf } from '../lineage.js';
import { RDD } from '../rdd.js';
import { checkFieldsSeen } from './partition-columns.js';
import { checkSaveOptions, codecOfSingleFile, SAVE_OPTION_NAMES, type SaveOptions } from './save-options.js';
import { type OutputLayout, stageTaskOutput, type TaskOutput } from './task-output.js';
import { describeTinyFiles } from './tiny-files.js';

export { SAVE_OPTION_NAMES, type SaveOptions };

/** A save that is about to run its job. */
export interface SavePlan {
  /** The directory, or with `singleFile` the file. */
  readonly path: Path;
  readonly mode: SaveMode;
  readonly singleFile: boolean;
  /** These leave the records before the format sees them. */
  readonly partitionColumns: readonly string[];
  readonly callSite: CallSite;
}

/** For a format that compresses itself and must first look at the records or the files. `rdd` is saved in the original's place. */
export type SettleFormat<T> = (plan: SavePlan) => Promise<{ format: OutputFormat<T>; rdd?: RDD<T> }>;

/** For the optimiser: the actions that only write each record as JSON, and give it to `partitionBy` if that is a function. */
export const JSON_SAVES = new WeakMap<object, { readonly valuesOf: Captured<unknown> | undefined }>();

/** Writes each partition with `format`, and commits all or nothing. `formatOptionNames` are the caller's own options. */
export function save<T>(
  rdd: RDD<T>,
  to: string,
  format: OutputFormat<T> | SettleFormat<T>,
  options: SaveOptions<T>,
  formatOptionNames: readonly string[] = [],
): Promise<void> {
  const callSite = currentCallSite();
  const driver = driverOf(rdd);
  const { stores } = driver;
  checkSaveOptions(checkOptions(callSite.method, options, [...SAVE_OPTION_NAMES, ...formatOptionNames]));
  const { mode = 'error', partitionBy = [], singleFile = false, batchId, minRecords = 0, maxRecordsPerFile } = options;
  const path = stores.qualify(to);
  driver.checkReachable(path);
  refuseBadRecordsInside(rdd, path);
  if (singleFile && to.endsWith('/')) throw invalidArgument(`singleFile needs the path of a file, not ${to}`);
  const source = typeof format === 'function' ? format : captureFormat(format);
  const compressesWhole = typeof format !== 'function' && !format.compressesItself;
  const codec = singleFile && compressesWhole ? codecOfSingleFile(path, options.codec) : options.codec;
  const valuesOf = typeof partitionBy === 'function' ? captureFunction('partitionBy', partitionBy) : undefined;
  const columns = typeof partitionBy === 'function' ? [] : [...partitionBy];

  async function settle(): Promise<[RDD<T>, Captured<OutputFormat<T>>]> {
    if (typeof source !== 'function') return [rdd, source];
    const settled = await source({ path, mode, singleFile, partitionColumns: columns, callSite });
    return [settled.rdd ?? rdd, captureFormat(settled.format)];
  }

  async function stage(target: OutputTarget, signal: AbortSignal): Promise<StagedFile[]> {
    signal.throwIfAborted();
    const [records, captured] = await settle();
    const name = singleFile ? nameOf(path) : undefined;
    const layout = { target, format: captured, codec, name, valuesOf, columns, maxRecordsPerFile };
    const action = actionFor(layout);
    if (format instanceof JsonOutputFormat && columns.length === 0) JSON_SAVES.set(action, { valuesOf });
    const outputs = await driver.runJob(singleFile ? await inOnePartition(records) : records, action, { callSite });
    signal.throwIfAborted();
    const count = outputs.reduce((total, output) => total + output.records, 0);
    if (count < minRecords) {
      const message = `Nothing was saved to ${path}: there are ${count} records, and minRecords is ${minRecords}`;
      throw new KindlingError('LIMIT_EXCEEDED', message, { path });
    }
    const seen = outputs.map((output) => output.seen);
    if (count > 0 && columns.length > 0) checkFieldsSeen(columns, seen);
    const warning = (valuesOf || columns.length > 0) && describeTinyFiles(path, outputs);
    if (warning) stores.log.warn(warning);
    return outputs.flatMap((output) => output.files);
  }

  return driver.track((signal) =>
    singleFile
      ? saveFile(stores, path, mode as FileMode, async (target) => (await stage(target, signal))[0]!)
      : saveDirectory(stores, path, mode, (target) => stage(target, signal), batchId),
  );
}

function captureFormat<T>(format: OutputFormat<T>): Captured<OutputFormat<T>> {
  return capture(format, 'the output format');
}

function actionFor<T>(layout: OutputLayout<T>): PartitionAction<T, TaskOutput> {
  return (batches, task) => stageTaskOutput(layout, batches, task);
}

/** A shuffle keeps the records in order, and unlike `coalesce` leaves the work before it parallel. */
async function inOnePartition<T>(rdd: RDD<T>): Promise<RDD<T>> {
  // Not the RDD's own method, which a subclass may have redefined.
  return (await partitionsOf(rdd)).length === 1 ? rdd : (RDD.prototype.repartition.call(rdd, 1) as RDD<T>);
}
