import { KiB } from '../../common/sizes.js';
import type { Combiner } from '../../rdd/aggregator.js';
import type { Merge, TaskOptimizer } from '../../rdd/batches/optimizer-hooks.js';
import { currentRuntime } from '../../rdd/task-context.js';
import type { PairColumns } from '../../records/batch.js';
import { KeyTable } from '../../serde/keys/key-table.js';
import { averageSize, bulkOf, totalSize } from '../../serde/values/estimate-size.js';
import { kernelFor, type MergeKernel } from './merge-kernel.js';
import { averagePairSize } from '../spill/pair-batches.js';

/** An array that has grown by pushing keeps spare room. */
const GROUP_OVERHEAD = 160;
/** Combiners are sampled again once this much has gone into them. A batch counts for an eighth of it at least. */
const BYTES_BETWEEN_SAMPLES = 256 * KiB;

/** One combiner for each key, in memory. */
export class CombineTable implements PairColumns {
  readonly values: unknown[];
  private readonly kernel: MergeKernel;
  readonly table = new KeyTable();
  private readonly combiner: Combiner;
  private readonly inPlace: Merge | undefined;
  private readonly isOwn: boolean[] = [];
  private indexer: ReturnType<TaskOptimizer['indexerOf']>;
  private collectedBytes = 0;
  /** Of the combiners as they began. A sample would miss a few very large ones. */
  private firstBulk = 0;
  private entryBytes = 0;
  private unsampledBytes = Infinity;

  constructor(combiner: Combiner) {
    this.combiner = combiner;
    this.kernel = kernelFor(combiner);
    this.inPlace = currentRuntime()?.optimizer?.mergeInPlace(combiner.merge);
    this.values = this.kernel.newCombiners();
  }

  get keys(): unknown[] {
    return this.table.keys;
  }

  get size(): number {
    return this.values.length;
  }

  /** Groups are measured by what went into them, since a sample would miss the one key that holds most of it. */
  get bytes(): number {
    if (this.unsampledBytes >= BYTES_BETWEEN_SAMPLES) {
      this.entryBytes = this.combiner.explode ? averageSize(this.keys) + GROUP_OVERHEAD : averagePairSize(this);
      this.unsampledBytes = 0;
    }
    return this.table.byteLength + Math.max(this.size * (this.entryBytes + 8), this.firstBulk) + this.collectedBytes;
  }

  add({ keys, values, bulk, areDecoded }: PairColumns): void {
    const known = this.size;
    this.unsampledBytes += Math.max(bulk ?? Infinity, BYTES_BETWEEN_SAMPLES / 8);
    // Asked for late, since the steps before it are opened when they are first read.
    this.indexer ??= areDecoded ? undefined : currentRuntime()?.optimizer?.indexerOf(this.table);
    const indexes = this.indexer?.indexAll(keys) ?? this.table.indexAll(keys, true, areDecoded);
    if (this.inPlace) this.kernel.mergeInPlace(this.values, indexes, values, this.combiner, this.inPlace, this.isOwn);
    else this.kernel.mergeAll(this.values, indexes, values, this.combiner);
    if (this.combiner.explode) this.collectedBytes += totalSize(values, bulk) * 1.5;
    else for (let i = known; i < this.size; i++) this.firstBulk += bulkOf(this.values.at(i));
  }

  /** Adds combiners that were made earlier, for keys that are not here yet. */
  restore({ keys, values }: PairColumns): void {
    this.table.indexAll(keys, true);
    this.unsampledBytes = Infinity;
    for (const value of values) this.values.push(value);
    while (this.inPlace && this.isOwn.length < this.size) this.isOwn.push(false);
  }
}
