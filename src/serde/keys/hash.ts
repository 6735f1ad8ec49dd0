import { asciiBytesOf } from './ascii-keys.js';
import { bytesOf, deeper, fieldNamesOf, Kind, kindOf } from './kinds.js';

const doubleBits = new DataView(new ArrayBuffer(8));

/**
 * A 32-bit hash on which equal keys agree. Strings, booleans, `null`, 32-bit integers, other numbers and 64-bit
 * bigints hash as the JVM's String, Boolean, null, Integer, Double and Long do.
 * Checkpoints keep their partitioner, so these values are a stored format.
 */
export function hashKey(key: unknown, depth = 0): number {
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'number') return hashNumber(key);
  switch (kindOf(key)) {
    case Kind.array: {
      const items = key as ArrayLike<unknown>;
      let hash = items.length;
      for (let i = 0; i < items.length; i++) hash = scramble(hash + hashKey(items[i], deeper(depth)));
      return hash;
    }
    case Kind.object: {
      const fields = key as Record<string, unknown>;
      return sumHashes(
        fieldNamesOf(fields),
        (name) => scramble(hashString(name)) ^ hashKey(fields[name], deeper(depth)),
      );
    }
    case Kind.map:
    case Kind.set:
      return sumHashes(key as Iterable<unknown>, (entry) => hashKey(entry, deeper(depth)));
    case Kind.boolean:
      return key ? 1231 : 1237;
    case Kind.bigint:
      return Number(BigInt.asIntN(32, (key as bigint) ^ ((key as bigint) >> 32n)));
    case Kind.date:
      return scramble(hashNumber((key as Date).getTime()));
    case Kind.bytes:
      return bytesOf(key).reduce((hash, byte) => (Math.imul(hash, 31) + byte) | 0, 1);
    case Kind.text:
      return hashString(String(key));
    default:
      return 0;
  }
}

/** Stores the `hashKey` of each. */
export function hashAll(keys: readonly unknown[], hashes: Int32Array): void {
  const bytes = typeof keys.at(0) === 'string' ? asciiBytesOf(keys) : undefined;
  for (let i = 0, at = 0; i < keys.length; i++)
    hashes[i] = bytes ? hashAscii(bytes, at, (at += (keys[i] as string).length)) : hashKey(keys.at(i));
}

/** Spreads every input bit over the result (the finaliser of MurmurHash3). */
export function scramble(hash: number): number {
  let h = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

function hashString(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

function hashAscii(bytes: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = bytes.getInt32(at);
    const pairs = Math.imul((word >> 8) & 0xff00ff, 31) + (word & 0xff00ff);
    hash = (Math.imul(hash, 31 * 31 * 31 * 31) + (pairs >> 16) * 31 * 31 + (pairs & 0xffff)) | 0;
  }
  for (; at < end; at++) hash = (Math.imul(hash, 31) + bytes.getUint8(at)) | 0;
  return hash;
}

function hashNumber(value: number): number {
  if ((value | 0) === value) return value | 0;
  if (Number.isNaN(value)) return 0x7ff80000;
  doubleBits.setFloat64(0, value);
  return doubleBits.getInt32(0) ^ doubleBits.getInt32(4);
}

/** A sum, so that order does not count. */
function sumHashes<T>(items: Iterable<T>, hashItem: (item: T) => number): number {
  let hash = 0;
  for (const item of items) hash = (hash + scramble(hashItem(item))) | 0;
  return hash;
}
