// What the driver decides for a stage, and workers carry out. It is plain data.
import type { Projection } from '../io/formats/shortcuts.js';
import type { Column } from './scanning/cells.js';

/** What a step is given in place of a line that is never made: its number, standing for the line or for its fields. */
export type View = 'line' | 'fields' | 'numbers';

export type LineStep = { readonly rddId: number; readonly view: View } & (
  | { readonly kind: 'asWritten' }
  | { readonly kind: 'split'; readonly gives: View }
  | { readonly kind: 'pieces'; readonly dropsEmpty: boolean }
  /** `path` leads from the step's function to the one whose variables `code` uses. */
  | { readonly kind: 'rewritten'; readonly code: string; readonly path: readonly string[] }
);

/** The start of a chain over lines of text. */
export interface LinePlan {
  readonly sourceId: number;
  readonly separator: string;
  /** The separator stands for any run of white space. */
  readonly isAnySpace: boolean;
  /** A line with fewer fields, or with space to trim if `trims`, goes through the functions as written. */
  readonly leastFields: number;
  readonly trims: boolean;
  /** The fields that its steps read. */
  readonly columns: readonly Column[];
  readonly steps: readonly LineStep[];
}

export interface StageOptimization {
  /** By the id of a source of CSV, JSON or Parquet. */
  readonly projections: Map<number, Projection>;
  /** The driver's `LINE_FIELD`. */
  readonly lineField: string;
  readonly linePlans: LinePlan[];
  /** The code of reducers that can update their total in place, by their own code. */
  readonly merges: Map<string, string>;
  /** The code of reducers that only give their first argument back. */
  readonly firstKeepers: Set<string>;
  /** The code of functions that may work on dates, by the id of their RDD. */
  readonly dateSteps: Map<number, string>;
}

export function includes(a: Projection | undefined, b: Projection | undefined): boolean {
  if (a === true || b === undefined) return true;
  return a !== undefined && b !== true && [...b].every(([name, part]) => includes(a.get(name), part));
}
