import { endianness } from 'node:os';
import { type Dialect, literalPattern } from './dialect.js';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const BACKSLASH = 0x5c;

const IS_BIG_ENDIAN = endianness() === 'BE';
/** Runs differ a little in length, and one array serves them all, unless a very long line has grown it. */
const [SLACK, LONGEST_KEPT] = [1024, 1 << 22];

/** Spark's default limit. */
export const MAX_COLUMNS = 20_480;

/**
 * - `empty`: nothing but separators and white space.
 * - `open`: the text ended inside a field, which is quoted or whose line end is escaped.
 * - `malformed`: something follows a closing quote. The rest of that field is read as if it had no quotes.
 */
export type RowKind = 'row' | 'empty' | 'comment' | 'open' | 'malformed';

export function scannerOf(dialect: Dialect): RowScanner {
  return dialect.quote === false && dialect.usesBackslash ? new EscapeScanner(dialect) : new QuoteScanner(dialect);
}

/** Cuts text of whole lines into rows. */
export abstract class RowScanner {
  /** The last row's fields are the first `width` of these. The array is used again. */
  readonly fields: string[] = [];
  /** It can pass `MAX_COLUMNS`, though no more fields than that are kept. */
  width = 0;
  /** Whether a field of the last row was quoted or had an escape. Only such a row can span lines. */
  hasLiterals = false;
  /** Where the next row starts. */
  position = 0;
  protected text = '';
  /** The text's characters, and then LF. A loop reads them twice as fast as it reads a string. */
  protected codes = new Uint16Array(0);
  protected readonly dialect: Dialect;
  /** For each column, the number of the last row in which it was a literal. */
  private readonly literalRows: number[] = [];
  private rowNumber = 0;

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  start(text: string, position = 0): this {
    if (this.codes.length <= text.length || this.codes.length > LONGEST_KEPT)
      this.codes = new Uint16Array(text.length + SLACK);
    const bytes = Buffer.from(this.codes.buffer, 0, text.length * 2);
    bytes.write(text, 'utf16le');
    if (IS_BIG_ENDIAN) bytes.swap16();
    this.codes[text.length] = LF;
    this.text = text;
    this.position = position;
    return this;
  }

  get isDone(): boolean {
    return this.position >= this.text.length;
  }

  /** `startsInField` goes on with a field that earlier text left open. */
  next(startsInField = false): RowKind {
    const { comment } = this.dialect;
    this.rowNumber++;
    this.hasLiterals = false;
    if (comment !== undefined && !startsInField && this.text.startsWith(comment, this.position)) return this.skipLine();
    const kind = this.readFields(startsInField);
    return kind !== 'row' || this.hasLiterals || !this.areBlankFrom(0) ? kind : 'empty';
  }

  /** Whether this field of the last row was quoted or had an escape, and so cannot stand for `null`. */
  isLiteral(column: number): boolean {
    return this.hasLiterals && this.literalRows[column] === this.rowNumber;
  }

  /** Whether the last row has nothing in this field and those after it. */
  areBlankFrom(first: number): boolean {
    for (let i = first; i < this.width; i++) {
      const field = this.fields[i];
      if (field === undefined || !isBlank(field, 0, field.length)) return false;
    }
    return true;
  }

  protected abstract readFields(startsInField: boolean): 'row' | 'open' | 'malformed';

  protected markLiteral(column: number): void {
    this.hasLiterals = true;
    if (column < MAX_COLUMNS) this.literalRows[column] = this.rowNumber;
  }

  /** Moves past the line end at `index`, if there is one. */
  protected endLine(index: number): void {
    const { codes, text } = this;
    this.position = Math.min(index + (codes[index] === CR && codes[index + 1] === LF ? 2 : 1), text.length);
  }

  private skipLine(): 'comment' {
    let i = this.position;
    while (this.codes[i] !== LF && this.codes[i] !== CR) i++;
    this.endLine(i);
    return 'comment';
  }
}

/** A quote opens a field only at its start; elsewhere it is data. */
class QuoteScanner extends RowScanner {
  private readonly separatorCode = this.dialect.separator.charCodeAt(0);
  private readonly quote = this.dialect.quote || '';
  private readonly quoteCode = this.quote ? this.quote.charCodeAt(0) : -1;
  private readonly backslashed = new RegExp(`\\\\([\\\\${literalPattern(this.quote)}])`, 'g');

  protected readFields(startsInQuotes: boolean): 'row' | 'open' | 'malformed' {
    const { text, codes, fields, separatorCode, quoteCode } = this;
    const { separator, isPadded } = this.dialect;
    const step = separator.length;
    let kind: 'row' | 'malformed' = 'row';
    for (let i = this.position, width = 0; ; i += step) {
      if (isPadded && !startsInQuotes) while (codes[i] === SPACE) i++;
      let quoted: string | undefined;
      if (startsInQuotes || codes[i] === quoteCode) {
        this.markLiteral(width);
        quoted = this.readQuoted(startsInQuotes ? i : i + 1);
        if (quoted === undefined) return 'open';
        startsInQuotes = false;
        i = this.position;
      }
      const start = i;
      let code = codes[i]!;
      for (;;) {
        while (code > CR && code !== separatorCode) code = codes[++i]!;
        if (code === separatorCode ? step === 1 || text.startsWith(separator, i) : code === LF || code === CR) break;
        code = codes[++i]!;
      }
      if (quoted !== undefined && i > start && !isBlank(text, start, i)) kind = 'malformed';
      if (width < MAX_COLUMNS) fields[width] = quoted ?? text.slice(start, i);
      width++;
      if (code === separatorCode) continue;
      this.width = width;
      this.endLine(i);
      return kind;
    }
  }

  /** Moves past the closing quote, or to the end of the text if there is none. */
  private readQuoted(start: number): string | undefined {
    const { text, quote } = this;
    const { usesBackslash } = this.dialect;
    let isEscaped = false;
    for (let end = text.indexOf(quote, start); end >= 0; end = text.indexOf(quote, end + 1)) {
      if (usesBackslash ? followsBackslash(text, start, end) : this.codes[end + 1] === this.quoteCode) {
        isEscaped = true;
        if (!usesBackslash) end++;
        continue;
      }
      this.position = end + 1;
      const field = text.slice(start, end);
      if (usesBackslash) return field.replace(this.backslashed, '$1');
      return isEscaped ? field.split(quote + quote).join(quote) : field;
    }
    this.position = text.length;
    return undefined;
  }
}

/** As MySQL and Hive write: a backslash escapes a separator, a line end or itself, and is data before anything else. */
class EscapeScanner extends RowScanner {
  private readonly separatorCode = this.dialect.separator.charCodeAt(0);

  protected readFields(startsInField: boolean): 'row' | 'open' {
    const { text, fields, separatorCode } = this;
    const { separator, isPadded } = this.dialect;
    const { length } = text;
    for (let i = this.position, width = 0; ; i += separator.length) {
      if (isPadded && !startsInField) while (i < length && text.charCodeAt(i) === SPACE) i++;
      startsInField = false;
      let field = '';
      let copied = i;
      let isLast = true;
      for (; i < length; i++) {
        const each = text.charCodeAt(i);
        isLast = each !== separatorCode || !text.startsWith(separator, i);
        if (!isLast || each === LF || each === CR) break;
        if (each !== BACKSLASH) continue;
        const escaped = text.charCodeAt(i + 1);
        const isLineEnd = escaped === LF || escaped === CR;
        if (!isLineEnd && escaped !== BACKSLASH && escaped !== separatorCode) continue;
        this.markLiteral(width);
        field += text.slice(copied, i);
        copied = ++i;
        if (!isLineEnd) continue;
        this.endLine(i);
        if (this.isDone) return 'open';
        i = this.position - 1;
      }
      if (width < MAX_COLUMNS) fields[width] = field + text.slice(copied, i);
      width++;
      if (!isLast) continue;
      this.width = width;
      this.endLine(i);
      return 'row';
    }
  }
}

function isBlank(text: string, start: number, end: number): boolean {
  for (let i = start; i < end; i++) if (text.charCodeAt(i) !== SPACE && text.charCodeAt(i) !== TAB) return false;
  return true;
}

/** Two backslashes stand for one, and escape nothing. */
function followsBackslash(text: string, start: number, index: number): boolean {
  let first = index;
  while (first > start && text.charCodeAt(first - 1) === BACKSLASH) first--;
  return (index - first) % 2 === 1;
}
