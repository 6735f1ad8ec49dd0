// How the optimiser takes part in reading. A format gives the same records and errors without any of these, but for fields that no one reads.
import type { Dialect } from './csv/dialect.js';

/** The fields that are read, and of each its own; `true` is all. */
export type Projection = true | ReadonlyMap<string, Projection>;

/** The one part of a column whose values are only compared by size or subtracted, so that rows may share a date. */
export const ONLY_CONVERTED = 'valueOf';

export function mayShareValues(fields: Projection, column: string): boolean {
  const parts = fields === true ? undefined : fields.get(column);
  return parts !== true && parts?.get(ONLY_CONVERTED) === true;
}

export function withShortcuts<S extends object>(split: S, shortcuts: Shortcuts): S {
  return { ...split, shortcuts };
}

export function shortcutsOf(split: object): Shortcuts {
  return (split as { shortcuts?: Shortcuts }).shortcuts ?? {};
}

export interface Shortcuts {
  readonly fields?: Projection;
  csvRows?(layout: CsvLayout): UsualRows | undefined;
  jsonLines?(): UsualLines | undefined;
  /** One record for each line of a run of UTF-8. */
  lines?(run: Buffer): unknown[] | undefined;
}

/** How one CSV file's rows become records. */
export interface CsvLayout {
  readonly dialect: Dialect;
  readonly headerText: string | undefined;
  readonly width: number;
  /** Without them a record is an array of its fields. */
  readonly columns: readonly { readonly name: string; readonly index: number }[] | undefined;
  readonly nullValues: readonly string[];
  readonly conversions: readonly Conversion[];
}

export interface Conversion {
  readonly index: number;
  /** Plain digits, with a sign and a decimal point, are the number that they seem to be. */
  readonly takesPlainNumbers: boolean;
  /** Gives a `Flaw` if the field is bad. */
  convert(field: string | null, isQuoted: boolean): unknown;
}

export interface UsualRows {
  /** The first field of the last row that `read` took. */
  readonly lastLabel: string;
  /**
   * Takes rows of a run of UTF-8, from the character `index`, until one is unusual in any way. Adds the inverted offset
   * of each to `starts`. Gives the index of the character at which it stopped, or `Infinity` at the end of the run.
   */
  read(run: Buffer, index: number, records: unknown[], starts: number[]): number;
}

export interface UsualLines {
  /**
   * Takes the lines of a run of UTF-8 that hold JSON, and adds the inverted offset of each to `starts`. Each stretch of
   * unusual ones goes to `parse`, which tells whether reading goes on. Gives false if it leaves the whole run alone.
   */
  read(run: Buffer, records: unknown[], starts: number[], parse: (start: number, end: number) => boolean): boolean;
}
