import { KiB } from '../../common/sizes.js';

/** For shorter keys, or fewer, joining them costs more than it saves. */
const [SHORTEST_MEAN, FEWEST] = [14, 8];
const bytes = Buffer.allocUnsafeSlow(256 * KiB);
const view = new DataView(bytes.buffer);

/**
 * The keys end to end, if they are long strings of ASCII: a word of these is read as quickly as one character of a string.
 * The next call overwrites them. Its first loop also lets the processor fetch many strings at once.
 */
export function asciiBytesOf(keys: readonly unknown[]): DataView | undefined {
  let total = 0;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'string') return undefined;
    total += key.length;
  }
  if (keys.length < FEWEST || total < keys.length * SHORTEST_MEAN || total > bytes.length) return undefined;
  const text = keys.join('');
  return Buffer.byteLength(text) === total && bytes.write(text, 'latin1') === total ? view : undefined;
}
