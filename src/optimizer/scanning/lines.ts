import type { LinePlan } from '../stage-optimization.js';
import { Cells, type Column, LF, LONGEST_RUN, NO_QUOTE } from './cells.js';

const OTHER_SPACES = [0x09, 0x0b, 0x0c];
/** From 0 up. */
const NUMBERS: number[] = [];

/** The cells of a column that have not been passed yet. */
export interface CellRange {
  readonly column: number;
  next: number;
  readonly end: number;
  readonly stride: number;
}

/** The lines of one run, as rewritten functions read them. */
export class Lines extends Cells {
  /** The batch that was last made. */
  batch: unknown[] = [];
  /** Its columns of text. */
  textRanges: CellRange[] = [];
  private columns: readonly Column[] = [];
  private stride = 0;

  /** For each line its number, or its text if it is not as `plan` assumes. Gives nothing if the run cannot be marked. */
  batchOf(run: Buffer, plan: LinePlan): unknown[] | undefined {
    this.textRanges = [];
    if (run.length > LONGEST_RUN || run.length === 0) return undefined;
    this.load(run, true);
    if (plan.isAnySpace && (!this.isAscii || OTHER_SPACES.some((space) => run.includes(space)))) return undefined;
    this.mark(plan.separator.charCodeAt(0), NO_QUOTE);
    const batch = this.numbered(plan);
    return batch && this.fillCells(plan) ? (this.batch = batch) : undefined;
  }

  override startReading(reader: unknown): void {
    this.textRanges = [];
    super.startReading(reader);
  }

  width(line: number): number {
    return this.lines[line + 1]! - this.lines[line]!;
  }

  line(line: number): string {
    return this.slice(this.start(line, 0), this.lineEnd(line));
  }

  field(line: number, column: number): string {
    return this.text(line * this.stride + column);
  }

  number(line: number, column: number): number {
    const value = this.numberIn(line * this.stride, column);
    return Number.isNaN(value) ? Number(this.written(line, column)) : value;
  }

  float(line: number, column: number): number {
    const value = this.numberIn(line * this.stride, column);
    return Number.isNaN(value) ? parseFloat(this.written(line, column)) : value;
  }

  integer(line: number, column: number, radix?: number): number {
    const value = this.numberIn(line * this.stride, column);
    return Number.isNaN(value) ? parseInt(this.written(line, column), radix) : value;
  }

  decimalInteger(line: number, column: number): number {
    return this.integer(line, column, 10);
  }

  /** With `isAnySpace`, separators that stand together count as one. */
  pieces(line: number, dropsEmpty: boolean, isAnySpace: boolean): string[] {
    const first = this.count * this.stride + this.lines[line]!;
    const last = first + this.width(line) - 1;
    const pieces = new Array<string>(last - first + 1);
    let count = 0;
    for (let cell = first; cell <= last; cell++) {
      const mayDrop = dropsEmpty || (isAnySpace && cell > first && cell < last);
      if (!mayDrop || this.words[4 * cell]! < this.words[4 * cell + 1]!) pieces[count++] = this.text(cell);
    }
    return count < pieces.length ? pieces.slice(0, count) : pieces;
  }

  private numbered({ leastFields, trims }: LinePlan): unknown[] | undefined {
    const { lines, count } = this;
    while (NUMBERS.length < count) NUMBERS.push(NUMBERS.length);
    const batch: unknown[] = NUMBERS.slice(0, count);
    for (let line = 0, first = 0, last; line < count; line++, first = last) {
      if ((last = lines[line + 1]!) < 0) return undefined;
      if (last - first < leastFields || (trims && this.mayHaveSpaceAround(line))) batch[line] = this.line(line);
    }
    return batch;
  }

  /** The pieces' cells follow those of the lines. */
  private fillCells({ columns, steps }: LinePlan): boolean {
    const stride = (this.stride = columns.length);
    const [end, pieces] = [this.count * stride, steps.at(-1)!.kind === 'pieces' ? this.lines[this.count]! : 0];
    if (end + pieces > this.capacity) return false;
    this.cut((this.columns = columns), NO_QUOTE);
    if (pieces > 0) {
      this.cutPieces(stride, end, pieces);
      this.textRanges.push({ column: stride, next: end, end: end + pieces, stride: 1 });
    }
    for (const [column, { as }] of columns.entries())
      if (as === 'text') this.textRanges.push({ column, next: column, end, stride });
    return true;
  }

  private written(line: number, column: number): string {
    const { field, isRest } = this.columns[column]!;
    return this.slice(this.start(line, field), isRest ? this.lineEnd(line) : this.endAt(this.lines[line]! + field + 1));
  }

  private start(line: number, field: number): number {
    return this.marks[this.lines[line]! + field]! + 1;
  }

  private lineEnd(line: number): number {
    return this.endAt(this.lines[line + 1]!);
  }

  private mayHaveSpaceAround(line: number): boolean {
    const [first, last] = [this.bytes[this.start(line, 0)]!, this.bytes[this.lineEnd(line) - 1] ?? LF];
    return first <= 0x20 || first > 0x7f || last <= 0x20 || last > 0x7f;
  }
}
