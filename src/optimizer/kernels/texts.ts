// Numbers the distinct short texts. An entry holds one, padded with zeros, and its length in the last byte.
import { ENTRIES, INDEX, WIDE } from './memory';

const LONGEST = 31;
const FIRST_SLOTS = 1 << 12;
/** A larger table leaves the processor's cache. */
const MOST_NEAR_ENTRIES = 1 << 13;
const WARMED_AT_ONCE = 256;
const MASKS = memory.data<i64>([-1, -1, -1, -1, 0, 0, 0, 0]);

let entries = 0;
let lacking = 0;
/** Each slot of the index holds an entry's number plus one. */
let slots = FIRST_SLOTS;

export function entryCount(): i32 {
  return entries;
}

/** How many texts the last `findTexts` could not add. */
export function lacked(): i32 {
  return lacking;
}

export function forgetTexts(): void {
  memory.fill(INDEX, 0, slots << 2);
  entries = 0;
  slots = FIRST_SLOTS;
}

/** Gives each text in a column of cells its number, adding up to `most` entries. Returns how many were known. */
export function findTexts(cell: i32, stride: i32, count: i32, most: i32): i32 {
  let found = 0;
  lacking = 0;
  for (; count > 0; count--, cell += stride) {
    if (entries > MOST_NEAR_ENTRIES && count % WARMED_AT_ONCE === 0) warm(cell, stride, WARMED_AT_ONCE);
    if (load<i32>(cell, 8) < WIDE) continue;
    const start = load<i32>(cell);
    const length = load<i32>(cell, 4) - start;
    if (length > LONGEST) {
      lacking++;
      continue;
    }
    const low = lowOf(start, length);
    const high = highOf(start, length);
    let slot = homeOf(low, high);
    let id = idIn(slot);
    while (id >= 0 && !holds(id, low, high)) id = idIn((slot = (slot + 1) & (slots - 1)));
    if (id >= 0) found++;
    else if (entries < most) id = add(slot, low, high);
    else lacking++;
    if (id >= 0) store<i32>(cell, id, 8);
  }
  return found;
}

/** With no branch to mispredict, the processor waits for many cache misses at once. A cell's last word is spare. */
function warm(first: i32, stride: i32, count: i32): void {
  const end = first + count * stride;
  for (let cell = first; cell < end; cell += stride) {
    const isText = load<i32>(cell, 8) >= WIDE;
    const start = select(load<i32>(cell), 0, isText);
    const length = (load<i32>(cell, 4) - start) & LONGEST;
    store<i32>(cell, homeOf(lowOf(start, length), highOf(start, length)), 12);
  }
  for (let cell = first; cell < end; cell += stride) store<i32>(cell, idIn(load<i32>(cell, 12)), 12);
  for (let cell = first; cell < end; cell += stride)
    store<i32>(cell, load<i32>(ENTRIES + (load<i32>(cell, 12) << 5)), 12);
}

function lowOf(start: i32, length: i32): v128 {
  return v128.and(v128.load(start), v128.load(MASKS + 32 - length));
}

function highOf(start: i32, length: i32): v128 {
  return i8x16.replace_lane(v128.and(v128.load(start, 16), v128.load(MASKS + 48 - length)), 15, length as i8);
}

function homeOf(low: v128, high: v128): i32 {
  let hash = i64x2.extract_lane(low, 0) * 0x1e3779b97f4a7c15 + i64x2.extract_lane(low, 1) * 0x42b2ae3d27d4eb4f;
  hash ^= i64x2.extract_lane(high, 0) * 0x165667b19e3779f9 + i64x2.extract_lane(high, 1);
  return ((((hash ^ (hash >>> 29)) * 0x1e3779b97f4a7c15) >>> 40) as i32) & (slots - 1);
}

function idIn(slot: i32): i32 {
  return load<i32>(slot << 2, INDEX) - 1;
}

function holds(id: i32, low: v128, high: v128): bool {
  return !v128.any_true(
    v128.or(v128.xor(v128.load(id << 5, ENTRIES), low), v128.xor(v128.load(id << 5, ENTRIES + 16), high)),
  );
}

function add(slot: i32, low: v128, high: v128): i32 {
  v128.store(entries << 5, low, ENTRIES);
  v128.store(entries << 5, high, ENTRIES + 16);
  store<i32>(slot << 2, ++entries, INDEX);
  // A sparse index spares most look-ups a second try.
  if (entries * 4 > slots) grow();
  return entries - 1;
}

function grow(): void {
  memory.fill(INDEX, 0, slots << 2);
  slots *= 2;
  for (let id = 0; id < entries; id++) {
    let slot = homeOf(v128.load(id << 5, ENTRIES), v128.load(id << 5, ENTRIES + 16));
    while (idIn(slot) >= 0) slot = (slot + 1) & (slots - 1);
    store<i32>(slot << 2, id + 1, INDEX);
  }
}
