import { mayShareValues, shortcutsOf } from '../shortcuts.js';
import type { FileSplit } from '../../splits.js';
import type { FormatContext } from '../input-format.js';
import type { FilePlan } from './plan-scan.js';
import { type Column, type Row, rowBuilder } from './records.js';
import type { ScanColumn, TableFormat } from './table-format.js';
import type { TableQuery } from './table-options.js';
import { compileFilter } from './where.js';

/** A worker's part of a read: the format gives the stored columns, and this tests them, adds the others and makes rows. */
export async function* scanSplit(
  format: TableFormat,
  split: FileSplit & FilePlan,
  where: TableQuery['where'],
  context: FormatContext,
): AsyncIterable<Row[]> {
  const { constants } = split;
  const { fields = true } = shortcutsOf(split);
  // A value that does not fit the type that was asked for is an error, whether or not it is read.
  const columns = split.columns.filter(
    ({ name, as }) => fields === true || fields.has(name) || where.has(name) || as !== undefined,
  );
  const stored = columns.filter(({ name }) => !constants.has(name));
  const scanned = stored.map(({ name, type, as, isGiven }): ScanColumn => {
    const range = where.get(name);
    const filter = range && compileFilter(range, { name, type, as });
    return {
      column: name,
      type,
      as,
      filter,
      sharesValues: mayShareValues(fields, name),
      log: isGiven ? context.stores.log : undefined,
    };
  });
  const given = columns.filter(({ isGiven }) => isGiven);
  const positions = given.map((column) => stored.indexOf(column));
  const buildRows = rowBuilder(given.map(({ name }) => name));

  for await (const batch of format.read(split, scanned, context)) {
    const kept = matchingRows(scanned, batch.columns);
    const { length } = kept ?? batch;
    if (length === 0) continue;
    const values = positions.map((position, i): Column => {
      const column = batch.columns[position];
      if (!column) return repeat(constants.get(given[i]!.name), length);
      return kept && length < batch.length ? kept.map((row) => column[row]) : column;
    });
    yield buildRows(values, length);
  }
}

/** Gives `undefined` if there is no filter. */
function matchingRows(scanned: readonly ScanColumn[], columns: readonly Column[]): number[] | undefined {
  let rows: number[] | undefined;
  for (const [position, { filter }] of scanned.entries()) {
    if (!filter) continue;
    const column = columns[position]!;
    const candidates = rows;
    rows = [];
    for (let i = 0; i < (candidates ?? column).length; i++) {
      const row = candidates ? candidates[i]! : i;
      if (filter.matches(column[row])) rows.push(row);
    }
  }
  return rows;
}

function repeat(value: unknown, length: number): unknown[] {
  const values: unknown[] = Array(length).fill(value);
  return value instanceof Date ? values.map(() => new Date(value.getTime())) : values;
}
