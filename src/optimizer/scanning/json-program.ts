// Turns a shape into the table that ../kernels/json.ts follows, and the code that makes a record from the cells that it fills.
import type { Projection } from '../../io/formats/shortcuts.js';
import { ABSENT, type Cells, FALSE, NULL, NUMBER, OBJECT, OTHER, TRUE } from './cells.js';
import type { Field, Shape } from './json-shape.js';

export interface JsonProgram {
  /** Its addresses hold for `kernels.FIELDS`. */
  readonly table: Buffer;
  /** Of a row of cells. */
  readonly width: number;
  /** Those that most records are made from. */
  readonly usualColumns: readonly number[];
  /** Adds the record and the inverted offset of each line from `line` on. Gives the first line that is unusual. */
  loop(line: number, count: number, records: unknown[], starts: number[]): number;
}

/** A record whose line is just what saving it would write may be that line, in `lineField`, and the `wanted` fields. */
export interface KeptLine {
  readonly wanted: Projection;
  readonly lineField: string;
}

const ENTRY_BYTES = 16;
/** A longer loop would be too large for the engine to optimise. */
const MOST_CELLS = 150;
const MOST_KEPT = 64;

/** By their shape. A later task finds them optimised. */
const programs = new Map<string, JsonProgram | undefined>();

/** Gives nothing for a shape that is too large. `cells` must always be the same. */
export function programOf(shape: Shape, cells: Cells, kept?: KeptLine): JsonProgram | undefined {
  const key = JSON.stringify([shape, kept], (_, value: unknown) => (value instanceof Map ? [...value] : value));
  if (!programs.has(key)) {
    if (programs.size >= MOST_KEPT) programs.clear();
    programs.set(key, compile(shape, cells, kept));
  }
  return programs.get(key);
}

function compile(shape: Shape, cells: Cells, kept: KeptLine | undefined): JsonProgram | undefined {
  const fields = allFields(shape);
  const columnOf = (field: Field): number => 1 + fields.indexOf(field);
  const [width, table] = [1 + fields.length, tableOf(shape, cells.kernels.FIELDS.value, columnOf)];
  if (width > MOST_CELLS || table.length > cells.kernels.FIELDS_END.value - cells.kernels.FIELDS.value)
    return undefined;
  const [whole, slim] = [new RecordCode(columnOf), new RecordCode(columnOf)];
  let record = whole.of(shape, true);
  // An object puts names that are numbers first.
  const keepsLines = kept && !fields.some(({ name }) => /^\d/.test(name));
  if (keepsLines) {
    const code = slim.of(shape, kept.wanted, [`${JSON.stringify(kept.lineField)}: cells.text(row)`]);
    record = `${[`${codeAt(0)} !== ${ABSENT}`, ...slim.holdsNoWholeObject].join(' && ')} ? ${code} : ${record}`;
  }
  const source = `'use strict';
    const { words, lines } = cells;
    return (line, count, records, starts) => {
      const { texts } = cells;
      for (; line < count && lines[line] >= 0; line++) {
        const row = line * ${width};
        let code, ${Array.from({ length: whole.objects }, (_, n) => `o${n}`).join()};
        records.push(${record});
        starts.push(~lines[line]);
      }
      return line;
    };
    //# sourceURL=kindling-fused-loop`;
  const make = new Function('cells', 'valueOf', source) as (...parts: unknown[]) => JsonProgram['loop'];
  return { table, width, usualColumns: (keepsLines ? slim : whole).columns, loop: make(cells, valueOf) };
}

function allFields({ fields }: Shape): Field[] {
  return fields.flatMap((field) => [field, ...(field.shape ? allFields(field.shape) : [])]);
}

function tableOf({ fields, isClosed }: Shape, address: number, columnOf: (field: Field) => number): Buffer {
  const entries = Buffer.alloc(ENTRY_BYTES * (1 + fields.length));
  const parts: Buffer[] = [entries];
  let [end, required] = [address + entries.length, 0n];
  const place = (part: Buffer): number => (parts.push(part), (end += part.length) - part.length);
  for (const [index, field] of fields.entries()) {
    const spelling = Buffer.from(`${JSON.stringify(field.name).slice(1)}:`);
    const words = [
      place(spelling),
      spelling.length,
      columnOf(field),
      field.shape ? place(tableOf(field.shape, end, columnOf)) : 0,
    ];
    for (const [n, word] of words.entries()) entries.writeInt32LE(word, ENTRY_BYTES * (1 + index) + 4 * n);
    if (!field.isOptional) required |= 1n << BigInt(index);
  }
  entries.writeBigUInt64LE(required);
  entries.writeInt32LE(fields.length, 8);
  entries.writeInt32LE(Number(isClosed), 12);
  return Buffer.concat(parts);
}

function codeAt(column: number): string {
  return `words[4 * (row + ${column}) + 2]`;
}

/** Writes an expression for a record. Names enter it only as JSON strings. */
class RecordCode {
  readonly columns: number[] = [];
  /** Tests that no object goes where it could be changed unseen, which would leave the kept line behind. */
  readonly holdsNoWholeObject: string[] = [];
  objects = 0;
  private readonly columnOf: (field: Field) => number;

  constructor(columnOf: (field: Field) => number) {
    this.columnOf = columnOf;
  }

  of({ fields, isClosed }: Shape, wanted: Projection, properties: string[] = []): string {
    const object = `o${this.objects++}`;
    const assignments: string[] = [];
    for (const field of fields) {
      const part = wanted === true || wanted.get(field.name);
      if (!part) continue;
      const [key, column] = [JSON.stringify(field.name), this.columnOf(field)];
      this.columns.push(column);
      this.holdsNoWholeObject.push(
        ...(part === true ? [OTHER, OBJECT] : [OTHER]).map((code) => `${codeAt(column)} !== ${code}`),
      );
      const inner = field.shape ? `code === ${OBJECT} ? ${this.of(field.shape, part)} : ` : '';
      const value = `(code = ${codeAt(column)}, code >= 0 ? texts[code] : ${inner}valueOf(cells, row + ${column}, code))`;
      if (field.isOptional) assignments.push(`${codeAt(column)} !== ${ABSENT} && (${object}[${key}] = ${value})`);
      else if (isClosed && assignments.length > 0) assignments.push(`${object}[${key}] = ${value}`);
      else properties.push(`${key}: ${value}`);
    }
    return `(${[`${object} = { ${properties.join(', ')} }`, ...assignments, object].join(', ')})`;
  }
}

function valueOf(cells: Cells, cell: number, code: number): unknown {
  if (code > OTHER) return cells.text(cell);
  if (code === NUMBER) return unboxed(cells.numbers[2 * cell]!);
  return code === NULL ? null : code === TRUE ? true : code === FALSE ? false : JSON.parse(cells.text(cell));
}

function unboxed(value: number): number {
  return Object.is(value | 0, value) ? value | 0 : value;
}
