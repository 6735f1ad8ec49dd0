import { MiB } from '../../common/sizes.js';
import { cutText, type PackedStrings } from '../../records/packed-strings.js';
import { type Digits, LONGEST_PREFIX, type SortableColumn, storeFirstDigits } from './sort-digits.js';

/** The words that place one string. They lie together, so that finding it misses the cache once. */
const [PART, START, BYTES, UNITS, WORDS] = [0, 1, 2, 3, 4];
/** Past this, a native copy is worth its call. */
const LONG_STRING_BYTES = 256;
const MAX_JOINED_BYTES = 16 * MiB;

/**
 * A byte's place in the order of UTF-16, which differs from UTF-8's only in that U+E000 to U+FFFF, whose first bytes
 * are EE and EF, come after all else. Ranks start at 1, so that 0 can stand for the end of a string.
 */
const RANKS = Uint8Array.from({ length: 256 }, (_, byte) => (byte === 0xee || byte === 0xef ? byte + 9 : byte + 1));

/**
 * Strings that are sorted and gathered as the bytes that a shuffle brought. Decoded, millions of them would be
 * copied into the old generation and then visited at random; this way each is made only as it leaves.
 */
export class PackedColumn implements SortableColumn {
  private readonly parts: readonly Buffer[];
  private readonly views: readonly DataView[];
  private readonly places: Uint32Array;
  private longest = 0;
  private scratch = Buffer.alloc(0);

  constructor(parts: readonly PackedStrings[], length: number) {
    this.parts = parts.map(({ bytes }) => bytes);
    this.views = this.parts.map(viewOf);
    this.places = new Uint32Array(length * WORDS);
    let at = 0;
    for (const [index, part] of parts.entries()) at = this.place(part, index, at);
  }

  gather(positions: Uint32Array): string[] {
    const places = this.placesOf(positions);
    const lengths = new Uint32Array(positions.length);
    let [units, bytes] = [0, 0];
    for (let i = 0; i < lengths.length; i++) {
      units += lengths[i] = places[i * WORDS + UNITS]!;
      bytes += places[i * WORDS + BYTES]!;
    }
    if (bytes > MAX_JOINED_BYTES && positions.length > 1)
      return Array.from(positions).flatMap((position) => this.gather(Uint32Array.of(position)));
    if (bytes > this.scratch.length) this.scratch = Buffer.allocUnsafe(2 * bytes);
    this.prefetch(places);
    this.copyOut(places);
    return cutText(lengths, this.scratch.toString(units === bytes ? 'latin1' : 'utf8', 0, bytes));
  }

  compare(a: number, b: number): number {
    const { parts, places } = this;
    const [left, right] = [a * WORDS, b * WORDS];
    const [leftBytes, rightBytes] = [parts[places[left + PART]!]!, parts[places[right + PART]!]!];
    const shared = Math.min(places[left + BYTES]!, places[right + BYTES]!);
    for (let i = places[left + START]!, j = places[right + START]!, end = i + shared; i < end; i++, j++)
      if (leftBytes[i] !== rightBytes[j]) return RANKS[leftBytes[i]!]! - RANKS[rightBytes[j]!]!;
    return places[left + BYTES]! - places[right + BYTES]!;
  }

  digits(): Digits {
    return {
      count: Math.ceil(Math.min(this.longest, LONGEST_PREFIX) / 4),
      isExact: this.longest <= LONGEST_PREFIX,
      digit: storeFirstDigits(this.places.length / WORDS, (position, level) => this.readDigit(position, level)),
    };
  }

  private place({ lengths, byteLengths }: PackedStrings, part: number, from: number): number {
    const { places } = this;
    let at = from;
    for (let i = 0, start = 0; i < lengths.length; start += byteLengths[i++]!, at += WORDS) {
      places[at + PART] = part;
      places[at + START] = start;
      places[at + BYTES] = byteLengths[i]!;
      places[at + UNITS] = lengths[i]!;
      if (byteLengths[i]! > this.longest) this.longest = byteLengths[i]!;
    }
    return at;
  }

  /** The first loop takes the cache misses, for the reason that `prefetch` gives. */
  private placesOf(positions: Uint32Array): Uint32Array {
    const { places } = this;
    const chosen = new Uint32Array(positions.length * WORDS);
    for (let i = 0; i < positions.length; i++) chosen[i * WORDS + PART] = places[positions[i]! * WORDS + PART]!;
    for (let i = 0; i < positions.length; i++)
      for (let word = START; word < WORDS; word++) chosen[i * WORDS + word] = places[positions[i]! * WORDS + word]!;
    return chosen;
  }

  /** In a loop this short the processor waits for many cache misses at once; while copying, for one at a time. */
  private prefetch(places: Uint32Array): void {
    const { parts, scratch } = this;
    let seen = 0;
    for (let at = 0; at < places.length; at += WORDS) {
      const bytes = parts[places[at + PART]!]!;
      const start = places[at + START]!;
      const length = places[at + BYTES]!;
      if (length > 0) seen |= bytes[start]! | bytes[start + (length >> 1)]! | bytes[start + length - 1]!;
    }
    // Stored, or the engine would drop the reads.
    scratch[0] = seen;
  }

  private copyOut(places: Uint32Array): void {
    const { parts, views, scratch } = this;
    const target = viewOf(scratch);
    for (let at = 0, to = 0; at < places.length; at += WORDS) {
      const source = views[places[at + PART]!]!;
      let from = places[at + START]!;
      const end = from + places[at + BYTES]!;
      if (end - from > LONG_STRING_BYTES) {
        to += parts[places[at + PART]!]!.copy(scratch, to, from, end);
        continue;
      }
      // No eight bytes of UTF-8 are a `NaN`, whose bits the engine could change.
      for (; from + 8 <= end; from += 8, to += 8) target.setFloat64(to, source.getFloat64(from, true), true);
      while (from < end) target.setUint8(to++, source.getUint8(from++));
    }
  }

  private readDigit(position: number, level: number): number {
    const { places } = this;
    const at = position * WORDS;
    const bytes = this.parts[places[at + PART]!]!;
    const end = places[at + START]! + places[at + BYTES]!;
    let digit = 0;
    for (let i = places[at + START]! + level * 4, stop = i + 4; i < stop; i++)
      digit = (digit << 8) | (i < end ? RANKS[bytes[i]!]! : 0);
    return digit;
  }
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}
