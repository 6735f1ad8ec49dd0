import { KiB } from '../../../common/sizes.js';
import { isoTextOf } from '../text/iso-dates.js';
import type { CsvOutputOptions } from './csv-options.js';
import type { RowWriter } from './row-writer.js';

const CHUNK_BYTES = 256 * KiB;
/** A file of fewer rows is not worth generating code for. */
const ROWS_BEFORE_GENERATING = 16;
/** Longer text is copied faster by the engine. */
const LONGEST_COPIED = 256;
const [LF, SPACE, POINT, ZERO, EQUALS] = [0x0a, 0x20, 0x2e, 0x30, 0x3d];
const POWERS_OF_TEN = Float64Array.from({ length: 11 }, (_, power) => Number(`1e${power}`));

/** What a character of ASCII asks of its field. */
const [PLAIN, NEEDS_QUOTES, NEEDS_WRITER] = [0, 1, 2];

/** The values of a record's columns, or `undefined` unless it is a plain object of the usual shape. */
type ValuesOf = (record: unknown) => unknown[] | undefined;

/**
 * Gives the bytes of what a `RowWriter` writes. Each character of a usual field is checked and copied in one step, with
 * no string made for its line. Any other field, and any other row, is left to the writer.
 */
export class RowBytes {
  private buffer = Buffer.allocUnsafe(KiB);
  private length = 0;
  private rows = 0;
  private valuesOf: ValuesOf | undefined;
  private firstName = '';
  private readonly writer: RowWriter;
  private readonly options: CsvOutputOptions;
  private readonly separator: number;
  private readonly quote: number;
  /** No number can need quotes. */
  private readonly takesDigits: boolean;
  private readonly needs = new Uint8Array(128);

  constructor(writer: RowWriter, options: CsvOutputOptions) {
    const { separator, quote } = writer.fields.dialect;
    this.writer = writer;
    this.options = options;
    this.separator = separator.charCodeAt(0);
    this.quote = (quote || '').charCodeAt(0);
    this.takesDigits = separator !== '.' && !/^\d/.test(options.nullValue ?? '');
    for (const char of `\r\n${separator}`) this.needs[char.charCodeAt(0)] = NEEDS_QUOTES;
    for (const char of `\\${quote || ''}`) this.needs[char.charCodeAt(0)] = NEEDS_WRITER;
  }

  /** Gives the chunks that the rows fill. */
  *add(records: readonly unknown[]): Iterable<Buffer> {
    for (let i = 0; i < records.length;) {
      i = this.fill(records, i);
      if (this.length >= CHUNK_BYTES) yield this.take();
    }
  }

  take(): Buffer {
    const chunk = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    return chunk;
  }

  private fill(records: readonly unknown[], from: number): number {
    let i = from;
    for (; i < records.length && this.length < CHUNK_BYTES; i++) {
      const values = this.valuesOf?.(records[i]);
      if (values !== undefined && this.addRow(values)) continue;
      const unseen = this.writer.unseenColumns?.length;
      this.addText(this.writer.lineOf(records[i]), LF);
      const hasChanged = this.valuesOf !== undefined && unseen !== this.writer.unseenColumns?.length;
      if (++this.rows === ROWS_BEFORE_GENERATING || hasChanged) this.valuesOf = this.generate();
    }
    return i;
  }

  private generate(): ValuesOf | undefined {
    const { dialect } = this.writer.fields;
    const columns = this.writer.objectColumns;
    const isUsualDialect = /^[\t!-/:-@|] ["']$/.test(`${dialect.separator} ${dialect.quote}`);
    if (!isUsualDialect || dialect.comment !== undefined || this.options.forSpreadsheet) return undefined;
    if (!columns || columns.length < 2 || columns.some((name) => name in Object.prototype)) return undefined;
    this.firstName = columns[0]!;
    return valuesReader(columns, this.options.columns ? this.writer.unseenColumns! : undefined);
  }

  /** Leaves alone a row that could be empty or equal the header, as its first value shows. */
  private addRow(values: readonly unknown[]): boolean {
    const first = usualTextOf(values[0]);
    if (first === undefined || first === this.firstName) return false;
    for (let i = 0; i < values.length; i++) {
      const end = i === values.length - 1 ? LF : this.separator;
      const value = values[i];
      if (typeof value === 'number' && this.takesDigits && this.addDecimal(value, end)) continue;
      const text = i === 0 ? first : usualTextOf(value);
      if (value === null && !this.options.nullValue) this.addText('', end);
      else if (text === undefined || !this.addField(text, end)) this.addText(this.writer.fields.write(value), end);
    }
    return true;
  }

  /** A count or a price is written from an integer, which saves the search for a double's shortest digits. */
  private addDecimal(value: number, end: number): boolean {
    const isWhole = (value | 0) === value;
    let digits = (isWhole ? value : Math.round(value * 100)) | 0;
    if (digits <= 0 || (!isWhole && digits / 100 !== value)) return false;
    const decimals = isWhole ? 0 : digits % 10 === 0 ? 1 : 2;
    if (decimals === 1) digits = (digits / 10) | 0;
    let count = decimals + 1;
    while (digits >= POWERS_OF_TEN[count]!) count++;
    this.reserve(count + 2);
    const { buffer } = this;
    let at = this.length + count + Math.sign(decimals);
    this.length = at + 1;
    buffer[at] = end;
    for (let place = 0; place < count; place++, digits = (digits / 10) | 0) {
      if (place === decimals && place > 0) buffer[--at] = POINT;
      buffer[--at] = ZERO + (digits % 10);
    }
    return true;
  }

  private addField(text: string, end: number): boolean {
    const { length } = text;
    // The writer quotes a field that starts with `sep=`.
    const isOdd = length === 0 || length > LONGEST_COPIED || (length > 3 && text.charCodeAt(3) === EQUALS);
    if (isOdd || text === this.options.nullValue) return false;
    this.reserve(length + 3);
    const { buffer, needs, length: start } = this;
    let need = PLAIN;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code > 127) return false;
      need |= needs[code]!;
      buffer[start + i] = code;
    }
    let position = start + length;
    const first = buffer[start]!;
    const last = buffer[position - 1]!;
    if (need >= NEEDS_WRITER || first < SPACE || last < SPACE) return false;
    if (need === NEEDS_QUOTES || first === SPACE || last === SPACE) {
      for (let i = position; i > start; i--) buffer[i] = buffer[i - 1]!;
      buffer[start] = buffer[position + 1] = this.quote;
      position += 2;
    }
    buffer[position] = end;
    this.length = position + 1;
    return true;
  }

  private addText(text: string, end: number): void {
    this.reserve((text.length > CHUNK_BYTES ? Buffer.byteLength(text) : text.length * 3) + 1);
    if (text !== '') this.length += this.buffer.write(text, this.length);
    this.buffer[this.length++] = end;
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(this.length * 2 + bytes);
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

function usualTextOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Object.is(value, -0) ? undefined : `${value}`;
  if (typeof value === 'boolean' || typeof value === 'bigint') return `${value}`;
  return value instanceof Date ? isoTextOf(value) : undefined;
}

/**
 * With `unseen`, the options gave the columns, and a record that has one of these is for the writer to note. Without, any
 * other property is an error, which is the writer's to raise. Names enter the code only as JSON strings.
 */
function valuesReader(columns: readonly string[], unseen: readonly string[] | undefined): ValuesOf {
  const check = unseen
    ? unseen.map((name) => `if (${JSON.stringify(name)} in record) return;`).join('\n')
    : 'let i = 0; for (const name in record) if (name !== columns[i++]) return;';
  const code = `return (record) => {
    if (typeof record !== 'object' || record === null || Object.getPrototypeOf(record) !== Object.prototype) return;
    ${check}
    return [${columns.map((name) => `record[${JSON.stringify(name)}]`).join(', ')}];
  };`;
  return (new Function('columns', code) as (names: readonly string[]) => ValuesOf)(columns);
}
