import { KindlingError, showValue } from '../../../common/errors.js';
import type { FileSplit } from '../../splits.js';
import { literalKey } from '../columns.js';
import type { CsvLayout } from '../shortcuts.js';
import { dateReader } from '../text/dates.js';
import { Flaw } from '../text/flaw.js';
import { type CsvOptions, type CsvType, keepsEmptyRows, nullValuesOf } from './csv-options.js';
import { foldName, type Table, wantedNames } from './find-table.js';
import { NumberReader } from './numbers.js';
import type { RowScanner } from './row-scanner.js';
import { looksLikeNull } from './titles.js';

/** No number, date or boolean is this long, and converting one that was could take minutes. */
const MAX_TYPED_LENGTH = 1000;

/** With the words that spreadsheets write in a few other languages. */
const BOOLEANS = new Map([
  ...'true t yes y 1 on wahr vrai verdadero vero verdadeiro waar'.split(' ').map((word) => [word, true] as const),
  ...'false f no n 0 off falsch faux falso onwaar'.split(' ').map((word) => [word, false] as const),
]);
const NOT_A_BOOLEAN = new Flaw('is not a boolean such as true, FALSE, yes or 0');
const TOO_LONG = new Flaw(`is longer than ${MAX_TYPED_LENGTH} characters`);
const IF_SHORT = `If missing last fields are null, pass { shortRows: 'pad' }`;

interface Column {
  readonly name: string;
  /** Among a row's fields. */
  readonly index: number;
}

interface TypedColumn extends Column {
  readonly takesPlainNumbers: boolean;
  convert(text: string): unknown;
}

/** Turns the fields of one file's rows into records. */
export class RowMaker {
  /** How many fields the columns, or else the first row, have. */
  readonly usualWidth: number;
  /** How many fields a row has; without names, any number. */
  private readonly width: number | undefined;
  /** A row with fewer fields gets nulls. */
  private readonly paddedWidth: number;
  private readonly table: Table;
  private readonly nullValues: readonly string[];
  private readonly keepsEmptyRows: boolean;
  private readonly typed: readonly TypedColumn[];
  private readonly columns: readonly Column[] | undefined;
  private readonly build: (values: unknown[], width: number) => unknown;

  constructor(table: Table, options: CsvOptions, split: FileSplit) {
    const names = table.names ? namesOf(table.names, table.rows) : options.columns;
    const columns = table.names ? matchColumns(names!, options, split) : namedColumns(options, split);
    const positions = Object.keys(options.types ?? {})
      .filter((name) => !isPartitionColumn(name, split))
      .map((name) => ({ name, index: Number(name) }));
    this.table = table;
    this.columns = columns;
    this.width = names?.length;
    this.usualWidth = this.width ?? table.rows[0]?.length ?? 1;
    this.nullValues = nullValuesOf(options);
    this.keepsEmptyRows = keepsEmptyRows(options);
    this.typed = typedColumns(columns ?? positions, table, options);
    const typedWidth = this.typed.reduce((width, { index }) => Math.max(width, index + 1), 0);
    this.paddedWidth = options.shortRows === 'pad' ? Math.max(this.usualWidth, typedWidth) : 0;
    this.build = columns ? objectBuilder(columns) : (values, width) => values.slice(0, width);
  }

  layout(): CsvLayout {
    const { table, columns, nullValues, usualWidth: width } = this;
    const hasNumericNull = nullValues.some((text) => /^-?[\d.]+$/.test(text));
    const conversions = this.typed.map((column) => ({
      index: column.index,
      takesPlainNumbers: column.takesPlainNumbers && !hasNumericNull,
      convert: (field: string | null, isLiteral: boolean) => this.valueOf(column, field, isLiteral),
    }));
    return { dialect: table.dialect, headerText: table.headerText, width, columns, nullValues, conversions };
  }

  /** An empty line is a row only in a table of one column. */
  keepsEmptyRow(scanner: RowScanner): boolean {
    return this.keepsEmptyRows && (scanner.width > 1 || this.usualWidth === 1);
  }

  /** The record of the row that was just scanned, or a `Flaw`. */
  make(scanner: RowScanner): unknown {
    const values: unknown[] = scanner.fields;
    const width = this.width ?? Math.max(scanner.width, this.paddedWidth);
    if (scanner.width !== width) {
      if (scanner.width < width ? this.paddedWidth === 0 : !scanner.areBlankFrom(width))
        return this.wrongWidth(scanner, width);
      for (let i = scanner.width; i < width; i++) values[i] = null;
    }
    if (this.nullValues.length > 0) {
      for (let i = 0; i < width; i++) if (this.isNull(values[i], i, scanner)) values[i] = null;
    }
    return this.convert(scanner, width) ?? this.build(values, width);
  }

  private isNull(field: unknown, index: number, scanner: RowScanner): boolean {
    return this.nullValues.includes(field as string) && !scanner.isLiteral(index);
  }

  /** Gives the typed fields their values, in place. */
  private convert(scanner: RowScanner, width: number): Flaw | undefined {
    const values: unknown[] = scanner.fields;
    for (const column of this.typed) {
      const { index } = column;
      if (index >= width) return new Flaw(`the row has no field ${index}, which types names. ${IF_SHORT}`);
      const value = this.valueOf(column, values[index] as string | null, scanner.isLiteral(index));
      if (value instanceof Flaw) return value;
      values[index] = value;
    }
    return undefined;
  }

  private valueOf({ name, convert }: TypedColumn, field: string | null, isLiteral: boolean): unknown {
    const text = field === null ? '' : field.trim();
    if (text === '' || (text.length < field!.length && !isLiteral && this.nullValues.includes(text))) return null;
    const value = text.length > MAX_TYPED_LENGTH ? TOO_LONG : convert(text);
    return value instanceof Flaw ? inColumn(name, text, value, isLiteral) : value;
  }

  private wrongWidth({ fields, width: found }: RowScanner, width: number): Flaw {
    const { names, dialect } = this.table;
    const problem = `the row has ${found === 1 ? '1 field' : `${found} fields`}, but ${names ? 'the header' : 'columns'} has ${width}`;
    const mayBeEscaped = found > width ? fields.slice(0, found - 1) : [fields[found - 1]!];
    if ((dialect.quote || !dialect.usesBackslash) && mayBeEscaped.some((field) => field.endsWith('\\'))) {
      const advice = `If a backslash escapes a separator or a line end, pass { quote: false, escape: '\\\\' }`;
      return new Flaw(`${problem}. ${advice}`, 'dialect');
    }
    return new Flaw(`${problem}. ${found < width ? `${IF_SHORT}. ` : ''}If no row fits, check separator and skipLines`);
  }
}

function inColumn(name: string, text: string, { problem, kind }: Flaw, isLiteral: boolean): Flaw {
  const place = `in column ${showValue(name)}`;
  if (isLiteral || !looksLikeNull(text)) return new Flaw(`${place} ${problem}`, kind, text);
  const advice = `If it stands for null, pass { nullValue: ${showValue(text)} }`;
  return new Flaw(`${place} ${problem.split('. ')[0]}. ${advice}`, 'dialect', text);
}

/** A separator at the end of each line makes no column. Any other with no name gets Spark's, such as `_c0`. */
function namesOf(header: readonly string[], rows: Table['rows']): string[] {
  const isUsed = (name: string, index: number): boolean =>
    name !== '' || index === 0 || rows.some((cells) => cells[index]?.trim());
  return header.slice(0, header.findLastIndex(isUsed) + 1).map((name, index) => name || `_c${index}`);
}

function isPartitionColumn(name: string, { file }: FileSplit): boolean {
  return Object.hasOwn(file.partitionValues ?? {}, name);
}

/** Of a file with no header. */
function namedColumns({ columns, types = {} }: CsvOptions, split: FileSplit): Column[] | undefined {
  const { path } = split;
  const stray =
    columns && Object.keys(types).find((name) => !columns.includes(name) && !isPartitionColumn(name, split));
  if (stray === undefined) return columns?.map((name, index) => ({ name, index }));
  const message = `${path}: types names ${showValue(stray)}, which is neither in columns nor a partition column`;
  throw new KindlingError('INVALID_ARGUMENT', message, { path });
}

function matchColumns(names: readonly string[], options: CsvOptions, split: FileSplit): Column[] {
  const { path } = split;
  const repeated = (name: string): KindlingError =>
    new KindlingError(
      'CORRUPT_DATA',
      `${path}: the header has ${showValue(name)} twice. Choose other columns with { columns }, or name them all with { header: false, skipLines: 1, columns }`,
      { path },
    );
  const folded = names.map(foldName);
  const wanted = wantedNames(options).flatMap((name) => {
    const [among, key] = names.includes(name) ? [names, name] : [folded, foldName(name)];
    const index = among.indexOf(key);
    if (index < 0 && isPartitionColumn(name, split)) return [];
    if (index < 0) throw missingColumn(name, names, path);
    if (among.lastIndexOf(key) !== index) throw repeated(name);
    return { name, index };
  });
  const newNames = new Map<number, string>();
  for (const { name, index } of wanted) {
    const other = newNames.get(index);
    if (other !== undefined) {
      const message = `${path}: ${showValue(other)} and ${showValue(name)} in the options name the same column`;
      throw new KindlingError('INVALID_ARGUMENT', message, { path });
    }
    newNames.set(index, name);
  }
  if (options.columns) return wanted;
  const seen = new Set<string>();
  return names.map((written, index) => {
    const name = newNames.get(index) ?? written;
    if (seen.has(name)) throw repeated(name);
    seen.add(name);
    return { name, index };
  });
}

function missingColumn(name: string, names: readonly string[], path: string): KindlingError {
  const header = showValue(names.slice(0, 40).join(', '));
  const message = `${path} has no column ${showValue(name)}; its header is ${header}. If that is not the header, check skipLines, separator and header`;
  return new KindlingError('INVALID_ARGUMENT', message, { path });
}

function typedColumns(columns: readonly Column[], { rows, dialect }: Table, options: CsvOptions): TypedColumn[] {
  const types = new Map(Object.entries(options.types ?? {}));
  const samplesOf = (chosen: readonly Column[]): string[] =>
    chosen
      .flatMap(({ index }) => rows.map((cells) => cells[index]?.trim() ?? ''))
      .filter((text) => text.length <= MAX_TYPED_LENGTH && !nullValuesOf(options).includes(text));
  const numeric = columns.filter(({ name }) => types.get(name) === 'number' || types.get(name) === 'bigint');
  const numbers = new NumberReader(samplesOf(numeric), dialect.separator, options.decimal);
  const converters: Record<Exclude<CsvType, 'string'>, (column: Column) => TypedColumn['convert']> = {
    number: () => (text) => numbers.toNumber(text),
    bigint: () => (text) => numbers.toBigInt(text),
    boolean: () => (text) => BOOLEANS.get(text.toLowerCase()) ?? NOT_A_BOOLEAN,
    date: (column) => dateReader(samplesOf([column]), options),
  };
  return columns.flatMap((column) => {
    const type = types.get(column.name) ?? 'string';
    return type === 'string'
      ? []
      : [{ ...column, takesPlainNumbers: type === 'number' && numbers.takesPoint, convert: converters[type](column) }];
  });
}

/** An object literal is several times as fast as setting properties by name. */
function objectBuilder(columns: readonly Column[]): (values: unknown[]) => unknown {
  const properties = columns.map(({ name, index }) => `${literalKey(name)}: values[${index}]`);
  return new Function('values', `return { ${properties.join(', ')} };`) as (values: unknown[]) => unknown;
}
