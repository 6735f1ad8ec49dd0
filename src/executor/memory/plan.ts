import { formatBytes, MiB } from '../../common/sizes.js';

export const MIN_WORKER_MEMORY = 64 * MiB;

/** How a worker's memory is divided. */
export interface MemoryPlan {
  readonly semiSpaceBytes: number;
  readonly oldSpaceBytes: number;
  /** What aggregation, sorting, joins and the cache may hold between them. The rest is for user code and garbage. */
  readonly budgetBytes: number;
}

export function planMemory(workerBytes: number): MemoryPlan {
  // The young generation takes three semi-spaces. A larger one lets a batch die before it is ever copied.
  const semiSpaceBytes = Math.min(32 * MiB, Math.max(2 * MiB, 2 ** Math.floor(Math.log2(workerBytes / 32))));
  const oldSpaceBytes = Math.floor(workerBytes * 0.8) - 3 * semiSpaceBytes;
  return { semiSpaceBytes, oldSpaceBytes, budgetBytes: Math.floor(oldSpaceBytes / 2) };
}

/** Follows a worker's name in an error. */
export function describeOutOfMemory(workerBytes: number): string {
  return `ran out of memory; workerMemory is ${formatBytes(workerBytes)}. Raise it, or hold less in one task`;
}

/** The flags for the `node` that runs a worker. */
export function workerFlags(workerBytes: number): string[] {
  const { semiSpaceBytes, oldSpaceBytes } = planMemory(workerBytes);
  return [
    `--max-old-space-size=${Math.floor(oldSpaceBytes / MiB)}`,
    `--max-semi-space-size=${semiSpaceBytes / MiB}`,
    `--min-semi-space-size=${Math.min(8, semiSpaceBytes / MiB)}`,
    // Starting from a small old generation would mean a full collection each time that it doubles.
    `--initial-old-space-size=${Math.min(256, Math.floor(oldSpaceBytes / 2 / MiB))}`,
    // Every core has a worker already, so helper threads would only take turns with them.
    '--no-parallel-scavenge',
    '--disable-warning=ExperimentalWarning',
    '--stack-trace-limit=30',
  ];
}
