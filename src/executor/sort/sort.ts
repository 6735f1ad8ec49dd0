import type { AnyIterable } from '../../common/streams.js';
import { batchLengthFor } from '../../rdd/batches/batching.js';
import { decodePairs, encodePairs, type LazyPairs, type PairColumns } from '../../records/batch.js';
import { comparatorOf, type KeyOrdering } from '../../serde/keys/sort-order.js';
import type { LazyColumn } from '../../records/packed-strings.js';
import type { BlockFile } from '../spill/block-file.js';
import { inBatches } from '../spill/pair-batches.js';
import { joinParts, lengthOf, sizeOf } from './held-column.js';
import { mergeRuns } from './merge.js';
import { sortedPositions } from './prefix-sort.js';
import type { SpillSpace } from '../spill/spill-space.js';

/** The sort's own arrays, for each record. */
const SORTING_BYTES = 28;
/** Merging holds one batch of each run, so runs are merged early once they are this many. */
const MAX_RUNS = 64;

/** A stable external merge sort. */
export async function sort(
  input: AnyIterable<LazyPairs>,
  ordering: KeyOrdering,
  space: SpillSpace,
): Promise<Iterable<PairColumns>> {
  const sorter = new Sorter(ordering, space);
  for await (const batch of input) sorter.add(batch);
  return sorter.result();
}

interface Run {
  readonly file: BlockFile;
  /** How many times its records have been merged. */
  readonly generation: number;
}

class Sorter {
  private readonly ordering: KeyOrdering;
  private readonly space: SpillSpace;
  private readonly runs: Run[] = [];
  private readonly keys: LazyColumn[] = [];
  private readonly values: LazyColumn[] = [];
  private length = 0;
  private bytes = 0;
  private batchLength = 1;

  constructor(ordering: KeyOrdering, space: SpillSpace) {
    this.ordering = ordering;
    this.space = space;
  }

  add({ keys, values }: LazyPairs): void {
    const length = lengthOf(keys);
    if (length === 0) return;
    this.keys.push(keys);
    this.values.push(values);
    this.length += length;
    this.bytes += sizeOf(keys) + sizeOf(values) + length * SORTING_BYTES;
    this.batchLength = batchLengthFor((2 * this.bytes) / this.length);
    if (!this.space.budget.hold(this, this.bytes, this.length)) this.spill();
  }

  *result(): Iterable<PairColumns> {
    if (this.runs.length > 0 && this.length > 0) this.spill();
    yield* this.runs.length > 0 ? this.merge(this.runs) : this.drainSorted();
  }

  private spill(): void {
    const { runs } = this;
    runs.push({ file: this.write(this.drainSorted()), generation: 0 });
    while (runs.length >= MAX_RUNS && runs.at(-MAX_RUNS)!.generation === runs.at(-1)!.generation) {
      const merged = runs.splice(-MAX_RUNS);
      runs.push({ file: this.write(this.merge(merged)), generation: merged[0]!.generation + 1 });
    }
  }

  private write(batches: Iterable<PairColumns>): BlockFile {
    const file = this.space.newFile();
    for (const batch of batches) file.append(encodePairs(batch));
    return file;
  }

  private *merge(runs: readonly Run[]): Iterable<PairColumns> {
    const readers = runs.map(function* ({ file }) {
      for (const block of file.readAll()) yield decodePairs(block);
    });
    yield* mergeRuns(readers, comparatorOf(this.ordering), this.batchLength);
    for (const { file } of runs) this.space.free(file);
  }

  private *drainSorted(): Iterable<PairColumns> {
    const { length, ordering } = this;
    const keys = joinParts(this.keys, length, typeof ordering === 'boolean' ? undefined : comparatorOf(ordering));
    const values = joinParts(this.values, length);
    this.length = this.bytes = 0;
    const positions = sortedPositions(keys, length, ordering === false);
    for (let start = 0; start < length; start += this.batchLength) {
      const part = positions.subarray(start, start + this.batchLength);
      yield* inBatches({ keys: keys.gather(part), values: values.gather(part) });
    }
    this.space.budget.release(this);
  }
}
