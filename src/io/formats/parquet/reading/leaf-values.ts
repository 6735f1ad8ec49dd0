import { isAscii, isUtf8 } from 'node:buffer';
import { DAY_NANOS, EPOCH_JULIAN_DAY } from '../../table/calendar.js';
import { type Integer, joinHalves, readSignedBytes } from '../../table/integers.js';
import {
  dateReader,
  decimalReader,
  instantReader,
  integerReader,
  type Reading,
  timeReader,
  timestampReader,
  uuidText,
  warnOfInvalidText,
} from '../../table/read-values.js';
import type { Column } from '../../table/records.js';
import { isInstant } from '../../table/schema.js';
import { viewOf } from '../bits.js';
import { type RawValues, widthOf } from './encodings.js';
import type { Leaf } from './file-schema.js';

/** How a leaf's stored values become those of records. */
export interface LeafValues {
  /** The values from `from` up to `to`, in a form that rows may share; so a dictionary is converted once. */
  convert(raw: RawValues, from: number, to: number): Column;
  /** Makes each row an object of its own from those, where values are objects. */
  readonly own?: (shared: Column) => unknown[];
}

type Convert = LeafValues['convert'];

export function leafValuesOf(leaf: Leaf, reading: Reading): LeafValues {
  const convert = converterOf(leaf, reading);
  if (reading.as === 'string') return { convert };
  if (leaf.type.kind === 'binary') return { convert, own: copyBuffers };
  if (!isInstant(leaf.type)) return { convert };
  return reading.sharesValues ? { convert: (...range) => makeDates(convert(...range)) } : { convert, own: makeDates };
}

function converterOf(leaf: Leaf, reading: Reading): Convert {
  const { annotation, physical } = leaf;
  const width = widthOf(leaf);
  const integers = (read: ((value: Integer) => unknown) | undefined): Convert => {
    const isUnsigned = annotation.kind === 'integer' && !annotation.isSigned;
    const stored =
      physical === 'int32'
        ? numbers(isUnsigned ? Uint32Array : Int32Array)
        : physical === 'int64'
          ? longs(isUnsigned)
          : eachValue(width, readSignedBytes);
    return read ? (raw, from, to) => mapColumn(stored(raw, from, to) as ArrayLike<Integer>, read) : stored;
  };
  switch (annotation.kind) {
    case 'null':
      return (_, from, to) => Array(to - from).fill(null);
    case 'string':
      return strings(width, reading);
    case 'uuid':
      return eachValue(width, uuidText);
    case 'float16':
      return eachValue(width, (bytes, start) => halfFloat(bytes.readUInt16LE(start)));
    case 'decimal':
      return integers(decimalReader(annotation.scale, reading));
    case 'date':
      return integers(dateReader(reading) as (day: Integer) => unknown);
    case 'time':
      return integers(timeReader(annotation.digits));
    case 'timestamp':
      return integers(timestampReader(annotation.digits, annotation.isUtc, reading));
  }
  switch (physical) {
    case 'boolean':
      return booleans;
    case 'int32':
    case 'int64':
      return integers(integerReader(reading));
    case 'int96':
      return int96s(reading);
    case 'float':
      return numbers(Float32Array);
    case 'double':
      return numbers(Float64Array);
    default:
      if (reading.as === 'string') return strings(width, reading);
      return eachValue(width, (bytes, start, end) => bytes.subarray(start, end));
  }
}

interface NumberArrayClass {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBufferLike, offset: number, length: number): ArrayLike<number>;
}

function numbers(Numbers: NumberArrayClass): (raw: RawValues, from: number, to: number) => ArrayLike<number> {
  const width = Numbers.BYTES_PER_ELEMENT;
  return ({ bytes }, from, to) => {
    const part = bytes.subarray(from * width, to * width);
    // A typed array must start at a multiple of its width.
    const aligned = part.byteOffset % width === 0 ? part : new Uint8Array(part);
    return new Numbers(aligned.buffer, aligned.byteOffset, to - from);
  };
}

function longs(isUnsigned: boolean): Convert {
  return ({ bytes }, from, to) => {
    const view = viewOf(bytes);
    const values: Integer[] = Array(to - from);
    for (let i = from; i < to; i++) {
      const high = view.getInt32(8 * i + 4, true);
      values[i - from] = joinHalves(isUnsigned ? high >>> 0 : high, view.getUint32(8 * i, true));
    }
    return values;
  };
}

function booleans({ bytes }: RawValues, from: number, to: number): Column {
  const values: boolean[] = Array(to - from);
  for (let i = from; i < to; i++) values[i - from] = ((bytes[i >>> 3]! >> (i & 7)) & 1) === 1;
  return values;
}

function int96s(reading: Reading): Convert {
  const read = instantReader(9, true, reading);
  return eachValue(12, (bytes, start) => {
    const nanos = bytes.readInt32LE(start + 4) * 2 ** 32 + bytes.readUInt32LE(start);
    // Some writers let the nanoseconds run outside their day.
    const days = Math.floor(nanos / DAY_NANOS);
    return read(bytes.readInt32LE(start + 8) - EPOCH_JULIAN_DAY + days, nanos - days * DAY_NANOS);
  });
}

function strings(width: number, reading: Reading): Convert {
  const decodeEach = eachValue(width, (bytes, start, end) => {
    const text = bytes.toString('utf8', start, end);
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) warnOfInvalidText(reading);
    return text;
  });
  return (raw, from, to) => {
    const { bytes, bounds } = raw;
    if (!bounds || from === to) return decodeEach(raw, from, to);
    const start = bounds[2 * from]!;
    const all = bytes.subarray(start, bounds[2 * to - 1]);
    if (!isAscii(all)) return decodeEach(raw, from, to);
    // Cutting one string is several times faster than decoding many.
    const text = all.toString('latin1');
    const values: string[] = Array(to - from);
    for (let i = from; i < to; i++) values[i - from] = text.slice(bounds[2 * i]! - start, bounds[2 * i + 1]! - start);
    return values;
  };
}

function eachValue(width: number, read: (bytes: Buffer, start: number, end: number) => unknown): Convert {
  return ({ bytes, bounds }, from, to) => {
    const values: unknown[] = Array(to - from);
    for (let i = from; i < to; i++)
      values[i - from] = bounds
        ? read(bytes, bounds[2 * i]!, bounds[2 * i + 1]!)
        : read(bytes, i * width, (i + 1) * width);
    return values;
  };
}

function mapColumn<T>(column: ArrayLike<T>, f: (value: T) => unknown): unknown[] {
  const values: unknown[] = Array(column.length);
  for (let i = 0; i < values.length; i++) values[i] = f(column[i]!);
  return values;
}

function makeDates(millis: Column): Date[] {
  const dates: Date[] = Array(millis.length);
  for (let i = 0; i < dates.length; i++) dates[i] = new Date(millis[i] as number);
  return dates;
}

function copyBuffers(views: Column): unknown[] {
  return mapColumn(views as ArrayLike<Buffer>, (view) => Buffer.from(view));
}

function halfFloat(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 0x1f, bits & 0x3ff];
  if (exponent === 0x1f) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (0x400 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}
