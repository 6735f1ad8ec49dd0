import type { KeyTable } from '../../serde/keys/key-table.js';
import type { CellRange, Lines } from './lines.js';

const BATCHES_AFTER_A_FAILURE = 32;

/** Does what `table.indexAll` does, but looks each numbered text up only once, if the keys come from one column of cells. */
export class KnownKeys {
  private readonly table: KeyTable;
  private readonly lines: Lines;
  private readonly texts: readonly string[];
  /** By a text's number plus one, its index in the table plus one. */
  private known = new Int32Array(0);
  private ids = new Int32Array(0);
  private indexes = new Int32Array(0);
  private guess = 0;
  private resting = 0;

  constructor(table: KeyTable, lines: Lines) {
    this.table = table;
    this.lines = lines;
    this.texts = lines.texts;
  }

  indexAll(keys: readonly unknown[]): Int32Array {
    const { lines } = this;
    // Another chain of the task may have taken the lines over, and numbers texts anew.
    const range = lines.texts === this.texts && lines.textRanges[this.guess % lines.textRanges.length];
    if (this.resting-- > 0 || !range || typeof keys.at(0) !== 'string') return this.table.indexAll(keys, true);
    this.makeRoom(keys.length);
    if (!this.findIds(keys, range)) {
      if (++this.guess % lines.textRanges.length === 0) this.resting = BATCHES_AFTER_A_FAILURE;
      return this.table.indexAll(keys, true);
    }
    lines.strings.keyColumn = range.column;
    const unknown = this.lookUp(keys.length);
    if (unknown.length > 0) this.learn(keys, unknown);
    return this.indexes;
  }

  /**
   * The keys are some of the cells, in order. A cell with no number may be any key's, and taking it for the next one
   * costs only that key's look-up. Tells whether any key has a number.
   */
  private findIds(keys: readonly unknown[], range: CellRange): boolean {
    const { ids } = this;
    const { words, texts } = this.lines;
    const { end, stride } = range;
    let [i, cell, signs] = [0, range.next, -1];
    for (; i < keys.length && cell < end; cell += stride) {
      const id = words[4 * cell + 2]!;
      // Unlike `===`, this does not wait for the string itself to be fetched.
      if (id < 0 || Object.is(texts[id], keys[i])) signs &= ids[i++] = id;
    }
    if (i < keys.length) return false;
    range.next = cell;
    return signs >= 0;
  }

  /** Gives the positions of the keys that are not known. */
  private lookUp(count: number): number[] {
    const { ids, known, indexes } = this;
    const unknown: number[] = [];
    let signs = 0;
    for (let i = 0; i < count; i++) signs |= indexes[i] = known[Math.max(0, ids[i]! + 1)]! - 1;
    for (let i = 0; signs < 0 && i < count; i++) if (indexes[i]! < 0) unknown.push(i);
    return unknown;
  }

  private learn(keys: readonly unknown[], unknown: readonly number[]): void {
    const { ids, known, indexes } = this;
    const found = this.table.indexAll(
      unknown.map((i) => keys[i]),
      true,
    );
    for (let n = 0; n < unknown.length; n++) {
      const i = unknown[n]!;
      indexes[i] = found[n]!;
      if (ids[i]! >= 0) known[ids[i]! + 1] = found[n]! + 1;
    }
  }

  private makeRoom(count: number): void {
    if (this.ids.length < count) [this.ids, this.indexes] = [new Int32Array(count), new Int32Array(count)];
    const old = this.known;
    if (old.length <= this.lines.texts.length) (this.known = new Int32Array(2 * this.lines.texts.length + 1)).set(old);
  }
}
