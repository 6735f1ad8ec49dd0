import { MiB } from '../common/sizes.js';
import type { ByteWriter } from '../serde/values/bytes.js';
import { isMatch } from '../serde/values/hidden-fields.js';
import { CONSTANTS, Layout, MAX_DEPTH, Variant, VARIANT_COUNT } from './layouts.js';
import { isPlainObject, splitRows } from './split-rows.js';

const MAX_TUPLE_WIDTH = 16;
/** Below this, the general encoding is as quick. */
const MIN_LENGTH = 4;
const MAX_JOINED_TEXT = 16 * MiB;

type Column = readonly unknown[];

/** Writes values field by field, and hands any column that has no layout to `writeGeneral`. */
export class ColumnWriter {
  private readonly out: ByteWriter;
  private readonly writeGeneral: (values: Column) => void;
  /** Whether it may use the layouts that are never stored. */
  private readonly isTransient: boolean;

  constructor(out: ByteWriter, isTransient: boolean, writeGeneral: (values: Column) => void) {
    this.isTransient = isTransient;
    this.out = out;
    this.writeGeneral = writeGeneral;
  }

  /** Lists are flattened at one level only: in a cyclic graph, each further level would multiply the column. */
  write(values: Column, depth = 0, inList = false): void {
    if (values.length < MIN_LENGTH) return this.writeWhole(values);
    if (this.writeRegular(values, depth, inList)) return;
    if (!this.isTransient || !this.writeVariants(values, depth, inList)) this.writeWhole(values);
  }

  /** Writes each value in the general encoding, whatever its shape. */
  writeWhole(values: Column): void {
    this.out.byte(Layout.general);
    this.writeGeneral(values);
  }

  private writeRegular(values: Column, depth: number, inList: boolean): boolean {
    const first = values[0];
    if (typeof first === 'number') return this.writeNumbers(values);
    if (typeof first === 'string') return this.writeStrings(values);
    if (typeof first === 'bigint') return this.isTransient && this.writeBigInts(values);
    if (isDate(first)) return this.isTransient && this.writeDates(values);
    if (depth >= MAX_DEPTH) return false;
    return Array.isArray(first) ? this.writeArrays(values, depth, inList) : this.writeRecords(values, depth, inList);
  }

  private writeNumbers(values: Column): boolean {
    const integers = new Int32Array(values.length);
    let i = 0;
    for (; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== 'number' || (value | 0) !== value || Object.is(value, -0)) break;
      integers[i] = value;
    }
    if (i === values.length) {
      this.out.byte(Layout.int32);
      this.out.raw(integers);
      return true;
    }
    const doubles = new Float64Array(values.length);
    for (i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== 'number') return false;
      doubles[i] = value;
    }
    this.out.byte(Layout.float64);
    this.out.raw(doubles);
    return true;
  }

  private writeBigInts(values: Column): boolean {
    const integers = new BigInt64Array(values.length);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== 'bigint' || BigInt.asIntN(64, value) !== value) return false;
      integers[i] = value;
    }
    this.out.byte(Layout.int64);
    this.out.raw(integers);
    return true;
  }

  private writeDates(values: Column): boolean {
    const times = new Float64Array(values.length);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (!isDate(value)) return false;
      times[i] = value.getTime();
    }
    this.out.byte(Layout.dates);
    this.out.raw(times);
    return true;
  }

  private writeStrings(values: Column): boolean {
    const lengths = new Uint32Array(values.length);
    let total = 0;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value !== 'string') return false;
      total += lengths[i] = value.length;
    }
    if (total > MAX_JOINED_TEXT) return false;
    this.out.byte(Layout.strings);
    this.writeLengths(lengths);
    this.out[this.isTransient ? 'narrowText' : 'text'](values.join(''));
    return true;
  }

  private writeArrays(values: Column, depth: number, inList: boolean): boolean {
    const arrays = values as readonly unknown[][];
    const width = arrays[0]!.length;
    let isTuple = width > 0 && width <= MAX_TUPLE_WIDTH;
    for (const array of arrays) {
      if (!Array.isArray(array) || !isOrdinaryArray(array)) return false;
      isTuple &&= array.length === width;
    }
    if (isTuple) {
      this.out.byte(Layout.tuples);
      this.out.count(width);
      for (let field = 0; field < width; field++) this.write(pluck(arrays, field), depth + 1, inList);
      return true;
    }
    if (inList) return false;
    const items: unknown[] = [];
    for (const array of arrays) for (const item of array) items.push(item);
    this.out.byte(Layout.lists);
    this.writeLengths(Uint32Array.from(arrays, (array) => array.length));
    this.write(items, depth + 1, true);
    return true;
  }

  private writeRecords(values: Column, depth: number, inList: boolean): boolean {
    const { out } = this;
    // Each shape costs as much as a few rows do.
    const split = splitRows(values, this.isTransient ? Math.max(1, values.length / 2) : 1);
    if (!split || split.columns.size === 0) return false;
    const { columns, shapes, shapeOfRow } = split;
    out.byte(shapes.length === 1 ? Layout.records : Layout.shapes);
    out.count(columns.size);
    for (const [name, column] of columns) {
      out.text(name);
      if (shapes.length > 1) out.count(column.length);
      this.write(column, depth + 1, inList);
    }
    if (shapes.length === 1) return true;
    const positions = new Map(Array.from(columns.keys(), (name, position) => [name, position]));
    out.count(shapes.length);
    for (const names of shapes) out.bytes(new Uint8Array(names.map((name) => positions.get(name)!)));
    out.raw(shapeOfRow);
    return true;
  }

  private writeVariants(values: Column, depth: number, inList: boolean): boolean {
    const variants = new Uint8Array(values.length);
    const columns = Array.from({ length: VARIANT_COUNT }, (): unknown[] => []);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      const variant = (variants[i] = variantOf(value));
      if (variant >= CONSTANTS.length) columns[variant]!.push(value);
    }
    if (columns.some(({ length }) => length === values.length)) return false;
    this.out.byte(Layout.variants);
    this.out.raw(variants);
    for (const column of columns.slice(CONSTANTS.length)) {
      this.out.count(column.length);
      if (column.length > 0) this.write(column, depth, inList);
    }
    return true;
  }

  private writeLengths(lengths: Uint32Array): void {
    let bits = 0;
    for (let i = 0; i < lengths.length; i++) bits |= lengths[i]!;
    const areSmall = bits >>> 8 === 0;
    this.out.byte(areSmall ? 1 : 4);
    this.out.raw(areSmall ? new Uint8Array(lengths) : lengths);
  }
}

/** Not of a subclass, not a match, with no hole, and not its own item. */
function isOrdinaryArray(array: unknown[]): boolean {
  if (array.constructor !== Array || isMatch(array)) return false;
  for (let i = 0; i < array.length; i++) {
    const item = array[i];
    if (item === array || (item === undefined && !(i in array))) return false;
  }
  return true;
}

function pluck(rows: readonly unknown[][], field: number): unknown[] {
  return rows.map((row) => row[field]);
}

function isDate(value: unknown): value is Date {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Date.prototype;
}

function variantOf(value: unknown): number {
  if (typeof value === 'string') return Variant.string;
  if (typeof value === 'number') return Variant.number;
  if (typeof value === 'boolean') return value ? 3 : 2;
  if (value === undefined || value === null) return value === null ? 1 : 0;
  if (typeof value === 'bigint') return Variant.bigint;
  if (Array.isArray(value)) return Variant.array;
  return isPlainObject(value) ? Variant.record : isDate(value) ? Variant.date : Variant.other;
}
