import { type ErrorCode, KindlingError, showValue } from '../../../common/errors.js';
import { type CsvOptions, SEPARATORS } from './csv-options.js';
import { type Dialect, dialectOf, literalPattern, withoutLineEnd } from './dialect.js';
import type { Head } from './head.js';
import { doubtOfSeparator, noticeOfNulls } from './notices.js';
import { MAX_COLUMNS, scannerOf } from './row-scanner.js';
import { type Heading, headingOf, isFigure, mayBeUnderTitle, type SampleRow } from './titles.js';

/** What the top of a file shows. */
export interface Table {
  readonly dialect: Dialect;
  /** The header's fields, trimmed. */
  readonly names: readonly string[] | undefined;
  /** The header as it is written. */
  readonly headerText?: string;
  /** The first rows of data. */
  readonly rows: readonly (readonly string[])[];
  /** Where the data starts in the head's sample. */
  readonly dataIndex: number;
  /** Warnings: of a choice that rests on the look of the rows, or goes against it. */
  readonly notices: readonly string[];
}

/** The top of a file as one separator cuts it. */
interface Reading extends Heading {
  readonly dialect: Dialect;
  readonly rows: readonly SampleRow[];
  /** Higher is better, by the first element that differs. */
  readonly rank: readonly number[];
}

/** Finds the separator and the header. Gives `undefined` for a file with no rows. */
export function findTable(head: Head, options: CsvOptions, path: string): Table | undefined {
  const { header = true } = options;
  const refuse = (problem: string, code: ErrorCode = 'INVALID_ARGUMENT'): KindlingError =>
    new KindlingError(code, `${path}: ${problem}`, { path });
  const [best, second] = candidatesFor(head, options)
    .map((separator) => read(head, separator, options))
    .sort((a, b) => compareRanks(b, a)) as [Reading, Reading?];
  const { dialect, rows, index, certainty } = best;
  const top = rows[index];
  if (!header && rows.length === 0) return { dialect, names: undefined, rows: [], dataIndex: 0, notices: [] };
  if (!top) {
    if (head.failure) throw head.failure.error;
    if (head.isWholeFile && !(dialect.quote && head.sample.includes(dialect.quote))) return undefined;
    throw refuse(`there is no header at line ${head.lineAt(0)}, or a quote in it is never closed`, 'CORRUPT_DATA');
  }
  const isDetected = options.separator === undefined && head.statedSeparator === undefined;
  const doubt = isDetected ? doubtOfSeparator(rows.slice(index), dialect.separator, options) : undefined;
  if (doubt?.isSure) throw refuse(doubt.problem);
  if (second && top.cells.length > 1 && compareRanks(best, second) === 0) {
    const [one, other] = [dialect, second.dialect].map(({ separator }) => showValue(separator));
    throw refuse(`its fields could be separated by ${one} or by ${other}. Say which, as in { separator: ${other} }`);
  }
  const notices = [
    doubt?.problem,
    noticeOfNulls(rows, options),
    header ? noticeOf(best, head, options) : undefined,
  ].filter((notice) => notice !== undefined);
  if (!header) return { dialect, names: undefined, rows: rows.map(({ cells }) => cells), dataIndex: 0, notices };

  const line = head.lineAt(top.start);
  if (top.isMalformed)
    throw refuse(
      `text follows a closing quote in the header, at line ${line}. If quotes are plain text in this file, pass { quote: false }`,
      'CORRUPT_DATA',
    );
  if (top.isTooWide) throw refuse(`the header has more than ${MAX_COLUMNS} columns`, 'LIMIT_EXCEEDED');
  if (certainty === 'doubtful') {
    throw refuse(
      `the header could be line ${head.lineAt(rows[0]!.start)} or, under a title, line ${line}: ${showValue(top.cells)}. ` +
        `Pass { skipLines: ${line - 1} } for the second, or { skipLines: 0 } for the first${hintOfComment(head)}`,
    );
  }
  return {
    dialect,
    names: top.cells.map((cell) => cell.trim()),
    rows: rows.slice(index + 1).map(({ cells }) => cells),
    dataIndex: top.end,
    headerText: withoutLineEnd(head.sample.slice(top.start, top.end)),
    notices,
  };
}

function hintOfComment({ sample }: Head): string {
  return sample.startsWith('#') ? `. If lines that start with # are comments, pass { comment: '#' }` : '';
}

function noticeOf({ rows, index, certainty, rival }: Reading, head: Head, options: CsvOptions): string | undefined {
  const line = head.lineAt(rows[index]!.start);
  if (rival !== undefined) {
    const other = head.lineAt(rows[rival]!.start);
    return `line ${line} was taken as the header, but may be a title over line ${other}. Pass { skipLines: ${other - 1} } if it is, or { skipLines: 0 } if not${hintOfComment(head)}`;
  }
  if (certainty === 'likely')
    return `line ${line} was taken as the header, and what is above it as a title. { skipLines: ${line - 1} } confirms that`;
  const isAllFigures = options.header === undefined && rows[index]!.cells.every((cell) => isFigure(cell));
  if (!isAllFigures || wantedNames(options).length > 0) return undefined;
  return `line ${line} was taken as the header, but holds only numbers. If the file has none, pass { header: false }`;
}

/** The names that the options expect in a header. */
export function wantedNames({ columns = [], types = {} }: CsvOptions): string[] {
  return [...new Set([...columns, ...Object.keys(types)])];
}

/** What two spellings of one column's name have in common. */
export function foldName(name: string): string {
  return name.trim().normalize('NFC').toLowerCase();
}

function candidatesFor({ sample, statedSeparator }: Head, { separator, decimal, quote }: CsvOptions): string[] {
  const known = separator ?? statedSeparator;
  if (known !== undefined) return [known];
  const usual = decimal === ',' && !/^[^\r\n]*(?:\D,|,\D)/.test(sample) ? ';' : ',';
  // The usual one comes first, and so is kept for a file of one column.
  return [
    usual,
    ...SEPARATORS.filter((each) => each !== usual && each !== decimal && each !== quote && sample.includes(each)),
  ];
}

function read(head: Head, separator: string, options: CsvOptions): Reading {
  const { header = true, skipLines, shortRows } = options;
  const plain = dialectOf(options, separator);
  const plainRows = rowsOf(head.sample, plain);
  const wanted = header ? wantedNames(options).map(foldName) : [];
  const hasNames = ({ cells }: SampleRow): boolean => {
    const names = new Set(cells.map((cell) => foldName(cell).replace(/^"(.*)"$/, '$1')));
    return wanted.every((name) => names.has(name));
  };
  const mayHaveTitle = header && skipLines === undefined;
  const found = wanted.length > 0 ? plainRows.findIndex(hasNames) : -1;
  // A value that happens to equal a name does not make its row the header.
  const named = found === 0 || (found > 0 && mayHaveTitle && mayBeUnderTitle(plainRows, found)) ? found : -1;
  const heading: Heading =
    named >= 0 || !mayHaveTitle ? { index: Math.max(named, 0), certainty: 'sure' } : headingOf(plainRows);

  const top = plainRows[heading.index];
  const isPadded = header && top?.isTooWide === false && isPaddedHeader(head.sample.slice(top.start, top.end), plain);
  const dialect = { ...plain, isPadded };
  const rows = isPadded
    ? [...plainRows.slice(0, heading.index), ...rowsOf(head.sample, dialect, top.start)]
    : plainRows;
  // With no header, a first row that is short says nothing of the separator.
  const model = header || shortRows !== 'pad' ? heading.index : rows.findIndex(({ cells }) => cells.length > 1);
  return { ...heading, dialect, rows, rank: [Number(named >= 0), ...rankOf(rows, model, separator, header)] };
}

function isPaddedHeader(line: string, { separator, quote }: Dialect): boolean {
  const mark = quote && literalPattern(quote);
  const unquoted = mark ? line.replace(new RegExp(`${mark}[^${mark}]*${mark}`, 'g'), 'x') : line;
  const [, ...later] = unquoted.trimEnd().split(separator);
  return separator !== ' ' && later.length > 0 && later[0] !== '' && later.every((cell) => /^(?: |$)/.test(cell));
}

/** A separator is right if it cuts the header and the rows under it into the same number of fields. */
function rankOf(rows: readonly SampleRow[], index: number, separator: string, hasHeader: boolean): number[] {
  const top = rows[index];
  if (!top || top.cells.length < 2) return [0, 0, 0, 0, 0, 0];
  const agrees = (row: SampleRow): boolean =>
    !row.isMalformed && row.cells.length >= top.extent && row.extent <= top.cells.length;
  const later = rows.slice(index + 1);
  const isFirm = index === 0 && !top.isMalformed && (later.length === 0 || agrees(later[0]!));
  const share = later.length === 0 ? 1 : later.filter(agrees).length / later.length;
  // Fields hardly ever hold tabs, and names seldom hold any separator.
  const tieBreakers = [-top.start, Number(separator === '\t'), hasHeader ? top.extent : 0];
  return [hasHeader ? Math.min(top.extent, 2) : 1, Number(isFirm), share, ...tieBreakers];
}

function compareRanks(a: Reading, b: Reading): number {
  const i = a.rank.findIndex((value, at) => value !== b.rank[at]);
  return i < 0 ? 0 : a.rank[i]! - b.rank[i]!;
}

/** Leaves out empty rows and comments, and a last one that the sample cuts short. */
function rowsOf(sample: string, dialect: Dialect, from = 0): SampleRow[] {
  const scanner = scannerOf(dialect).start(sample, from);
  const rows: SampleRow[] = [];
  let isSetApart = false;
  while (!scanner.isDone) {
    const start = scanner.position;
    const kind = scanner.next();
    isSetApart ||= kind === 'empty';
    if (kind !== 'row' && kind !== 'malformed') continue;
    const cells = scanner.fields.slice(0, scanner.width);
    const extent = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
    const [isMalformed, isTooWide] = [kind === 'malformed', scanner.width > MAX_COLUMNS];
    rows.push({ cells, extent, start, end: scanner.position, isSetApart, isMalformed, isTooWide });
    isSetApart = false;
  }
  return rows;
}
