import { invalidArgument, showValue } from '../../../common/errors.js';
import { isoTextOf } from '../text/iso-dates.js';
import { toJsonText, type Warn } from '../text/json-text.js';
import { type CsvOutputOptions, SEPARATORS } from './csv-options.js';
import { type Dialect, dialectOf, literalPattern } from './dialect.js';

const FORMULA = /^(?:[\t\r]|\s*[-=+@－＝＋＠])/;

/** Writes a value so that a reader with the same options gives it back. */
export class FieldWriter {
  readonly dialect: Dialect;
  private readonly options: CsvOutputOptions;
  private readonly warn: Warn;
  /** What a field is quoted for; and the same where a reader could take any usual separator for the file's. */
  private readonly special: RegExp;
  private readonly specialInAnyDialect: RegExp;
  /** What a backslash goes before. */
  private readonly escaped: RegExp;

  constructor(options: CsvOutputOptions, warn: Warn) {
    this.options = options;
    this.warn = warn;
    this.dialect = dialectOf(options, options.separator ?? ',');
    const { separator, quote } = this.dialect;
    // A field that ends as a long separator starts would join the separator after it.
    const starts = separator.split('').map((_, i) => `${literalPattern(separator.slice(0, i))}$`);
    const cuts = [literalPattern(separator), ...starts.slice(1)].join('|');
    this.special = new RegExp(`[${literalPattern(quote || '')}\\r\\n]|${cuts}|^\\s|\\s$|^$|^sep=`, 'i');
    this.specialInAnyDialect = new RegExp(`${this.special.source}|[${SEPARATORS.join('')}]`, 'i');
    this.escaped = new RegExp(`[\\\\${literalPattern(quote || `${separator[0]}\r\n`)}]`, 'g');
  }

  /** `isCautious` also quotes the separators that a reader could detect. */
  write(value: unknown, isCautious = false): string {
    const { nullValue, forSpreadsheet } = this.options;
    if (value === null || value === undefined) return nullValue ?? '';
    let text = this.textOf(value);
    if (forSpreadsheet && typeof value !== 'number' && typeof value !== 'bigint' && FORMULA.test(text))
      text = `'${text}`;
    if (!this.dialect.quote) return this.unquoted(text);
    const special = isCautious || forSpreadsheet ? this.specialInAnyDialect : this.special;
    return special.test(text) || text === nullValue ? this.quoted(text) : text;
  }

  /** There must be a quote. */
  quoted(text: string): string {
    const quote = this.dialect.quote as string;
    const inner = this.dialect.usesBackslash
      ? text.replace(this.escaped, '\\$&')
      : text.split(quote).join(quote + quote);
    return quote + inner + quote;
  }

  private unquoted(text: string): string {
    const { separator, usesBackslash } = this.dialect;
    const field = usesBackslash ? text.replace(this.escaped, '\\$&') : text;
    if (field === this.options.nullValue) throw needsQuotes(text, 'it would be read as null. Choose another nullValue');
    if (!usesBackslash && (/[\r\n]/.test(text) || (text + separator).indexOf(separator) < text.length))
      throw needsQuotes(text, `it holds the separator or a line end. Add { escape: '\\\\' }`);
    return field;
  }

  private textOf(value: unknown): string {
    if (typeof value === 'string') return value;
    if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
    if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    const isInvalidDate = value instanceof Date && Number.isNaN(value.getTime());
    if (typeof value !== 'object' || isInvalidDate) throw invalidArgument(`${showValue(value)} cannot be a CSV field`);
    if (value instanceof Date) return isoTextOf(value) ?? value.toISOString();
    const json = toJsonText(value, this.warn);
    // A class such as a decimal gives its own text through `toJSON`.
    return json.startsWith('"') ? (JSON.parse(json) as string) : json;
  }
}

export function needsQuotes(value: unknown, why: string): Error {
  return invalidArgument(`${showValue(value)} cannot be written with { quote: false }: ${why}, or allow quotes`);
}
