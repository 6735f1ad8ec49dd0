import { Kind, kindOf } from './kinds.js';

/*
 * A key that is a primitive, a date or a short list of those can be spelled as 32-bit words, which are the same exactly
 * for equal keys. Comparing words reads one stretch of memory, where comparing keys follows a pointer for each part.
 * Each part starts with a word that holds its type in the top byte, and any length below.
 */
export const MAX_WORDS = 64;
export const UNSPELLED = -1;
const LATIN1 = 0x51 << 24;
const WIDE = 0x52 << 24;
const LIST = 0x53 << 24;
const INTEGER = 0x54 << 24;
const DOUBLE = 0x55 << 24;
const DATE = 0x56 << 24;
const BIGINT = 0x57 << 24;
const CONSTANT = 0x58 << 24;

const double = new Float64Array(1);
const long = new BigInt64Array(double.buffer);
const halves = new Int32Array(double.buffer);

/** Writes at `start`, where there must be room for `MAX_WORDS`, and gives the end; or `UNSPELLED` for any other key. */
export function spellKey(key: unknown, out: Int32Array, start: number): number {
  const limit = start + MAX_WORDS;
  if (typeof key !== 'object' || (!Array.isArray(key) && kindOf(key) !== Kind.array))
    return spellItem(key, out, start, limit);
  const items = key as ArrayLike<unknown>;
  out[start] = LIST | items.length;
  let at = start + 1;
  for (let i = 0; i < items.length && at !== UNSPELLED; i++) at = spellItem(items[i], out, at, limit);
  return at;
}

function spellItem(item: unknown, out: Int32Array, at: number, limit: number): number {
  if (typeof item === 'string') return spellString(item, out, at, limit);
  if (at + 3 > limit) return UNSPELLED;
  if (typeof item === 'number') {
    if ((item | 0) !== item) return spellDouble(DOUBLE, item, out, at);
    out[at] = INTEGER;
    out[at + 1] = item;
    return at + 2;
  }
  if (typeof item === 'bigint') {
    if (BigInt.asIntN(64, item) !== item) return UNSPELLED;
    long[0] = item;
    return spellHalves(BIGINT, out, at);
  }
  const kind = kindOf(item);
  if (kind === Kind.date) return spellDouble(DATE, (item as Date).getTime(), out, at);
  if (kind > Kind.boolean) return UNSPELLED;
  out[at] = CONSTANT | (item ? kind + 1 : kind);
  return at + 1;
}

export function spellString(text: string, out: Int32Array, start: number, limit: number): number {
  const { length } = text;
  if (start + 1 + ((length + 3) >> 2) > limit) return UNSPELLED;
  let at = start + 1;
  let bits = 0;
  let word = 0;
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i);
    bits |= unit;
    word = (word << 8) | unit;
    if ((i & 3) === 3) out[at++] = word;
  }
  if (bits > 0xff) return spellWideString(text, out, start, limit);
  if ((length & 3) !== 0) out[at++] = word;
  out[start] = LATIN1 | length;
  return at;
}

/** What `spellString` gives for a whole key, from its bytes. There must be four or more. */
export function spellAscii(bytes: DataView, from: number, length: number, out: Int32Array, start: number): number {
  if (1 + ((length + 3) >> 2) > MAX_WORDS) return UNSPELLED;
  let at = start;
  out[at++] = LATIN1 | length;
  for (let i = 0; i < length - 4; i += 4) out[at++] = bytes.getInt32(from + i);
  out[at++] = bytes.getInt32(from + length - 4);
  return at;
}

function spellWideString(text: string, out: Int32Array, start: number, limit: number): number {
  const { length } = text;
  if (start + 1 + ((length + 1) >> 1) > limit) return UNSPELLED;
  let at = start;
  out[at++] = WIDE | length;
  for (let i = 1; i < length; i += 2) out[at++] = text.charCodeAt(i - 1) | (text.charCodeAt(i) << 16);
  if (length & 1) out[at++] = text.charCodeAt(length - 1);
  return at;
}

function spellDouble(type: number, value: number, out: Int32Array, at: number): number {
  // NaN has many forms.
  if (Number.isNaN(value)) halves.fill(-1);
  else double[0] = value;
  return spellHalves(type, out, at);
}

function spellHalves(type: number, out: Int32Array, at: number): number {
  out[at] = type;
  out[at + 1] = halves[0]!;
  out[at + 2] = halves[1]!;
  return at + 3;
}
