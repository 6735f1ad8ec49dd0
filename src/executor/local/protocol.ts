import type { LogRecord } from '../../common/log.js';
import type { TaskDescription, TaskOutcome, WorkerSettings } from '../environment.js';
import type { MapOutput } from '../shuffle/shuffle-files.js';
import type { Surroundings } from './surroundings.js';

/** A stage's task, with what the local shuffle needs to know. */
export interface LocalTask extends TaskDescription {
  /** The number of map partitions of each shuffle that the stage reads, by shuffle id. */
  readonly mapCounts: Readonly<Record<number, number>>;
  /** For each shuffle partition that the task is expected to read, the map partitions that wrote to it. */
  readonly sources: readonly { readonly shuffleId: number; readonly reducer: number; readonly maps: Uint32Array }[];
  readonly writes?: { readonly shuffleId: number; readonly reducers: number };
}

export interface LostMapOutput {
  readonly shuffleId: number;
  readonly map: number;
}

export interface LocalTaskReport {
  readonly outcome: TaskOutcome;
  readonly written?: MapOutput;
  /** Set if it failed because this input was missing or damaged. */
  readonly lost?: LostMapOutput;
  /** The worker is in an unknown state, and should be replaced. */
  readonly isBroken?: boolean;
  /** How many bytes the worker has printed in its life, so that the driver can wait for them. */
  readonly printed: { readonly stdout: number; readonly stderr: number };
}

/** What the driver can ask of a worker. */
export interface WorkerApi {
  /** Without `isReaped`, the worker must notice for itself that the driver has gone. */
  start(settings: WorkerSettings, driver: { pid: number; argv: string[]; isReaped: boolean }): void;
  changeSurroundings(change: Surroundings): void;
  runTask(task: LocalTask): Promise<LocalTaskReport>;
  cancelTask(): void;
  /** Makes the file `receipt`, if given, when it is done. */
  disposeValues(receipt?: string): Promise<{ problems: string[]; printed: LocalTaskReport['printed'] }>;
  forgetBlob(id: string): void;
  dropBlocks(ids: readonly string[]): void;
  /** Blocks pass between workers through a file, so that their bytes bypass the driver. */
  exportBlock(id: string, path: string): boolean;
  importBlock(id: string, level: string, path: string): void;
}

/** What a worker can ask of the driver. */
export interface DriverApi {
  fetchBlob(id: string): Uint8Array | undefined;
  log(record: LogRecord): void;
  bookTime(rddId: number, durationMs: number): number;
  reportBlock(id: string, memoryBytes: number, diskBytes: number): void;
  /** Has a worker that holds the block write it to `path`. */
  fetchBlock(id: string, path: string): Promise<boolean>;
  replicateBlock(id: string, level: string, path: string): Promise<void>;
}
