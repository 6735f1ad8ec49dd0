import { checkChoice, checkInteger, checkType } from '../../../common/checks.js';
import { invalidArgument, showValue } from '../../../common/errors.js';
import { checkColumnNames, checkColumnType } from '../columns.js';
import type { PartitionOptions } from '../partition-columns.js';
import { BAD_RECORD_OPTION_NAMES, type BadRecordOptions } from '../text/bad-records.js';
import { DECODING_OPTION_NAMES, type DecodingOptions } from '../text/text-options.js';
import { compileDateFormat } from '../text/date-format.js';
import { zoneNamed } from '../text/time-zone.js';

interface ValuesByType {
  number: number | null;
  bigint: bigint | null;
  date: Date | null;
  boolean: boolean | null;
}

export type CsvType = 'string' | keyof ValuesByType;

/** What reading and writing CSV have in common. */
export interface CsvLayoutOptions {
  /** Whether each file starts with the columns' names. The default is `true`. */
  readonly header?: boolean;
  /** The columns wanted, in order. For files with no header, their names. */
  readonly columns?: readonly string[];
  /** One character or several. A reader detects a comma, semicolon, tab or bar by itself; a writer uses a comma. */
  readonly separator?: string;
  /** One character, or `false` if no field is quoted. The default is `'"'`. */
  readonly quote?: string | false;
  /**
   * What stands before a quote inside quotes: another quote (the default), or a backslash, as Spark has it by default.
   * With `quote: false`, a backslash stands before a separator, a line end or itself, as MySQL and Hive have it.
   */
  readonly escape?: '"' | '\\';
  /** What the lines that a reader passes over start with. A writer quotes a row that starts so. */
  readonly comment?: string;
}

export interface CsvOutputOptions extends CsvLayoutOptions {
  /** What to write for `null` and `undefined`. A value with the same text is quoted. */
  readonly nullValue?: string;
  /** Adds a byte order mark, and an apostrophe before text that a spreadsheet would run as a formula. */
  readonly forSpreadsheet?: boolean;
}

export interface CsvOptions extends CsvLayoutOptions, DecodingOptions, BadRecordOptions, PartitionOptions {
  /** How many lines stand above the table in each file. */
  readonly skipLines?: number;
  /** The columns that are not strings. An empty field of one is `null`. */
  readonly types?: Readonly<Record<string, CsvType>>;
  /** The text, or texts, that mean `null` in any column unless they are quoted. */
  readonly nullValue?: string | readonly string[];
  /** `'pad'` gives `null` for the fields missing at the end of a row. By default such a row is a bad record. */
  readonly shortRows?: 'fail' | 'pad';
  /** The decimal mark of numbers. */
  readonly decimal?: '.' | ',';
  /** How dates are written, in Java's letters: `'dd/MM/yyyy HH:mm'`. */
  readonly dateFormat?: string;
  /** Of dates that state no offset: an IANA name or an offset. The default is `'UTC'`. */
  readonly timeZone?: string;
}

const LAYOUT_OPTION_NAMES = ['header', 'columns', 'separator', 'quote', 'escape', 'comment', 'nullValue'] as const;
export const CSV_OUTPUT_OPTION_NAMES = [...LAYOUT_OPTION_NAMES, 'forSpreadsheet'] as const;
export const CSV_OPTION_NAMES = [
  ...LAYOUT_OPTION_NAMES,
  ...(['skipLines', 'shortRows', 'types', 'decimal', 'dateFormat', 'timeZone', 'partitionColumns'] as const),
  ...BAD_RECORD_OPTION_NAMES,
  ...DECODING_OPTION_NAMES,
] as const;

/** The separators that a reader detects. */
export const SEPARATORS = [',', ';', '\t', '|'] as const;

type Text<O> = O extends { readonly nullValue: string | readonly string[] } | { readonly shortRows: 'pad' }
  ? string | null
  : string;
type Value<O, Type> = Type extends keyof ValuesByType ? ValuesByType[Type] : Type extends 'string' ? Text<O> : never;
type TypedColumns<O> = O extends { readonly types: infer T }
  ? { -readonly [Name in keyof T]: Value<O, T[Name]> }
  : unknown;
type Merged<T> = { [Name in keyof T]: T[Name] };

/** A row of `csvFile`, as the options `O` shape it. */
export type CsvRow<O> = O extends { readonly partitionColumns: true }
  ? (O extends { readonly columns: readonly string[] } ? FileRow<O> : TypedColumns<O>) & Record<string, string | null>
  : FileRow<O>;

type FileRow<O> = O extends { readonly columns: readonly (infer Name extends string)[] }
  ? Merged<Record<Exclude<Name, keyof TypedColumns<O>>, Text<O>> & TypedColumns<O>>
  : O extends { readonly header: false }
    ? (Text<O> | (O extends { readonly types: infer T } ? Value<O, T[keyof T]> : never))[]
    : TypedColumns<O> & Record<string, Text<O>>;

export function nullValuesOf({ nullValue = [] }: CsvOptions): readonly string[] {
  return typeof nullValue === 'string' ? [nullValue] : nullValue;
}

/** Whether a row with nothing in it is a row of nulls. */
export function keepsEmptyRows(options: CsvOptions): boolean {
  return nullValuesOf(options).some((text) => text.trim() === '');
}

function checkLayoutOptions(options: CsvOptions): void {
  const { header, columns, separator, quote = '"', escape, comment } = options;
  if (header !== undefined) checkType('header', header, 'boolean');
  if (quote !== false && (typeof quote !== 'string' || !/^[^\s\\\ud800-\udfff]$/.test(quote)))
    throw invalidArgument(`quote must be one character, not a space or a backslash, or false; got ${showValue(quote)}`);
  if (escape !== undefined) checkChoice('escape', escape, quote ? [quote, '\\'] : ['\\']);
  const isEscaped = quote === false && escape !== undefined;
  // What a reader looks for in a line before it looks for these.
  const reserved = ['\r', '\n', ...(quote ? [quote] : [])];
  const checkText = (name: string, text: unknown, others: readonly string[]): void => {
    const found = [...reserved, ...others].find((each) => checkType(name, text, 'string').includes(each));
    if (found !== undefined) throw invalidArgument(`${name} must not hold ${showValue(found)}; got ${showValue(text)}`);
  };
  if (separator === '' || comment === '') throw invalidArgument('separator and comment must not be empty');
  if (separator !== undefined) checkText('separator', separator, isEscaped ? ['\\'] : []);
  if (separator?.isWellFormed() === false) throw invalidArgument('separator must not be half of a character');
  if (comment !== undefined) checkText('comment', comment, []);
  if (!Array.isArray(nullValuesOf(options)))
    throw invalidArgument(`nullValue must be a string or an array of them, got ${showValue(options.nullValue)}`);
  for (const text of nullValuesOf(options))
    checkText('nullValue', text, [...(separator ? [separator] : []), ...(isEscaped ? ['\\\\'] : [])]);
  checkColumnNames(columns);
}

export function checkOutputOptions(options: CsvOutputOptions): void {
  const { separator = ',', quote = '"', comment, nullValue, forSpreadsheet } = options;
  if (nullValue !== undefined) checkType('nullValue', nullValue, 'string');
  checkLayoutOptions({ ...options, separator });
  if (forSpreadsheet !== undefined) checkType('forSpreadsheet', forSpreadsheet, 'boolean');
  if (forSpreadsheet && quote !== '"')
    throw invalidArgument(`forSpreadsheet needs the quote that spreadsheets read, '"'`);
  const afterNull = `${nullValue ?? ''}${separator}`;
  if (
    afterNull.indexOf(separator) < afterNull.length - separator.length ||
    (!quote && options.escape && nullValue?.endsWith('\\'))
  )
    throw invalidArgument(`nullValue ${showValue(nullValue)} would join the separator after it`);
  if (comment !== undefined && (afterNull.startsWith(comment) || comment.startsWith(afterNull)))
    throw invalidArgument(`With the comment ${showValue(comment)}, a row that starts with null would be passed over`);
}

export function checkCsvOptions(options: CsvOptions): void {
  const { skipLines, shortRows, types, decimal, dateFormat, timeZone } = options;
  checkLayoutOptions(options);
  if (skipLines !== undefined) checkInteger('skipLines', skipLines, 0);
  if (shortRows !== undefined) checkChoice('shortRows', shortRows, ['fail', 'pad']);
  if (decimal !== undefined) checkChoice('decimal', decimal, ['.', ',']);
  if (dateFormat !== undefined) compileDateFormat(checkType('dateFormat', dateFormat, 'string'));
  if (timeZone !== undefined) zoneNamed(checkType('timeZone', timeZone, 'string'));
  if (types !== undefined) checkTypes(types, options);
}

function checkTypes(types: unknown, { header, columns, partitionColumns }: CsvOptions): void {
  if (typeof types !== 'object' || types === null || Array.isArray(types) || types instanceof Map)
    throw invalidArgument(`types must be an object such as { amount: 'number' }, got ${showValue(types)}`);
  for (const [name, type] of Object.entries(types)) {
    checkColumnType(name, type);
    if (header !== false || partitionColumns || (columns ? columns.includes(name) : /^(?:0|[1-9]\d{0,4})$/.test(name)))
      continue;
    throw invalidArgument(
      `With no header, types takes the names in columns, or else positions from 0; got ${showValue(name)}`,
    );
  }
}
