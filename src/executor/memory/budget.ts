import { getHeapSpaceStatistics } from 'node:v8';
import { type Conf, confInteger } from '../../common/conf.js';
import { collectGarbage } from '../../common/garbage.js';
import type { MemoryPlan } from './plan.js';

/** Far below the sizes at which the engine's arrays and tables slow down or fail. */
const MAX_ENTRIES = 2 ** 22;

/** Asking the engine takes as long as a small batch does. */
const LOOK_INTERVAL_MS = 2;

/** The cache, as the budget sees it. */
export interface Evictable {
  readonly bytes: number;
  evict(bytes: number): void;
}

/** One worker's memory for records. Tasks have first call on it; the cache keeps at least half if it has that much. */
export class MemoryBudget {
  readonly limit: number;
  /** A holder with more entries spills whatever their size. */
  private readonly maxEntries: number;
  cache: Evictable = { bytes: 0, evict: () => {} };
  private readonly holders = new Map<object, number>();
  private held = 0;
  private readonly oldSpaceBytes: number;
  private nextCollectionAt: number;
  private nextLookAt = 0;

  constructor({ budgetBytes, oldSpaceBytes }: MemoryPlan, conf: Conf) {
    this.limit = budgetBytes;
    this.oldSpaceBytes = oldSpaceBytes;
    this.nextCollectionAt = oldSpaceBytes * 0.8;
    this.maxEntries = Math.max(
      1,
      Math.min(MAX_ENTRIES, confInteger(conf, 'spark.shuffle.spill.numElementsForceSpillThreshold', MAX_ENTRIES)),
    );
  }

  get free(): number {
    return this.limit - this.held - this.cache.bytes;
  }

  /** Records what `holder` now holds, and tells whether it may go on growing. If not, it should spill. */
  hold(holder: object, bytes: number, entries = 0): boolean {
    this.held += bytes - (this.holders.get(holder) ?? 0);
    this.holders.set(holder, bytes);
    if (this.free < 0) this.cache.evict(Math.min(-this.free, this.cache.bytes - this.limit / 2));
    // A small share is always granted, or a holder late in a pipeline would spill every batch.
    return entries <= this.maxEntries && (this.free >= 0 || bytes < this.limit / 16) && !this.isHeapTight();
  }

  release(holder: object): void {
    this.held -= this.holders.get(holder) ?? 0;
    this.holders.delete(holder);
  }

  /** A task that stopped early never ran its holders to their end. */
  releaseAll(): void {
    this.holders.clear();
    this.held = 0;
  }

  /** Sizes are estimates, and user code takes memory too; so the heap itself has the last word. */
  private isHeapTight(): boolean {
    if (performance.now() < this.nextLookAt) return false;
    this.nextLookAt = performance.now() + LOOK_INTERVAL_MS;
    if (oldGenerationBytes() < this.nextCollectionAt) return false;
    collectGarbage();
    const live = oldGenerationBytes();
    this.nextCollectionAt = Math.max(this.oldSpaceBytes * 0.8, live + this.oldSpaceBytes * 0.05);
    if (live < this.oldSpaceBytes * 0.68) return false;
    this.cache.evict(live - this.oldSpaceBytes * 0.6);
    return true;
  }
}

function oldGenerationBytes(): number {
  let bytes = 0;
  for (const space of getHeapSpaceStatistics())
    if (!space.space_name.startsWith('new_')) bytes += space.space_used_size;
  return bytes;
}
