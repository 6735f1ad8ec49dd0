// Reads the usual rows of CSV from their marks: one line each, of the table's width, with every typed field sound.
import { literalKey } from '../../io/formats/columns.js';
import type { CsvLayout, Projection, UsualRows } from '../../io/formats/shortcuts.js';
import { Flaw } from '../../io/formats/text/flaw.js';
import { type Cells, type Column, CR, LONGEST_RUN, NO_QUOTE, OTHER } from './cells.js';
import { MOST_STRINGS } from './strings.js';

/** Gives the first line that it did not take. */
type Loop = (line: number, records: unknown[], starts: number[]) => number;
type LoopFactory = (rows: CsvRows, run: Cells, flaw: typeof Flaw) => Loop;

const [TAB, SPACE, BYTE_ORDER_MARK] = [0x09, 0x20, 0xef];
/** A longer loop would be too large for the engine to optimise. */
const MOST_FIELDS = 150;

const factories = new Map<string, LoopFactory>();

export function csvRows(layout: CsvLayout, wanted: Projection, run: Cells): UsualRows | undefined {
  const { separator, quote, usesBackslash, isPadded } = layout.dialect;
  const isOneByte = (text: string): boolean => Buffer.byteLength(text) === 1;
  if (!isOneByte(separator) || (quote && !isOneByte(quote)) || usesBackslash || isPadded) return undefined;
  const { source, cut } = loopOf(layout, wanted) ?? {};
  if (!source || !cut) return undefined;
  if (!factories.has(source)) factories.set(source, new Function('rows', 'run', 'Flaw', source) as LoopFactory);
  run.startReading(source);
  return new CsvRows(layout, cut, run, factories.get(source)!);
}

/** Names enter the code only as literal keys. */
function loopOf(
  { width, columns, conversions, nullValues }: CsvLayout,
  wanted: Projection,
): { source: string; cut: Column[] } | undefined {
  const all = columns ?? Array.from({ length: width }, (_, index) => ({ name: String(index), index }));
  const isWanted = (name: string): boolean => wanted === true || wanted.has(name);
  const given = all.filter(({ name }) => isWanted(name));
  if (conversions.some(({ index }) => index >= width) || given.length + conversions.length > MOST_FIELDS)
    return undefined;
  const cut: Column[] = [];
  const cellOf = (field: number, as: Column['as']): string => `row + ${cut.push({ field, as }) - 1}`;
  const checks = conversions.map(({ index, takesPlainNumbers }, n) => {
    const [value, mark] = [`v${index}`, `m + ${index}`];
    const cell = cellOf(index, takesPlainNumbers ? 'number' : 'text');
    if (!takesPlainNumbers)
      return `const ${value} = rows.convertText(${n}, ${mark}, ${cell}); if (${value} instanceof Flaw) break;`;
    return `let ${value} = run.numberIn(row, ${cut.length - 1}); if (${value} !== ${value} && (${value} = rows.convert(${n}, ${mark})) instanceof Flaw) break;`;
  });
  const valueOf = (index: number): string => {
    if (conversions.some((each) => each.index === index)) return `v${index}`;
    const cell = cellOf(index, 'text');
    const text = `((code = words[4 * (${cell}) + 2]) >= 0 ? texts[code] : rows.text(${cell}, code))`;
    return nullValues.length > 0 ? `rows.orNull(${text}, m + ${index})` : text;
  };
  const record = columns
    ? `{ ${given.map(({ name, index }) => `${literalKey(name)}: ${valueOf(index)}`).join(', ')} }`
    : `[${all.map(({ name, index }) => (isWanted(name) ? valueOf(index) : 'null')).join(', ')}]`;
  const source = `'use strict';
    const { bytes, marks, lines, words } = run;
    const { suspects } = rows;
    return (line, records, starts) => {
      for (const { count, texts } = run; line < count; line++) {
        const m = lines[line] ^ (lines[line] >> 31);
        if (lines[line + 1] !== m + ${width}) break;
        const start = marks[m] + 1;
        let end = marks[m + ${width}];
        if (end > start && bytes[end - 1] === ${CR}) end--;
        if ((end === start || suspects[bytes[start]] === 1) && !rows.isData(start, end)) break;
        const row = line * ${cut.length};
        let code;
        ${checks.join('\n')}
        records.push(${record});
        starts.push(~start);
      }
      return line;
    };
    //# sourceURL=kindling-fused-loop`;
  return { source, cut };
}

class CsvRows implements UsualRows {
  lastLabel = '';
  /** The first bytes of lines that may be blank, a comment or the header again. */
  readonly suspects = new Uint8Array(256);
  private readonly layout: CsvLayout;
  private readonly columns: readonly Column[];
  private readonly run: Cells;
  private readonly loop: Loop;
  private readonly separator: number;
  private readonly quote: number;
  private readonly prefixes: readonly Buffer[];
  /** For each conversion, the time that each of the `numbered` texts stands for. */
  private times: Float64Array[] = [];
  private numbered: readonly string[] = [];
  /** How far the loaded run has been passed, in its three units. */
  private place = { index: 0, byte: 0, line: 0 };

  constructor(layout: CsvLayout, columns: readonly Column[], run: Cells, makeLoop: LoopFactory) {
    const { separator, quote, comment } = layout.dialect;
    this.layout = layout;
    this.columns = columns;
    this.run = run;
    this.separator = separator.charCodeAt(0);
    this.quote = quote ? quote.charCodeAt(0) : NO_QUOTE;
    this.prefixes = [layout.headerText, comment, '\ufeff'].flatMap((text) => (text ? [Buffer.from(text)] : []));
    for (const byte of [TAB, SPACE, BYTE_ORDER_MARK, this.separator, ...this.prefixes.map((prefix) => prefix[0]!)])
      this.suspects[byte] = 1;
    this.loop = makeLoop(this, run, Flaw);
  }

  read(bytes: Buffer, index: number, records: unknown[], starts: number[]): number {
    const { run } = this;
    if (bytes.length > LONGEST_RUN) return index;
    if (run.loaded !== bytes || index < this.place.index) {
      run.load(bytes, false);
      run.mark(this.separator, this.quote);
      if (!run.cut(this.columns, this.quote)) run.count = 0;
      this.place = { index: 0, byte: 0, line: 0 };
    }
    const { place } = this;
    this.advance(index, Infinity);
    while (place.line < run.count && this.startOf(place.line) < place.byte) place.line++;
    if (this.startOf(place.line) !== place.byte) return index;
    const first = place.line;
    place.line = this.loop(first, records, starts);
    if (place.line === first) return index;
    const mark = run.lines[place.line - 1]! ^ (run.lines[place.line - 1]! >> 31);
    this.lastLabel = this.fieldAfter(mark);
    if (this.startOf(place.line) === bytes.length) return Infinity;
    this.advance(Infinity, this.startOf(place.line));
    return place.index;
  }

  text(cell: number, code: number): string {
    const text = this.run.text(cell);
    return code === OTHER ? this.unescaped(text) : text;
  }

  /** `mark` is the one before the field. */
  orNull(text: string, mark: number): string | null {
    return this.layout.nullValues.includes(text) && !this.isQuoted(mark) ? null : text;
  }

  convert(conversion: number, mark: number, text = this.fieldAfter(mark)): unknown {
    return this.layout.conversions[conversion]!.convert(this.orNull(text, mark), this.isQuoted(mark));
  }

  /** A date that repeats is parsed once. */
  convertText(conversion: number, mark: number, cell: number): unknown {
    const { run } = this;
    const code = run.codeOf(cell);
    if (code < 0 || this.isQuoted(mark)) return this.convert(conversion, mark, this.text(cell, code));
    if (this.numbered !== run.texts) [this.numbered, this.times] = [run.texts, []];
    const times = (this.times[conversion] ??= new Float64Array(MOST_STRINGS).fill(NaN));
    if (!Number.isNaN(times[code])) return new Date(times[code]!);
    const value = this.convert(conversion, mark, run.text(cell));
    if (value instanceof Date) times[code] = value.getTime();
    return value;
  }

  isData(start: number, end: number): boolean {
    const { bytes } = this.run;
    for (const prefix of this.prefixes) {
      let same = 0;
      while (same < prefix.length && bytes[start + same] === prefix[same]) same++;
      if (same === prefix.length) return false;
    }
    for (let i = start; i < end; i++)
      if (bytes[i] !== SPACE && bytes[i] !== TAB && bytes[i] !== this.separator) return true;
    return false;
  }

  private isQuoted(mark: number): boolean {
    return this.run.bytes[this.run.marks[mark]! + 1] === this.quote;
  }

  private fieldAfter(mark: number): string {
    const text = this.run.slice(this.run.marks[mark]! + 1, this.run.endAt(mark + 1));
    return this.isQuoted(mark) ? this.unescaped(text.slice(1, -1)) : text;
  }

  private unescaped(text: string): string {
    const quote = this.layout.dialect.quote as string;
    return text.split(quote + quote).join(quote);
  }

  private startOf(line: number): number {
    const mark = this.run.lines[line]!;
    return this.run.marks[mark ^ (mark >> 31)]! + 1;
  }

  /** Moves on to a character or a byte, whichever is given. */
  private advance(index: number, byte: number): void {
    const { place, run } = this;
    if (run.isAscii) return void (place.index = place.byte = Math.min(index, byte));
    while (place.index < index && place.byte < byte) {
      const lead = run.bytes[place.byte]!;
      place.byte += lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
      place.index += lead < 0xf0 ? 1 : 2;
    }
  }
}
