import { asciiBytesOf } from './ascii-keys.js';
import { scramble } from './hash.js';
import { MAX_WORDS, spellAscii, spellKey, spellString, UNSPELLED } from './spelling.js';
import { mix, tableHash } from './table-hash.js';

/*
 * A key's signature is three 32-bit words. The top byte of the third tells what they hold:
 * - up to 11: a Latin-1 string of that length, whole;
 * - `INTEGER`: a 32-bit integer;
 * - `SPELLED`, with a count below it: a hash of the key's spelling, and where in `words` that starts;
 * - `HASHED`: only a hash of the key;
 * - anything else: a spelling that is short enough to fit whole, such as a date's.
 * A fourth word holds the key's home in a table.
 */
export const SIGNATURE_WIDTH = 4;
export const INTEGER = 0x40 << 24;
export const HASHED = 0x41 << 24;
const SPELLED = 0x42 << 24;
const LONGEST_PACKED_STRING = 11;

let scratch = new Int32Array(0);
/** The spellings of the keys that were signed last. */
export let words = new Int32Array(MAX_WORDS);
let wordCount = 0;

/** The result is overwritten by the next call. */
export function signKeys(keys: readonly unknown[]): Int32Array {
  if (scratch.length < keys.length * SIGNATURE_WIDTH) scratch = new Int32Array(keys.length * SIGNATURE_WIDTH);
  wordCount = 0;
  // A loop for each common shape keeps each one's type feedback clean.
  const firstType = typeof keys.at(0);
  let done =
    firstType === 'number' ? signIntegers(keys, scratch) : firstType === 'string' ? signStrings(keys, scratch) : 0;
  for (; done < keys.length; done++) {
    const key = keys.at(done);
    if (typeof key === 'string') signString(key, scratch, done);
    else if (typeof key === 'number' && (key | 0) === key) sign(scratch, done, key | 0, 0, INTEGER);
    else signSpelling(key, spellKey(key, words, wordCount), scratch, done);
  }
  return scratch;
}

/** How many words its key's spelling has outside a signature. */
export function spelledLength(third: number): number {
  return (third & 0xff000000) === SPELLED ? third & 0xff : 0;
}

/** A multiple of the width, to be masked by the table's length. */
export function homeOf(first: number, second: number, third: number): number {
  return scramble(first ^ Math.imul(second, 0x9e3779b1) ^ Math.imul(third, 0x7feb352d)) << 2;
}

/** Gives how many keys it signed before one of another shape. */
function signIntegers(keys: readonly unknown[], out: Int32Array): number {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'number' || (key | 0) !== key) return i;
    sign(out, i, key | 0, 0, INTEGER);
  }
  return keys.length;
}

function signStrings(keys: readonly unknown[], out: Int32Array): number {
  const bytes = asciiBytesOf(keys);
  for (let i = 0, at = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'string') return i;
    if (!bytes || key.length <= LONGEST_PACKED_STRING) signString(key, out, i);
    else signSpelling(key, spellAscii(bytes, at, key.length, words, wordCount), out, i);
    at += key.length;
  }
  return keys.length;
}

function signString(key: string, out: Int32Array, position: number): void {
  const { length } = key;
  let first = 0;
  let second = 0;
  let third = 0;
  let bits = length <= LONGEST_PACKED_STRING ? 0 : 0xffff;
  for (let i = 0; i < length && bits <= 0xff; i++) {
    const unit = key.charCodeAt(i);
    bits |= unit;
    third = (third << 8) | (second >>> 24);
    second = (second << 8) | (first >>> 24);
    first = (first << 8) | unit;
  }
  if (bits <= 0xff) sign(out, position, first, second, third | (length << 24));
  else signSpelling(key, spellString(key, words, wordCount, wordCount + MAX_WORDS), out, position);
}

function signSpelling(key: unknown, end: number, out: Int32Array, position: number): void {
  if (end === UNSPELLED) return sign(out, position, tableHash(key, 0), 0, HASHED);
  const spelled = words;
  const start = wordCount;
  const count = end - start;
  if (count <= 3)
    return sign(
      out,
      position,
      count > 1 ? spelled[start + 1]! : 0,
      count > 2 ? spelled[start + 2]! : 0,
      spelled[start]!,
    );
  let hash = 0;
  for (let i = start; i < end; i++) hash = mix(hash, spelled[i]!);
  // Its home must not depend on where it starts.
  sign(out, position, hash, 0, SPELLED | count);
  out[position * SIGNATURE_WIDTH + 1] = start;
  wordCount = end;
  if (end + MAX_WORDS > spelled.length) (words = new Int32Array(2 * spelled.length)).set(spelled);
}

function sign(out: Int32Array, position: number, first: number, second: number, third: number): void {
  const at = position * SIGNATURE_WIDTH;
  out[at] = first;
  out[at + 1] = second;
  out[at + 2] = third;
  out[at + 3] = homeOf(first, second, third);
}
