import { ASCII, byteAt, CELL_BYTES, CR, LF, LINES, MARKS, OTHER, setCell, WIDE } from './memory';

/**
 * Notes in `MARKS` the offset of each line feed, and of each separator outside quotes. For each line it notes in `LINES` the
 * index of its last mark, inverted if the line has a lone CR or quotes that are not well formed. Gives the number of lines.
 * The 64 bytes after `end` must be none of these characters.
 */
export function mark(end: i32, separator: i32, quote: i32): i32 {
  const separators = i8x16.splat(separator as i8);
  const quotes = i8x16.splat(quote as i8);
  let marks = 0;
  let lines = 0;
  let lineStart = 0;
  let isQuoted = 0;
  let isOdd = 0;
  for (let block = 0; block < end; block += 64) {
    let bits = specialIn(block, separators, quotes) | (specialIn(block + 16, separators, quotes) << 16);
    bits |= (specialIn(block + 32, separators, quotes) << 32) | (specialIn(block + 48, separators, quotes) << 48);
    for (; bits !== 0; bits &= bits - 1) {
      const at = block + (ctz(bits) as i32);
      const byte = byteAt(at);
      // A mark that does not count is overwritten by the next.
      store<i32>(marks << 2, at, MARKS + 4);
      if (byte === separator) {
        marks += isQuoted ^ 1;
      } else if (byte === LF) {
        store<i32>(++lines << 2, ++marks ^ -(isOdd | isQuoted), LINES);
        lineStart = at + 1;
        isOdd = isQuoted = 0;
      } else if (byte === CR) {
        if (byteAt(at + 1) !== LF) isOdd = 1;
      } else {
        // A quote opens at a field's start and closes at its end; two together stand for one.
        isQuoted ^= 1;
        const beside = isQuoted ? (at === lineStart ? LF : byteAt(at - 1)) : byteAt(at + 1);
        if (beside !== separator && beside !== quote && beside !== LF && beside !== CR) isOdd = 1;
      }
    }
  }
  return lines;
}

function specialIn(at: i32, separators: v128, quotes: v128): u64 {
  const bytes = v128.load(at);
  const ends = v128.or(i8x16.eq(bytes, i8x16.splat(LF as i8)), i8x16.eq(bytes, i8x16.splat(CR as i8)));
  return i8x16.bitmask(v128.or(ends, v128.or(i8x16.eq(bytes, separators), i8x16.eq(bytes, quotes)))) as u64;
}

/** Fills a column of cells with one field of each line, less its quotes; with `isRest`, all from that field on. A line that lacks it gets no text. `code` is that of an unquoted one. */
export function cutFields(cell: i32, stride: i32, count: i32, field: i32, isRest: bool, quote: i32, code: i32): void {
  for (let line = 0; line < count; line++, cell += stride) {
    const before = load<i32>(line << 2, LINES);
    const first = (before ^ (before >> 31)) + field;
    const last = load<i32>(line << 2, LINES + 4);
    if (first >= last) {
      setCell(cell, 0, 0, ASCII);
      continue;
    }
    const start = load<i32>(first << 2, MARKS) + 1;
    const end = endBefore(start, isRest ? last : first + 1);
    if (byteAt(start) === quote) setCell(cell, start + 1, end - 1, kindOf(start + 1, end - 1, quote));
    else setCell(cell, start, end, code);
  }
}

/** Fills a cell for the piece after each mark. */
export function cutPieces(first: i32, count: i32, code: i32): void {
  for (let index = 0; index < count; index++) {
    const start = load<i32>(index << 2, MARKS) + 1;
    const end = endBefore(start, index + 1);
    setCell(first + index * CELL_BYTES, start, end, code);
  }
}

/** In a plain line, a CR stands only before the line feed. */
function endBefore(start: i32, index: i32): i32 {
  const end = load<i32>(index << 2, MARKS);
  return end > start && byteAt(end - 1) === CR ? end - 1 : end;
}

function kindOf(start: i32, end: i32, quote: i32): i32 {
  let wide = 0;
  let quotes = 0;
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const inside = (1 << min(end - at, 16)) - 1;
    wide |= i8x16.bitmask(bytes) & inside;
    quotes |= i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(quote as i8))) & inside;
  }
  return quotes !== 0 ? OTHER : select(WIDE, ASCII, wide !== 0);
}
