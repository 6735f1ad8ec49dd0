import { getHeapStatistics } from 'node:v8';
import { KiB } from '../../common/sizes.js';
import type { Kernels } from './kernels.js';

/** A larger table leaves the processor's cache, and finding a text there costs more than decoding it. */
export const MOST_STRINGS = 1 << 14;
/** It still costs less than looking a key up, so keys may take this share of the heap. */
const HEAP_BYTES_FOR_A_KEY = 4 * KiB;
const ENTRY_BYTES = 32;
const TRIAL = 1 << 12;
const [WORTH_OF_A_FIND, COST_OF_NO_ROOM, COST_OF_NO_ROOM_FOR_A_KEY] = [4, 64, 4];

/** The texts that the kernels have numbered, so that one that repeats is decoded once. */
export class Strings {
  readonly texts: string[] = [];
  /** The column whose texts serve as keys. */
  keyColumn = -1;
  private readonly kernels: Kernels;
  private readonly entries: Buffer;
  private readonly mostKeys: number;
  /** For each column, how much its finds outweigh its misses. Below zero it stops looking. */
  private readonly credits: number[] = [];

  constructor(kernels: Kernels) {
    this.kernels = kernels;
    this.entries = Buffer.from(kernels.memory.buffer, kernels.ENTRIES.value);
    this.mostKeys = Math.min(kernels.MOST_ENTRIES.value, getHeapStatistics().heap_size_limit / HEAP_BYTES_FOR_A_KEY);
    kernels.forgetTexts();
  }

  /** Numbers the texts of a column of cells, unless they seldom repeat. */
  find(column: number, cell: number, stride: number, count: number): void {
    const { kernels, texts, credits } = this;
    const credit = credits[column] ?? TRIAL;
    if (credit < 0) return;
    const isKey = column === this.keyColumn;
    const found = kernels.findTexts(cell, stride, count, isKey ? this.mostKeys : MOST_STRINGS);
    const added = kernels.entryCount() - texts.length;
    if (added > 0) this.decode(added);
    const cost = added + kernels.lacked() * (isKey ? COST_OF_NO_ROOM_FOR_A_KEY : COST_OF_NO_ROOM);
    credits[column] = Math.min(16 * TRIAL, credit + found * WORTH_OF_A_FIND - cost);
  }

  private decode(count: number): void {
    const { entries, texts } = this;
    for (let at = texts.length * ENTRY_BYTES, end = at + count * ENTRY_BYTES; at < end; at += ENTRY_BYTES)
      texts.push(entries.toString('utf8', at, at + entries[at + ENTRY_BYTES - 1]!));
  }
}
