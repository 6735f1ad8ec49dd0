import { compileFunction } from 'node:vm';

/** A column, and how far it has been read. */
export interface Cursor {
  readonly values: readonly unknown[];
  at: number;
}

/** Makes rows of one shape from the columns of its fields. */
export interface RowMaker {
  all(columns: readonly (readonly unknown[])[], length: number): object[];
  at(columns: readonly { at(index: number): unknown }[], index: number): object;
  /** For rows of several shapes, which each take the next value of the fields that they have. */
  next(cursors: readonly Cursor[]): object;
}

/** Objects that serve as dictionaries have a new shape each time, and would not repay compiling. */
const MAX_COMPILED_SHAPES = 1024;
const compiled = new Map<string, RowMaker>();

/**
 * Each shape gets code of its own with an object literal, which the engine allocates whole and with one hidden class.
 * Shared code would look each name up for each row. No name may be `__proto__`, which a literal takes for the prototype.
 */
export function rowMakerFor(names: readonly string[]): RowMaker {
  const shape = JSON.stringify(names);
  if (!compiled.has(shape) && compiled.size < MAX_COMPILED_SHAPES) compiled.set(shape, compileMaker(names));
  return compiled.get(shape) ?? generalMaker(names);
}

function compileMaker(names: readonly string[]): RowMaker {
  const literal = (valueOf: (field: number) => string): string =>
    `{ ${names.map((name, field) => `${JSON.stringify(name)}: ${valueOf(field)}`).join(', ')} }`;
  const locals = names.map((_, field) => `const c${field} = columns[${field}];`).join(' ');
  const source = `'use strict'; return {
    all(columns, length) {
      ${locals}
      const rows = new Array(length);
      for (let i = 0; i < length; i++) rows[i] = ${literal((field) => `c${field}[i]`)};
      return rows;
    },
    at(columns, index) {
      ${locals}
      return ${literal((field) => `c${field}.at(index)`)};
    },
    next(columns) {
      ${locals}
      return ${literal((field) => `c${field}.values[c${field}.at++]`)};
    },
  };`;
  return compileFunction(source, [], { filename: 'kindling-row-maker' })() as RowMaker;
}

function generalMaker(names: readonly string[]): RowMaker {
  const make = (valueOf: (field: number) => unknown): object => {
    const row: Record<string, unknown> = {};
    for (let field = 0; field < names.length; field++) row[names[field]!] = valueOf(field);
    return row;
  };
  return {
    all: (columns, length) => Array.from({ length }, (_, i) => make((field) => columns[field]![i])),
    at: (columns, index) => make((field) => columns[field]!.at(index)),
    next: (cursors) => make((field) => cursors[field]!.values[cursors[field]!.at++]),
  };
}
