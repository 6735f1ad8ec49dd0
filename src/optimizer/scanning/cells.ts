import { isAscii } from 'node:buffer';
import { MiB } from '../../common/sizes.js';
import { type Kernels, newKernels } from './kernels.js';
import { Strings } from './strings.js';

export const LONGEST_RUN = MiB - 128;
export const LF = 0x0a;
export const CR = 0x0d;
/** It is never in UTF-8, so it stands for no quote. */
export const NO_QUOTE = 0xff;

/** As in ../kernels/memory.ts, which says what a cell holds. */
export const [ASCII, WIDE, OTHER, NUMBER, TRUE, FALSE, NULL, OBJECT, ABSENT] = [-1, -2, -3, -4, -5, -6, -7, -8, -9];
const CELL_BYTES = 16;

/** One field of each line; with `isRest`, all from that field on. */
export interface Column {
  readonly field: number;
  readonly isRest?: boolean;
  readonly as: 'text' | 'number' | 'integer';
}

/** One run of UTF-8 in the kernels' memory, and the cells that they fill from it. Those are numbered row by row. */
export class Cells {
  readonly kernels: Kernels = newKernels();
  readonly bytes: Buffer;
  /** Field `k` of a line lies between `marks[first + k]` and the next mark, where `first` is the last mark of the line before. */
  readonly marks: Int32Array;
  /** After a leading 0, the index of each line's last mark; inverted if the line is not plain. */
  readonly lines: Int32Array;
  /** Four for each cell. */
  readonly words: Int32Array;
  /** Two for each cell. */
  readonly numbers: Float64Array;
  /** For each column of numbers, whether all in this run are 32-bit integers. */
  private readonly areWhole: boolean[] = [];
  strings: Strings;
  texts: readonly string[];
  loaded: Buffer | undefined;
  count = 0;
  length = 0;
  isAscii = true;
  private latin1: string | undefined;
  private reader: unknown;

  constructor() {
    const { memory, MARKS, LINES, CELLS, CELLS_END } = this.kernels;
    this.bytes = Buffer.from(memory.buffer, 0, MARKS.value);
    this.marks = new Int32Array(memory.buffer, MARKS.value, MiB + 1);
    this.lines = new Int32Array(memory.buffer, LINES.value, MiB + 1);
    this.words = new Int32Array(memory.buffer, CELLS.value, (CELLS_END.value - CELLS.value) / 4);
    this.numbers = new Float64Array(memory.buffer, CELLS.value, this.words.length / 2);
    this.strings = new Strings(this.kernels);
    this.texts = this.strings.texts;
    this.marks[0] = -1;
  }

  get capacity(): number {
    return this.words.length / 4;
  }

  /** The strings that are known stay from task to task, for as long as `reader` is the same. */
  startReading(reader: unknown): void {
    if (this.reader === reader) return;
    this.reader = reader;
    this.loaded = undefined;
    this.strings = new Strings(this.kernels);
    this.texts = this.strings.texts;
  }

  /** With `endsLine`, a last line that has no end gets one. */
  load(run: Buffer, endsLine: boolean): void {
    const { bytes } = this;
    bytes.set((this.loaded = run));
    this.length = run.length;
    if (endsLine && run[run.length - 1] !== LF) bytes[this.length++] = LF;
    bytes.fill(0xfe, this.length, this.length + 64);
    this.isAscii = isAscii(run);
    this.latin1 = undefined;
  }

  /** A last line that has no end is left out. */
  mark(separator: number, quote: number): void {
    this.lines[0] = 0;
    this.count = this.kernels.mark(this.length, separator, quote);
  }

  /** Fills a row of cells for each marked line. Gives false if there is no room. */
  cut(columns: readonly Column[], quote: number): boolean {
    const { kernels, count } = this;
    if (count * columns.length > this.capacity) return false;
    for (const [index, { field, isRest = false, as }] of columns.entries()) {
      const [cell, stride] = [this.addressOf(index), columns.length * CELL_BYTES];
      kernels.cutFields(cell, stride, count, field, isRest, quote, this.isAscii ? ASCII : WIDE);
      if (as === 'text') this.findTexts(index, columns.length, count);
      this.areWhole[index] = as !== 'text' && kernels.readNumbers(cell, stride, count, as === 'number') === 1;
    }
    return true;
  }

  /** Fills a cell for the text after each mark, from `first` on. */
  cutPieces(column: number, first: number, count: number): void {
    this.kernels.cutPieces(this.addressOf(first), count, this.isAscii ? ASCII : WIDE);
    this.strings.find(column, this.addressOf(first), CELL_BYTES, count);
  }

  findTexts(column: number, width: number, count: number): void {
    this.strings.find(column, this.addressOf(column), width * CELL_BYTES, count);
  }

  codeOf(cell: number): number {
    return this.words[4 * cell + 2]!;
  }

  /** `NaN` unless the field is plain digits. `row` is its row's first cell. The engine would box a whole number too, if it came straight from a double. */
  numberIn(row: number, column: number): number {
    const value = this.numbers[2 * (row + column)]!;
    return this.areWhole[column] === true ? value | 0 : value;
  }

  /** As it is written. */
  text(cell: number): string {
    const code = this.words[4 * cell + 2]!;
    return code >= 0 ? this.texts[code]! : this.decode(cell, code);
  }

  /** Where the field before a mark ends. In a plain line, a CR stands only before the line feed. */
  endAt(mark: number): number {
    const end = this.marks[mark]!;
    return end > 0 && this.bytes[end - 1] === CR ? end - 1 : end;
  }

  slice(start: number, end: number): string {
    const { bytes } = this;
    if (!this.isAscii) {
      for (let i = start; i < end; i++) if (bytes[i]! > 0x7f) return bytes.toString('utf8', start, end);
    }
    return this.sliceAscii(start, end);
  }

  private decode(cell: number, code: number): string {
    const start = this.words[4 * cell]!;
    const end = this.words[4 * cell + 1]!;
    return code === ASCII ? this.sliceAscii(start, end) : this.slice(start, end);
  }

  private sliceAscii(start: number, end: number): string {
    return (this.latin1 ??= this.bytes.toString('latin1', 0, this.length)).substring(start, end);
  }

  private addressOf(cell: number): number {
    return this.words.byteOffset + cell * CELL_BYTES;
  }
}
