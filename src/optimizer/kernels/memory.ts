// A page that is never touched takes no memory. The text comes first, so that an offset in it is an address.
const KiB = 1 << 10;
const MiB = 1 << 20;

/** A word for each byte of the text at most, and then as many again. */
export const MARKS = MiB;
export const LINES = 5 * MiB + 32 * KiB;
/** The fields that a scan of JSON looks for. */
export const FIELDS = 9 * MiB + 64 * KiB;
export const FIELDS_END = 10 * MiB - KiB;
/** The compiler's constants lie between those and these; see scripts/build-kernels.mjs. */
export const CELLS = 10 * MiB;
export const CELLS_END = 26 * MiB;
export const MOST_ENTRIES = 1 << 19;
export const ENTRIES = CELLS_END;
export const INDEX = 42 * MiB;

/**
 * A cell holds one field of one row: its start and end, or else a number in their place; and then a code.
 * A code from 0 up numbers a text that is known. scanning/cells.ts has the same codes.
 */
export const CELL_BYTES = 16;
/** A character for each byte. */
export const ASCII = -1;
/** It may hold other characters. */
export const WIDE = -2;
/** It holds an escape, or is JSON of another kind. */
export const OTHER = -3;
export const NUMBER = -4;
export const TRUE = -5;
export const FALSE = -6;
export const NULL = -7;
export const OBJECT = -8;
export const ABSENT = -9;

export const LF = 0x0a;
export const CR = 0x0d;

export function setCell(cell: i32, start: i32, end: i32, code: i32): void {
  store<i32>(cell, start);
  store<i32>(cell, end, 4);
  store<i32>(cell, code, 8);
}

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}
