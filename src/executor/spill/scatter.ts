import { KiB, MiB } from '../../common/sizes.js';
import { encodePairs, type PairColumns } from '../../records/batch.js';
import { ByteWriter } from '../../serde/values/bytes.js';
import type { MemoryBudget } from '../memory/budget.js';
import { sizeOfPairs } from './pair-batches.js';

/** Each block has a cost of its own, but records that wait for more than `YOUNG_BYTES` others must be moved by the garbage collector. */
const [LEAST_BLOCK_BYTES, TARGET_BLOCK_BYTES, YOUNG_BYTES] = [64 * KiB, 256 * KiB, 3 * MiB];
/** A few records may keep a whole input chunk alive through their substrings, so every batch counts for this much. */
const LEAST_BATCH_BYTES = 16 * KiB;
/** Whoever reads a longer block would work outside the processor's cache. */
const LONGEST_BLOCK = 4096;
/** A key's place in its array, and a value's. */
const SLOT_BYTES = 16;

/** The output of a pair that is dropped. */
export const NOWHERE = -1;

/** Gives the output of each key. */
export type Placement = (keys: readonly unknown[]) => Int32Array;

interface Block extends PairColumns {
  length: number;
}

/** Deals pairs out to numbered outputs, and hands each output's pairs on as encoded blocks, in order. Each block overwrites the last. */
export class Scatter {
  private readonly place: Placement;
  private readonly emit: (output: number, block: Buffer) => void;
  private readonly budget: MemoryBudget;
  private readonly limit: number;
  private readonly blocks: (Block | undefined)[];
  /** How long each output's last block was, and so how much room to give its next. */
  private readonly lengths: Int32Array;
  /** Keeps the empty room of all blocks within the limit, since outputs that filled one by one may then open all at once. */
  private readonly mostRoom: number;
  private readonly out = new ByteWriter();
  private bytes = 0;

  constructor(count: number, place: Placement, emit: Scatter['emit'], budget: MemoryBudget) {
    this.place = place;
    this.emit = emit;
    this.budget = budget;
    const wanted = Math.max(MiB, count * LEAST_BLOCK_BYTES, Math.min(count * TARGET_BLOCK_BYTES, YOUNG_BYTES));
    this.limit = Math.min(wanted, budget.limit / 8);
    this.blocks = new Array<undefined>(count).fill(undefined);
    this.lengths = new Int32Array(count);
    this.mostRoom = Math.floor(this.limit / count / SLOT_BYTES);
  }

  add(pairs: PairColumns): void {
    this.deal(pairs, this.place(pairs.keys));
    this.bytes += Math.max(LEAST_BATCH_BYTES, sizeOfPairs(pairs));
    if (this.bytes >= this.limit || !this.budget.hold(this, this.bytes)) this.flush();
  }

  flush(): void {
    for (let output = 0; output < this.blocks.length; output++) if (this.blocks[output]) this.close(output);
    this.bytes = 0;
    this.budget.release(this);
  }

  private deal({ keys, values }: PairColumns, outputs: Int32Array): void {
    const { blocks } = this;
    for (let i = 0; i < keys.length; i++) {
      const output = outputs[i]!;
      if (output === NOWHERE) continue;
      const block = (blocks[output] ??= this.open(output));
      block.keys[block.length] = keys[i];
      block.values[block.length] = values[i];
      if (++block.length === LONGEST_BLOCK) this.close(output);
    }
  }

  private open(output: number): Block {
    const room = Math.min(this.mostRoom, this.lengths[output]! + (this.lengths[output]! >> 2));
    return { keys: new Array<unknown>(room), values: new Array<unknown>(room), length: 0 };
  }

  private close(output: number): void {
    const block = this.blocks[output]!;
    this.blocks[output] = undefined;
    this.lengths[output] = block.keys.length = block.values.length = block.length;
    this.emit(output, encodePairs(block, this.out));
  }
}
