import type { Shortcuts } from '../../io/formats/shortcuts.js';
import type { KeyTable } from '../../serde/keys/key-table.js';
import type { FusedStep } from './fuse.js';
import type { Partition } from '../lineage.js';
import type { RDD } from '../rdd.js';
import type { TaskContext } from '../task-context.js';

/** Fused steps, and the batches that they take. */
export interface Chain {
  readonly steps: readonly FusedStep[];
  readonly input: AsyncIterable<unknown[]>;
}

export type Merge = (combiner: unknown, value: unknown, total: unknown) => unknown;

/** All that a task knows of the optimiser. Where it gives nothing, the work is done as written. */
export interface TaskOptimizer {
  shortcutsFor(rddId: number): Shortcuts | undefined;
  rewrite(steps: readonly FusedStep[], source: RDD<unknown>, partition: Partition, task: TaskContext): Chain;
  /** A quicker `table.indexAll` that adds, if the task's keys may be texts that it has numbered. */
  indexerOf(table: KeyTable): { indexAll(keys: readonly unknown[]): Int32Array } | undefined;
  /** Whether `merge` only gives its first argument back. */
  keepsFirst(merge: object): boolean;
  /** Like `merge`, but stores its result in its third argument: a combiner that `merge` itself made. */
  mergeInPlace(merge: object): Merge | undefined;
}
