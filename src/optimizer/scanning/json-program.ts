// Turns a shape into the table that ../kernels/json.ts follows, and the code that makes a record from the cells that it fills.
import { ABSENT, type Cells, FALSE, NULL, NUMBER, OBJECT, OTHER, TRUE } from './cells.js';
import type { Shape } from './json-shape.js';

export interface JsonProgram {
  /** Its addresses hold for `kernels.FIELDS`. */
  readonly table: Buffer;
  /** Of a row of cells. */
  readonly width: number;
  /** Adds the record and the inverted offset of each line from `line` on. Gives the first line that is unusual. */
  loop(line: number, count: number, records: unknown[], starts: number[]): number;
}

const ENTRY_BYTES = 16;
/** A longer loop would be too large for the engine to optimise. */
const MOST_CELLS = 150;
const MOST_KEPT = 64;

/** By their shape. A later task finds them optimised. */
const programs = new Map<string, JsonProgram | undefined>();

/** Gives nothing for a shape that is too large. `cells` must always be the same. */
export function programOf(shape: Shape, cells: Cells): JsonProgram | undefined {
  const key = JSON.stringify(shape);
  if (!programs.has(key)) {
    if (programs.size >= MOST_KEPT) programs.clear();
    programs.set(key, compile(shape, cells));
  }
  return programs.get(key);
}

function compile(root: Shape, cells: Cells): JsonProgram | undefined {
  const { FIELDS, FIELDS_END } = cells.kernels;
  const parts: Buffer[] = [];
  const objects: string[] = [];
  let [end, width] = [FIELDS.value, 0];
  const place = (part: Buffer): number => (parts.push(part), (end += part.length) - part.length);

  /** Names enter the code only as JSON strings. */
  function layOut({ fields, isClosed }: Shape): { address: number; code: string } {
    const entries = Buffer.alloc(ENTRY_BYTES * (1 + fields.length));
    const address = place(entries);
    const object = `o${objects.length}`;
    objects.push(object);
    const [properties, assignments] = [[] as string[], [] as string[]];
    let required = 0n;
    for (const [index, { name, isOptional, shape }] of fields.entries()) {
      const [key, column] = [JSON.stringify(name), width++];
      const spelling = Buffer.from(`${key.slice(1)}:`);
      const inner = shape && layOut(shape);
      for (const [n, word] of [place(spelling), spelling.length, column, inner?.address ?? 0].entries())
        entries.writeInt32LE(word, ENTRY_BYTES * (1 + index) + 4 * n);
      const [code, plain] = [
        `words[4 * (row + ${column}) + 2]`,
        `(code >= 0 ? texts[code] : valueOf(cells, row + ${column}, code))`,
      ];
      const value = `(code = ${code}, ${inner ? `code === ${OBJECT} ? ${inner.code} : ` : ''}${plain})`;
      if (isOptional) assignments.push(`${code} !== ${ABSENT} && (${object}[${key}] = ${value})`);
      else if (isClosed && assignments.length > 0) assignments.push(`${object}[${key}] = ${value}`);
      else properties.push(`${key}: ${value}`);
      if (!isOptional) required |= 1n << BigInt(index);
    }
    entries.writeBigUInt64LE(required);
    entries.writeInt32LE(fields.length, 8);
    entries.writeInt32LE(Number(isClosed), 12);
    return { address, code: `(${[`${object} = { ${properties.join(', ')} }`, ...assignments, object].join(', ')})` };
  }

  const { code } = layOut(root);
  if (width > MOST_CELLS || end > FIELDS_END.value) return undefined;
  const source = `'use strict';
    const { words, lines } = cells;
    return (line, count, records, starts) => {
      const { texts } = cells;
      for (; line < count && lines[line] >= 0; line++) {
        const row = line * ${width};
        let code, ${objects.join()};
        records.push(${code});
        starts.push(~lines[line]);
      }
      return line;
    };
    //# sourceURL=kindling-fused-loop`;
  const make = new Function('cells', 'valueOf', source) as (...parts: unknown[]) => JsonProgram['loop'];
  return { table: Buffer.concat(parts), width, loop: make(cells, valueOf) };
}

function valueOf(cells: Cells, cell: number, code: number): unknown {
  if (code > OTHER) return cells.text(cell);
  if (code === NUMBER) return cells.numbers[2 * cell];
  return code === NULL ? null : code === TRUE ? true : code === FALSE ? false : JSON.parse(cells.text(cell));
}
