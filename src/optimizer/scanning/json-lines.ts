// Reads the usual lines of JSON from their bytes: one object each, that has the fields that earlier ones had.
import type { Projection, UsualLines } from '../../io/formats/shortcuts.js';
import { type Cells, LONGEST_RUN } from './cells.js';
import { type JsonProgram, type KeptLine, programOf } from './json-program.js';
import { learnShape, type Shape, shapeFor } from './json-shape.js';

/** How many unusual lines of one run are learnt from, and in how many runs. */
const [MOST_SAMPLES, MOST_LESSONS] = [8, 32];
/** Then, a run with fewer usual lines than this share is followed by some that are not scanned. */
const [LEAST_USEFUL_SHARE, RUNS_AFTER_A_FAILURE] = [0.25, 16];

export function jsonLines(wanted: Projection, cells: Cells, lineField: string): UsualLines | undefined {
  const kept = wanted !== true && wanted.has(lineField) ? { wanted, lineField } : undefined;
  const shape = shapeFor(kept ? true : wanted);
  if (!shape) return undefined;
  cells.startReading(JSON.stringify(shape));
  return new JsonLines(shape, cells, kept);
}

class JsonLines implements UsualLines {
  private readonly shape: Shape;
  private readonly cells: Cells;
  private readonly kept: KeptLine | undefined;
  private program: JsonProgram | undefined;
  private lessons = 0;
  private resting = 0;

  constructor(shape: Shape, cells: Cells, kept: KeptLine | undefined) {
    this.kept = kept;
    this.shape = shape;
    this.cells = cells;
    this.program = programOf(shape, cells, kept);
  }

  read(run: Buffer, records: unknown[], starts: number[], parse: (start: number, end: number) => boolean): boolean {
    const { cells } = this;
    if (run.length > LONGEST_RUN || this.resting-- > 0) return false;
    cells.load(run, true);
    let count = this.scan();
    if (count > 0 && this.lessons < MOST_LESSONS && this.learn(count)) count = this.scan();
    if (count < 0) return false;
    const { width, usualColumns, loop } = this.program!;
    for (const column of usualColumns) cells.findTexts(column, width, count);
    let unusual = 0;
    for (let line = 0; (line = loop(line, count, records, starts)) < count;) {
      const start = this.startOf(line);
      for (; line < count && cells.lines[line]! < 0; line++) unusual++;
      if (!parse(start, this.startOf(line))) break;
    }
    if (this.lessons >= MOST_LESSONS && count - unusual < count * LEAST_USEFUL_SHARE)
      this.resting = RUNS_AFTER_A_FAILURE;
    return true;
  }

  /** Gives the number of lines, or -1. */
  private scan(): number {
    const { cells, program } = this;
    if (!program) return -1;
    const { kernels } = cells;
    new Uint8Array(kernels.memory.buffer).set(program.table, kernels.FIELDS.value);
    return kernels.scanJson(cells.length, program.width, cells.capacity / program.width);
  }

  /** Tells whether that has changed the program. */
  private learn(count: number): boolean {
    const { cells, program } = this;
    let samples = 0;
    for (let line = 0; line < count && samples < MOST_SAMPLES; line++) {
      if (cells.lines[line]! >= 0) continue;
      samples++;
      try {
        learnShape(this.shape, JSON.parse(cells.slice(this.startOf(line), this.startOf(line + 1))));
      } catch {
        // The general path reports it.
      }
    }
    if (samples === 0) return false;
    this.lessons++;
    this.program = programOf(this.shape, cells, this.kept);
    return this.program !== program;
  }

  private startOf(line: number): number {
    const start = this.cells.lines[line]!;
    return start ^ (start >> 31);
  }
}
