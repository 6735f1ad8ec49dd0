// A Bloom filter of keys by their `hashKey`, with each key's bits in one word, so that a test waits for memory once.
import { hashAll, scramble } from './hash.js';

/** At two keys a word, about one absent key in sixty passes. */
const KEYS_PER_WORD = 2;

export function hashesOf(keys: readonly unknown[]): Int32Array {
  const hashes = new Int32Array(keys.length);
  hashAll(keys, hashes);
  return hashes;
}

/** Adds them to a sum that differs, almost surely, for keys that would make another filter. */
export function addHashes(sum: number, hashes: Int32Array): number {
  for (let i = 0; i < hashes.length; i++) sum = (sum + scramble(~hashes[i]!)) | 0;
  return sum;
}

export function makeKeyFilter(parts: readonly Int32Array[], count: number): Int32Array {
  const words = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(1, count / KEYS_PER_WORD))));
  for (const hashes of parts) addToFilter(words, hashes);
  return words;
}

export function mayHold(filter: Int32Array, hashOfKey: number): boolean {
  const hash = scramble(hashOfKey);
  const bits = bitsOf(hash);
  return (filter[hash & (filter.length - 1)]! & bits) === bits;
}

function addToFilter(words: Int32Array, hashes: Int32Array): void {
  for (let i = 0; i < hashes.length; i++) {
    const hash = scramble(hashes[i]!);
    words[hash & (words.length - 1)]! |= bitsOf(hash);
  }
}

function bitsOf(hash: number): number {
  const spread = Math.imul(hash ^ (hash >>> 16), 0x9e3779b1);
  return (1 << (spread >>> 27)) | (1 << (spread >>> 22)) | (1 << (spread >>> 17)) | (1 << (spread >>> 12));
}
