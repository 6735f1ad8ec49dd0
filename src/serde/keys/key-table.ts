import { detachKey } from '../values/detach.js';
import { averageSize } from '../values/estimate-size.js';
import { keysEqual } from './compare.js';
import { HASHED, homeOf, INTEGER, SIGNATURE_WIDTH, signKeys, spelledLength, words } from './signatures.js';

/** A signature, then the key's number plus one; 0 there marks a free slot. */
const SLOT_WIDTH = SIGNATURE_WIDTH;
const MAX_LOAD = 0.6;

/**
 * Numbers distinct keys 0, 1, 2… in the order first seen, comparing by value.
 *
 * It is an open-addressing table of signatures in one typed array. Finding a key that fits whole in its signature
 * touches a single cache line, and finding a spelled one a second; neither touches a heap object.
 */
export class KeyTable<K = unknown> {
  readonly keys: K[] = [];
  private slots = new Int32Array(64 * SLOT_WIDTH);
  /** The spellings that slots point to, end to end. */
  private spellings = new Int32Array(0);
  private spelledCount = 0;
  private indexes = new Int32Array(0);
  /** Keeps the engine from optimising away the reads that only warm the cache. */
  protected warmed = 0;

  get size(): number {
    return this.keys.length;
  }

  /** The table's own memory, without that of the keys. */
  get byteLength(): number {
    return this.slots.byteLength + this.spellings.byteLength;
  }

  /** An estimate of the table's memory and that of its keys together. */
  get bytesWithKeys(): number {
    return this.byteLength + this.size * (averageSize(this.keys) + 8);
  }

  indexOf(key: K, add: boolean): number {
    return this.indexAll([key], add)[0]!;
  }

  /**
   * Each key's number. An absent key is added if `add` is set, and gives -1 otherwise.
   * The result may be longer than `keys`, and is overwritten by the next call.
   * Keys that `areDecoded` keep nothing alive but each other, so they are copied only if most of them are not kept.
   */
  indexAll(keys: readonly K[], add: boolean, areDecoded = false): Int32Array {
    const [count, known] = [keys.length, this.size];
    if (this.indexes.length < count) this.indexes = new Int32Array(count);
    const signatures = signKeys(keys);
    // Most of a look-up is the wait for memory. These reads do not depend on each other, so they wait together.
    for (let start = 0; start < count; start += 256) {
      const end = Math.min(count, start + 256);
      this.warm(signatures, start, end);
      this.probeAll(keys, signatures, start, end, add);
    }
    if (this.size > known && !(areDecoded && 2 * (this.size - known) > count)) this.detachFrom(known);
    return this.indexes;
  }

  private detachFrom(first: number): void {
    const { keys } = this;
    for (let i = first; i < keys.length; i++) if (typeof keys.at(i) !== 'number') keys[i] = detachKey(keys[i] as K);
  }

  private warm(signatures: Int32Array, start: number, end: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let bits = 0;
    for (let i = start; i < end; i++) bits ^= slots[signatures[i * SIGNATURE_WIDTH + 3]! & mask]!;
    this.warmed = bits & 1;
  }

  private probeAll(keys: readonly K[], signatures: Int32Array, start: number, end: number, add: boolean): void {
    const { indexes } = this;
    let { slots } = this;
    for (let i = start; i < end; i++) {
      const first = signatures[i * SIGNATURE_WIDTH]!;
      const second = signatures[i * SIGNATURE_WIDTH + 1]!;
      const third = signatures[i * SIGNATURE_WIDTH + 2]!;
      const mask = slots.length - 1;
      let at = signatures[i * SIGNATURE_WIDTH + 3]! & mask;
      let index = slots[at + 3]! - 1;
      for (; index >= 0; index = slots[(at = (at + SLOT_WIDTH) & mask) + 3]! - 1) {
        if (slots[at] !== first || slots[at + 2] !== third) continue;
        if (third <= INTEGER ? slots[at + 1] === second : this.holds(at, keys.at(i), second, third)) break;
      }
      if (index < 0 && add) {
        // `at` leaves an array of doubles as it is, where indexing it here could box every number in it.
        index = this.insert(at, keys.at(i) as K, first, second, third);
        slots = this.slots;
      }
      indexes[i] = index;
    }
  }

  /** Whether a slot that agrees with a key on the first and third words is that key's. */
  private holds(at: number, key: unknown, second: number, third: number): boolean {
    const { slots, spellings } = this;
    if (third === HASHED) return keysEqual(this.keys[slots[at + 3]! - 1], key);
    const start = slots[at + 1]!;
    const length = spelledLength(third);
    if (length === 0) return start === second;
    const spelled = words;
    for (let i = 0; i < length; i++) if (spellings[start + i] !== spelled[second + i]) return false;
    return true;
  }

  private keepSpelling(from: number, length: number): number {
    const start = this.spelledCount;
    this.spelledCount += length;
    if (this.spelledCount > this.spellings.length) {
      const old = this.spellings;
      (this.spellings = new Int32Array(Math.ceil(1.5 * this.spelledCount) + 256)).set(old);
    }
    const { spellings } = this;
    const spelled = words;
    for (let i = 0; i < length; i++) spellings[start + i] = spelled[from + i]!;
    return start;
  }

  private insert(at: number, key: K, first: number, second: number, third: number): number {
    const { slots } = this;
    // An integer comes from its signature, so that -0 is kept as 0.
    const size = this.keys.push(third === INTEGER ? (first as K) : key);
    const length = spelledLength(third);
    slots[at] = first;
    slots[at + 1] = length > 0 ? this.keepSpelling(second, length) : second;
    slots[at + 2] = third;
    slots[at + 3] = size;
    if (size * SLOT_WIDTH > slots.length * MAX_LOAD) this.grow();
    return size - 1;
  }

  private grow(): void {
    const old = this.slots;
    const slots = (this.slots = new Int32Array(old.length * (old.length < 1 << 18 ? 4 : 2)));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += SLOT_WIDTH) {
      if (old[from + 3] === 0) continue;
      const third = old[from + 2]!;
      let at = homeOf(old[from]!, spelledLength(third) > 0 ? 0 : old[from + 1]!, third) & mask;
      while (slots[at + 3] !== 0) at = (at + SLOT_WIDTH) & mask;
      for (let word = 0; word < SLOT_WIDTH; word++) slots[at + word] = old[from + word]!;
    }
  }
}
