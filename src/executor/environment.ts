import type { Conf } from '../common/conf.js';
import type { LogLevel, LogRecord } from '../common/log.js';
import type { TaskMetrics } from '../common/metrics.js';
import type { AnyIterable } from '../common/streams.js';
import type { ReadReport } from '../reads/read.js';
import type { FailureReport } from './failure.js';

/** What a worker is told once, when it starts. */
export interface WorkerSettings {
  readonly conf: Conf;
  readonly memoryBytes: number;
  /** A private folder for spills and disk blocks. Workers on one machine may share it. */
  readonly tempDirectory: string;
}

/** One attempt at one partition of a stage. */
export interface TaskDescription {
  readonly stageId: number;
  /** The blob that holds the stage's program. */
  readonly codeBlob: string;
  /** The blobs of the `onWorkerStart` functions, in order. */
  readonly setupBlobs: readonly string[];
  readonly partition: number;
  readonly attempt: number;
  readonly logLevel: LogLevel;
  /** Whether to report what the task reads of its surroundings, for a checkpoint to be resumed from. */
  readonly watchesReads: boolean;
}

/** What a task added to accumulators while it computed the cached block `block`, or otherwise. */
export interface AccumulatorUpdate {
  readonly block?: string;
  readonly bytes: Uint8Array;
}

export interface TaskSuccess {
  readonly kind: 'success';
  /** Absent for a task that wrote a shuffle. */
  readonly result?: Uint8Array;
  /** Absent unless it shuffled a pair. */
  readonly hasOnlyUndefinedKeys?: boolean;
  readonly reads?: ReadReport;
  readonly accumulators: readonly AccumulatorUpdate[];
  readonly metrics: TaskMetrics;
}

export interface TaskFailure {
  readonly kind: 'failure';
  readonly failure: FailureReport;
  readonly metrics: TaskMetrics;
}

export type TaskOutcome = TaskSuccess | TaskFailure;

/** Cached blocks that other workers hold. A block is a list of chunks that only the executor understands. */
export interface BlockPeers {
  /** Gives `undefined` if no worker has the block. */
  fetch(block: string): Promise<AnyIterable<Uint8Array> | undefined>;
  /** Asks another worker to keep a copy, at the storage level of that name. */
  replicate(block: string, level: string, chunks: Iterable<Uint8Array>): Promise<void>;
  /** Tells how much of a block this worker now holds; nothing, if both are 0. */
  report(block: string, memoryBytes: number, diskBytes: number): void;
}

/** How a worker meets the world between tasks and during any. Everything crosses as bytes. */
export interface WorkerEnvironment {
  /** Gives `undefined` for a broadcast that was destroyed. */
  fetchBlob(id: string): Promise<Uint8Array | undefined>;
  readonly peers: BlockPeers;
  log(record: LogRecord): void;
  /** Asks the driver's `Timetable`. */
  bookTime(rddId: number, durationMs: number): Promise<number>;
}

/** How one task meets the world. The backend publishes what it wrote only if it succeeds. */
export interface TaskEnvironment {
  /** The blocks written for `reducer`: by map partition, then in the order written. */
  readShuffle(shuffleId: number, reducer: number): AnyIterable<Uint8Array>;
  /** The task does not wait, and its next block overwrites this one. */
  writeShuffle(reducer: number, block: Uint8Array): void;
  readonly signal: AbortSignal;
}
