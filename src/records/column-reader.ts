import { isAscii } from 'node:buffer';
import { type ByteReader, corruptValue } from '../serde/values/bytes.js';
import {
  type Column,
  ofDoubles,
  ofIntegers,
  ofRecords,
  ofStrings,
  ofTimes,
  ofTuples,
  ofValues,
  ofVariants,
} from './columns.js';
import { CONSTANTS, Layout, MAX_DEPTH, MAX_RECORD_WIDTH, VARIANT_COUNT } from './layouts.js';
import { cutText, delimitStrings, type LazyColumn } from './packed-strings.js';
import { type Cursor, rowMakerFor } from './row-makers.js';

export class ColumnReader {
  private readonly input: ByteReader;
  private readonly isTransient: boolean;
  private readonly readGeneral: (length: number) => unknown[];

  constructor(input: ByteReader, isTransient: boolean, readGeneral: (length: number) => unknown[]) {
    this.isTransient = isTransient;
    this.input = input;
    this.readGeneral = readGeneral;
  }

  /** Like `read`, but leaves a column of strings packed if it can. */
  readLazily(length: number): LazyColumn {
    const layout = this.input.byte();
    if (layout !== Layout.strings) return this.read(length, 0, layout);
    const lengths = this.readLengths(length);
    const { bytes, encoding } = this.input.undecodedText();
    const isPlain = encoding === 'latin1' && isAscii(bytes);
    const utf8 = encoding === 'latin1' && !isPlain ? Buffer.from(bytes.toString(encoding)) : bytes;
    const packed = encoding === 'utf16le' ? undefined : delimitStrings(utf8, lengths, isPlain);
    return packed ?? cutText(lengths, bytes.toString(encoding));
  }

  read(length: number, depth = 0, layout = this.input.byte()): unknown[] {
    return this.open(length, depth, layout).all();
  }

  open(length: number, depth = 0, layout = this.input.byte()): Column {
    const { input } = this;
    if (depth > MAX_DEPTH) throw corruptValue('columns nest too deeply');
    // Every layout takes a byte or more for each value.
    input.expect(length);
    switch (layout) {
      case Layout.general:
        return ofValues(this.readGeneral(length));
      case Layout.int32:
        return ofIntegers(new Int32Array(input.aligned(length * 4)));
      case Layout.float64:
        return ofDoubles(new Float64Array(input.aligned(length * 8)));
      case Layout.strings:
        return ofStrings(this.readLengths(length), input.text());
      case Layout.tuples:
        return ofTuples(Array.from({ length: this.readWidth() }, () => this.open(length, depth + 1)));
      case Layout.lists: {
        const lengths = this.readLengths(length);
        const items = this.read(sum(lengths), depth + 1);
        let end = 0;
        return ofValues(Array.from(lengths, (count) => items.slice(end, (end += count))));
      }
      case Layout.records:
        return this.openRecords(length, depth);
      default:
        return this.openTransient(length, depth, layout);
    }
  }

  private openTransient(length: number, depth: number, layout: number): Column {
    const { input } = this;
    switch (this.isTransient && layout) {
      case Layout.dates:
        return ofTimes(new Float64Array(input.aligned(length * 8)));
      case Layout.int64:
        return ofValues([...new BigInt64Array(input.aligned(length * 8))]);
      case Layout.shapes:
        return ofValues(this.readShapes(length, depth));
      case Layout.variants:
        return this.openVariants(length, depth);
      default:
        throw corruptValue(`unknown column layout ${layout}`);
    }
  }

  private openRecords(length: number, depth: number): Column {
    const names: string[] = [];
    const columns = Array.from({ length: this.readWidth() }, () => {
      names.push(this.input.text());
      return this.open(length, depth + 1);
    });
    if (names.includes('__proto__')) throw corruptValue('a column is named __proto__');
    return ofRecords(names, columns, length);
  }

  private readShapes(length: number, depth: number): unknown[] {
    const { input } = this;
    const names: string[] = [];
    const cursors = Array.from({ length: this.readWidth() }, (): Cursor => {
      names.push(input.text());
      return { values: this.read(input.count(), depth + 1), at: 0 };
    });
    const shapes = Array.from({ length: input.count() }, () => {
      const fields = [...input.bytes()];
      return { maker: rowMakerFor(fields.map((field) => names[field]!)), own: fields.map((field) => cursors[field]!) };
    });
    const shapeOfRow = input.raw(length);
    const rows = new Array<unknown>(length);
    for (let i = 0; i < length; i++) {
      const { maker, own } = shapes[shapeOfRow[i]!]!;
      rows[i] = maker.next(own);
    }
    return rows;
  }

  private openVariants(length: number, depth: number): Column {
    const variants = this.input.raw(length);
    const columns = Array.from({ length: VARIANT_COUNT }, (_, variant) => {
      const count = variant < CONSTANTS.length ? 0 : this.input.count();
      return count > 0 ? this.open(count, depth) : ofValues([]);
    });
    return ofVariants(variants, columns);
  }

  private readWidth(): number {
    const width = this.input.count();
    if (width === 0 || width > MAX_RECORD_WIDTH) throw corruptValue(`a row has ${width} fields`);
    return width;
  }

  private readLengths(count: number): Uint32Array {
    const { input } = this;
    return input.byte() === 1 ? new Uint32Array(input.raw(count)) : new Uint32Array(input.aligned(count * 4));
  }
}

function sum(numbers: Uint32Array): number {
  return numbers.reduce((total, each) => total + each, 0);
}
