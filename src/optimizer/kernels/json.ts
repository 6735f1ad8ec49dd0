// Checks JSON Lines, and fills a cell for each field that is wanted. Whatever it is unsure of makes a line unusual.
// Each step gives the offset after what it passed, or `FAILED`. None passes a line feed, and the text ends in one.
import {
  ABSENT,
  ASCII,
  byteAt,
  CELL_BYTES,
  CELLS,
  CR,
  FALSE,
  FIELDS,
  LF,
  LINES,
  NULL,
  NUMBER,
  OBJECT,
  OTHER,
  setCell,
  TRUE,
  WIDE,
} from './memory';
import { plainNumber } from './numbers';

const FAILED = -1;
const MOST_DEPTH = 64;
/** More may need a bigint. */
const MOST_INTEGER_DIGITS = 15;
const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_BRACKET = 0x5b;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/*
 * scanning/json-program.ts lays out each object: a mask of the fields that it must have, their count, and whether it may have
 * only those and in their order. Then for each field: where its name is, with the closing quote and the colon; how long
 * that is; its cell in the row; and the object that it may hold, or 0.
 */
const OBJECT_BYTES = 16;
const FIELD_BYTES = 16;

/** The cells of the line. */
let row = 0;
/** Of the value that was passed last. */
let code = 0;
/** Whether the line so far is just what `JSON.stringify` would write. */
let isExact = false;

/**
 * Notes in `LINES` where each line starts, inverted if it is unusual, and then the end. Gives their number, or -1 past `most`.
 * A row's first cell gets the whole line, if that is exact.
 */
export function scanJson(end: i32, width: i32, most: i32): i32 {
  let count = 0;
  for (let start = 0; start < end; count++) {
    if (count === most) return -1;
    row = CELLS + count * width * CELL_BYTES;
    forget(width);
    isExact = true;
    let at = byteAt(start) === OPEN_BRACE ? passObject(start, FIELDS) : FAILED;
    if (isExact) setCell(row, start, at, ASCII);
    if (at >= 0) at = pastSpace(at);
    if (at >= 0 && byteAt(at) === CR) at++;
    const isUsual = at >= 0 && byteAt(at) === LF;
    store<i32>(count << 2, isUsual ? start : ~start, LINES);
    if (!isUsual) {
      forget(width);
      at = lineFeedFrom(start);
    }
    start = at + 1;
  }
  store<i32>(count << 2, end, LINES);
  return count;
}

function forget(width: i32): void {
  for (let cell = row; cell < row + width * CELL_BYTES; cell += CELL_BYTES) store<i32>(cell, ABSENT, 8);
}

function lineFeedFrom(at: i32): i32 {
  let bits = 0;
  while ((bits = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(LF as i8)))) === 0) at += 16;
  return at + ctz(bits);
}

function passObject(at: i32, object: i32): i32 {
  const count = load<i32>(object, 8);
  const isClosed = load<i32>(object, 12) !== 0;
  let seen: u64 = 0;
  let next = 0;
  at = pastSpace(at + 1);
  for (let isLast = byteAt(at) === CLOSE_BRACE; !isLast;) {
    if (byteAt(at) !== QUOTE) return FAILED;
    let index = isClosed ? next : 0;
    while (index < count && !hasName(at + 1, object + OBJECT_BYTES + index * FIELD_BYTES)) index++;
    if (index < count) {
      if ((seen >> (index as u64)) & 1) return FAILED;
      seen |= (1 as u64) << (index as u64);
      next = index + 1;
      const field = object + OBJECT_BYTES + index * FIELD_BYTES;
      at = takeValue(
        pastSpace(at + 1 + load<i32>(field, 4)),
        row + load<i32>(field, 8) * CELL_BYTES,
        load<i32>(field, 12),
      );
    } else {
      // With an escape, or a space before its colon, it could be a wanted name after all.
      at = isClosed ? FAILED : passString(at);
      if (at < 0 || code === OTHER || byteAt(at) !== 0x3a) return FAILED;
      at = passValue(pastSpace(at + 1), 0);
    }
    if (at < 0) return FAILED;
    at = pastSpace(at);
    isLast = byteAt(at) !== COMMA;
    if (!isLast) at = pastSpace(at + 1);
  }
  const required = load<u64>(object);
  return byteAt(at) === CLOSE_BRACE && (seen & required) === required ? at + 1 : FAILED;
}

function hasName(at: i32, field: i32): bool {
  let name = load<i32>(field);
  let left = load<i32>(field, 4);
  for (; left > 16; left -= 16, at += 16, name += 16)
    if (!i8x16.all_true(i8x16.eq(v128.load(at), v128.load(name)))) return false;
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(name)))) >= left;
}

function takeValue(start: i32, cell: i32, object: i32): i32 {
  if (object !== 0 && byteAt(start) === OPEN_BRACE) {
    store<i32>(cell, OBJECT, 8);
    return passObject(start, object);
  }
  const end = passValue(start, 0);
  if (end < 0) return FAILED;
  const margin = i32(code >= WIDE);
  setCell(cell, start + margin, end - margin, code);
  if (code !== NUMBER) return end;
  const number = plainNumber(start, end, true);
  if (isNaN(number)) store<i32>(cell, OTHER, 8);
  else store<f64>(cell, number);
  return end;
}

function passValue(at: i32, depth: i32): i32 {
  const first = byteAt(at);
  if (first === QUOTE) return passString(at);
  const word = load<u32>(at);
  code =
    word === 0x65757274
      ? TRUE
      : word === 0x6c6c756e
        ? NULL
        : word === 0x736c6166 && byteAt(at + 4) === 0x65
          ? FALSE
          : NUMBER;
  if (code !== NUMBER) return at + 4 + i32(code === FALSE);
  return first === OPEN_BRACE || first === OPEN_BRACKET ? passCollection(at, depth + 1) : passNumber(at);
}

function passCollection(at: i32, depth: i32): i32 {
  if (depth > MOST_DEPTH) return FAILED;
  const close = byteAt(at) + 2;
  // Its names may repeat, or be in another order than an object's.
  if (close === CLOSE_BRACE) isExact = false;
  at = pastSpace(at + 1);
  for (let isLast = byteAt(at) === close; !isLast;) {
    if (close === CLOSE_BRACE) {
      at = byteAt(at) === QUOTE ? passString(at) : FAILED;
      if (at < 0 || byteAt(at) !== 0x3a) return FAILED;
      at = pastSpace(at + 1);
    }
    at = passValue(at, depth);
    if (at < 0) return FAILED;
    at = pastSpace(at);
    isLast = byteAt(at) !== COMMA;
    if (!isLast) at = pastSpace(at + 1);
  }
  code = OTHER;
  return byteAt(at) === close ? at + 1 : FAILED;
}

function passString(at: i32): i32 {
  let wide = 0;
  let isEscaped = false;
  for (at++; ;) {
    const bytes = v128.load(at);
    const special = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE as i8)), i8x16.eq(bytes, i8x16.splat(BACKSLASH as i8)));
    const stops = i8x16.bitmask(v128.or(special, i8x16.lt_u(bytes, i8x16.splat(0x20))));
    wide |= i8x16.bitmask(bytes) & (stops ^ (stops - 1));
    at += ctz(stops | 0x10000);
    if (stops === 0) continue;
    if (byteAt(at) === QUOTE) break;
    at = byteAt(at) === BACKSLASH ? passEscape(at + 1) : FAILED;
    if (at < 0) return FAILED;
    isEscaped = true;
  }
  code = isEscaped ? OTHER : select(WIDE, ASCII, wide !== 0);
  return at + 1;
}

function passEscape(at: i32): i32 {
  const byte = byteAt(at);
  if (byte === 0x75 || byte === 0x2f) isExact = false;
  if (byte === 0x75) {
    for (let i = 1; i <= 4; i++)
      if (!isDigit(byteAt(at + i)) && (((byteAt(at + i) | 0x20) - 0x61) as u32) > 5) return FAILED;
    return at + 5;
  }
  const isLetter = byte === 0x62 || byte === 0x66 || byte === 0x6e || byte === 0x72 || byte === 0x74;
  return isLetter || byte === QUOTE || byte === BACKSLASH || byte === 0x2f ? at + 1 : FAILED;
}

function passNumber(start: i32): i32 {
  const first = start + i32(byteAt(start) === 0x2d);
  let at = byteAt(first) === 0x30 ? first + 1 : passDigits(first);
  if (at < 0 || at - first > MOST_INTEGER_DIGITS) return FAILED;
  if (byteAt(at) === 0x2e) {
    at = passDigits(at + 1);
    if (at < 0) return FAILED;
    // A tiny number is written with an exponent.
    if (byteAt(at - 1) === 0x30 || at - first > MOST_INTEGER_DIGITS + 1 || load<u32>(first, 2) === 0x30303030)
      isExact = false;
  } else if (first > start && byteAt(first) === 0x30) {
    isExact = false;
  }
  if ((byteAt(at) | 0x20) !== 0x65) return at;
  isExact = false;
  return passDigits(at + 1 + i32(byteAt(at + 1) === 0x2b || byteAt(at + 1) === 0x2d));
}

function passDigits(start: i32): i32 {
  let at = start;
  while (isDigit(byteAt(at))) at++;
  return at > start ? at : FAILED;
}

function isDigit(byte: i32): bool {
  return ((byte - 0x30) as u32) <= 9;
}

function pastSpace(at: i32): i32 {
  for (; byteAt(at) === 0x20; at++) isExact = false;
  return at;
}
