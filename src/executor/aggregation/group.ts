import { MiB } from '../../common/sizes.js';
import { BATCH_LENGTH, resume } from '../../common/streams.js';
import type { Combiner } from '../../rdd/aggregator.js';
import type { HeldPairs, PairColumns } from '../../records/batch.js';
import type { Column } from '../../records/columns.js';
import { KeyTable } from '../../serde/keys/key-table.js';
import { estimateSize } from '../../serde/values/estimate-size.js';
import type { SpillSpace } from '../spill/spill-space.js';
import { combine } from './combine.js';

/** A row's key, its block and its place in that. */
const ROW_BYTES = 12;

/**
 * Gives what `combine` does for a combiner that only collects. Values stay in their columns until their group leaves, so the
 * garbage collector never moves them, and a group's are side by side for whoever reads them. What does not fit goes to `combine`.
 */
export async function* group(
  input: AsyncIterable<HeldPairs>,
  combiner: Combiner,
  space: SpillSpace,
): AsyncIterable<PairColumns> {
  const { budget } = space;
  const groups = new Groups();
  const source = input[Symbol.asyncIterator]();
  async function* decoded(): AsyncIterable<PairColumns> {
    yield* groups.takePairs();
    for await (const { keys, values, bulk } of resume(source)) yield { keys, values: values.all(), bulk };
  }
  try {
    for (let step = await source.next(); !step.done; step = await source.next()) {
      groups.add(step.value);
      if (budget.hold(groups, groups.bytes, groups.size)) continue;
      budget.release(groups);
      return yield* combine(decoded(), combiner, space);
    }
    yield* groups.inBatches();
  } finally {
    budget.release(groups);
    await source.return?.();
  }
}

interface Block {
  readonly indexes: Int32Array;
  readonly values: Column;
  /** Of one value, once it is made. */
  readonly valueBytes: number;
}

class Groups {
  private table = new KeyTable();
  private readonly blocks: Block[] = [];
  private rows = 0;
  private rowBytes = 0;

  get size(): number {
    return this.table.size;
  }

  /** As if every value were made, since one key may have them all. */
  get bytes(): number {
    return this.table.bytesWithKeys + this.rowBytes;
  }

  add({ keys, values, bulk }: HeldPairs): void {
    const { length } = keys;
    if (length === 0) return;
    const valueBytes = Math.max(
      bulk / length,
      Math.min(estimateSize(values.at(0)), estimateSize(values.at(length - 1))),
    );
    this.blocks.push({ indexes: this.table.indexAll(keys, true, true).slice(0, length), values, valueBytes });
    this.rows += length;
    this.rowBytes += length * (1.5 * valueBytes + ROW_BYTES);
  }

  /** Gives back what was added, and lets go of it. */
  *takePairs(): Iterable<PairColumns> {
    const { keys } = this.table;
    this.table = new KeyTable();
    for (let block; (block = this.blocks.shift());)
      yield { keys: Array.from(block.indexes, (index) => keys[index]), values: block.values.all() };
  }

  *inBatches(): Iterable<PairColumns> {
    const starts = this.startsOfGroups();
    const places = this.placesInOrder(starts.slice());
    for (let first = 0; first < this.size;) {
      const values = this.makeGroups(first, starts, places);
      yield { keys: this.table.keys.slice(first, (first += values.length)), values };
    }
  }

  private startsOfGroups(): Uint32Array {
    const starts = new Uint32Array(this.size + 1);
    for (const { indexes } of this.blocks) countEach(indexes, starts);
    for (let index = 0; index < this.size; index++) starts[index + 1]! += starts[index]!;
    return starts;
  }

  /** The block of each row and its place there, group by group. */
  private placesInOrder(next: Uint32Array): Uint32Array {
    const places = new Uint32Array(2 * this.rows);
    for (const [block, { indexes }] of this.blocks.entries()) placeEach(block, indexes, next, places);
    return places;
  }

  private makeGroups(first: number, starts: Uint32Array, places: Uint32Array): unknown[][] {
    const { blocks } = this;
    const groups: unknown[][] = [];
    for (let index = first, bytes = 0; index < this.size && groups.length < BATCH_LENGTH && bytes < MiB / 4; index++) {
      const start = starts[index]!;
      const values = new Array<unknown>(starts[index + 1]! - start);
      for (let row = start; row < start + values.length; row++) {
        const block = blocks[places[2 * row]!]!;
        values[row - start] = block.values.at(places[2 * row + 1]!);
        bytes += block.valueBytes;
      }
      groups.push(values);
    }
    return groups;
  }
}

function countEach(indexes: Int32Array, starts: Uint32Array): void {
  for (let i = 0; i < indexes.length; i++) starts[indexes[i]! + 1]!++;
}

function placeEach(block: number, indexes: Int32Array, next: Uint32Array, places: Uint32Array): void {
  for (let i = 0; i < indexes.length; i++) {
    const row = next[indexes[i]!]!++;
    places[2 * row] = block;
    places[2 * row + 1] = i;
  }
}
