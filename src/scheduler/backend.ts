import type { Conf } from '../common/conf.js';
import type { Logger, LogLevel } from '../common/log.js';
import type { TaskSuccess } from '../executor/environment.js';
import type { ModuleId } from '../closures/references.js';
import type { Emit, RddInfo, StageInfo } from './events.js';

export interface TaskPlan {
  readonly partition: number;
  /** The shuffle partitions that it may read. */
  readonly reads: readonly { readonly shuffleId: number; readonly reducer: number }[];
  /** The cached blocks that it may read or write, nearest its result first. */
  readonly blocks: readonly string[];
  /** The machines that hold its input. */
  readonly hosts: readonly string[];
}

export interface StagePlan extends StageInfo {
  /** The action or the wide operator that takes its records, as in `reduceByKey at job.ts:12`. */
  readonly consumer: string;
  /** The blob that holds its program. */
  readonly codeBlob: string;
  /** The other blobs that its tasks may fetch. */
  readonly blobs: readonly string[];
  /** The modules that its code imports. */
  readonly modules: readonly ModuleId[];
  /** Absent from a job's last stage, whose tasks give results. */
  readonly writes?: { readonly shuffleId: number; readonly reducers: number };
  readonly tasks: readonly TaskPlan[];
}

/** The cached RDDs that a changed shuffle outdates. One with no parents owes it nothing, and may be a local checkpoint, which cannot be computed again. */
export function derivedCachesOf({ rdds }: StagePlan): RddInfo[] {
  return rdds.filter(({ storageLevel, parents }) => storageLevel !== 'NONE' && parents.length > 0);
}

/** A whole job as plain data. */
export interface JobPlan {
  readonly jobId: number;
  readonly name: string;
  /** Every stage of the lineage, finished or not, parents before children. The last gives the results. */
  readonly stages: readonly StagePlan[];
  /** The blobs of the `onWorkerStart` functions, and the modules that they import. */
  readonly setup: { readonly blobs: readonly string[]; readonly modules: readonly ModuleId[] };
  /** The content of a blob never changes. A destroyed broadcast is absent. */
  readonly blobs: ReadonlyMap<string, Uint8Array>;
  readonly logLevel: LogLevel;
  readonly watchesReads: boolean;
}

export interface JobListener {
  /** When it aborts, the job's tasks are stopped, and then `runJob` rejects with its reason. */
  readonly signal: AbortSignal;
  /** For stage and task events. */
  readonly emit: Emit;
  /** A task that is run again is reported again, and the last report counts. */
  taskSucceeded(stage: StagePlan, partition: number, success: TaskSuccess): void;
}

export interface BackendSettings {
  readonly master: string;
  readonly appName: string;
  readonly conf: Conf;
  /** Absent if the user left it to the backend. */
  readonly workerMemory: number | undefined;
  readonly tempDir: string;
  readonly maxTaskAttempts: number;
  readonly log: Logger;
}

export interface BlockSummary {
  readonly partitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** Runs planned jobs. Placement, retries and keeping track of shuffle output are its own affair. */
export interface Backend {
  /** The default for `defaultParallelism`. */
  readonly parallelism: number;

  /** A hint that a job is being built or planned, so that workers can start meanwhile. */
  warmUp(): void;

  /** Settles only when none of the job's tasks is running any more. Several jobs may run at once. */
  runJob(plan: JobPlan, listener: JobListener): Promise<void>;

  /** Throws if workers cannot reach this qualified path. */
  checkReachable(path: string): void;

  /** No job will need these again. */
  releaseShuffle(shuffleId: number): void;
  releaseBlob(id: string): void;

  /** Takes effect before any later job's tasks run. */
  dropBlocks(rddId: number): void;
  describeBlocks(rddId: number): BlockSummary;

  /** Asks each worker to dispose of its `perWorker` values. Each answers with what went wrong. */
  disposeValues(): Promise<string[]>[];

  /** Ends the workers and removes temporary files. An idle backend must not keep the process alive, nor outlive it. */
  stop(): Promise<void>;
}
