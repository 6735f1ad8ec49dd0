import { KindlingError } from '../../common/errors.js';
import { asBuffer } from '../../common/streams.js';

const TEXT_ENCODINGS = ['latin1', 'utf8', 'utf16le'] as const;
type TextEncoding = (typeof TEXT_ENCODINGS)[number];
const [ASCII, UTF8, UTF16] = [0, 1, 2];
const PAST_LATIN1 = /[\u0100-\uffff]/;

/** Appends little-endian numbers and length-prefixed text to a growing buffer. */
export class ByteWriter {
  private buffer: Buffer;
  /** How many bytes have been written. */
  length = 0;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  /** A non-negative safe integer, seven bits a byte. */
  count(value: number): void {
    this.reserve(8);
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.buffer[this.length++] = (rest & 0x7f) | 0x80;
    this.buffer[this.length++] = rest;
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  raw(view: ArrayBufferView): void {
    this.reserve(view.byteLength);
    this.buffer.set(asBuffer(view), this.length);
    this.length += view.byteLength;
  }

  bytes(view: ArrayBufferView): void {
    this.count(view.byteLength);
    this.raw(view);
  }

  text(value: string): void {
    const utf8Length = Buffer.byteLength(value);
    // UTF-8 cannot hold a lone surrogate.
    const encoding = utf8Length === value.length ? ASCII : value.isWellFormed() ? UTF8 : UTF16;
    const byteLength = encoding === UTF16 ? value.length * 2 : utf8Length;
    this.count(byteLength * 4 + encoding);
    this.reserve(byteLength);
    this.length += this.buffer.write(value, this.length, byteLength, TEXT_ENCODINGS[encoding]);
  }

  /** Like `text`, but as a byte for each character if they allow it. It is never stored. */
  narrowText(value: string): void {
    if (PAST_LATIN1.test(value)) return this.text(value);
    this.count(value.length * 4 + ASCII);
    this.reserve(value.length);
    this.length += this.buffer.write(value, this.length, 'latin1');
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + more + 64));
    this.buffer.copy(grown, 0, 0, this.length);
    this.buffer = grown;
  }
}

export function corruptValue(reason: string): KindlingError {
  return new KindlingError('CORRUPT_DATA', `Encoded values are damaged: ${reason}`);
}

/** Reads what `ByteWriter` wrote, and checks every length against the bytes that remain. */
export class ByteReader {
  private readonly buffer: Buffer;
  private position = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = asBuffer(bytes);
  }

  get remaining(): number {
    return this.buffer.length - this.position;
  }

  byte(): number {
    return this.buffer[this.advance(1)]!;
  }

  count(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 49; scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw corruptValue('a count does not end');
  }

  /** A count of things that each take at least one of the remaining bytes. */
  length(): number {
    return this.expect(this.count());
  }

  expect(byteCount: number): number {
    if (byteCount > this.remaining) throw corruptValue('a length points past the end');
    return byteCount;
  }

  double(): number {
    return this.buffer.readDoubleLE(this.advance(8));
  }

  /** A view, not a copy. */
  raw(byteCount: number): Buffer {
    return this.buffer.subarray(this.advance(byteCount), this.position);
  }

  bytes(): Buffer {
    return this.raw(this.count());
  }

  /** A copy with memory of its own, so that a typed array over it is aligned. */
  aligned(byteCount: number): ArrayBuffer {
    return new Uint8Array(this.raw(byteCount)).buffer;
  }

  text(): string {
    const header = this.count();
    return this.buffer.toString(encodingOf(header), this.advance(Math.floor(header / 4)), this.position);
  }

  /** What `text` would decode, as a view. */
  undecodedText(): { bytes: Buffer; encoding: TextEncoding } {
    const header = this.count();
    return { encoding: encodingOf(header), bytes: this.raw(Math.floor(header / 4)) };
  }

  private advance(byteCount: number): number {
    const start = this.position;
    this.position += this.expect(byteCount);
    return start;
  }
}

function encodingOf(textHeader: number): TextEncoding {
  const encoding = TEXT_ENCODINGS[textHeader % 4];
  if (!encoding) throw corruptValue('unknown text encoding');
  return encoding;
}
