import { CsvInputFormat } from '../io/formats/csv/csv-input-format.js';
import { JsonInputFormat } from '../io/formats/json/json-input-format.js';
import { LINE_FIELD } from '../io/formats/json/json-output-format.js';
import { ONLY_CONVERTED, type Projection } from '../io/formats/shortcuts.js';
import { TableInputFormat } from '../io/formats/table/table-input-format.js';
import { LineInputFormat } from '../io/formats/text/text-input-format.js';
import { HadoopRDD } from '../rdd/kinds/hadoop-rdd.js';
import { stateOf } from '../rdd/lineage.js';
import type { RDD } from '../rdd/rdd.js';
import {
  type Demand,
  either,
  itemOf,
  mayBeChanged,
  NOTHING,
  ofObject,
  Use,
  whole,
  withField,
} from './analysis/demand.js';

/** A source that can take shortcuts. */
export interface Source {
  readonly kind: 'csv' | 'json' | 'parquet' | 'lines';
  readonly withPath: boolean;
  /** Its records get fields from their directories, which their lines lack. */
  readonly addsColumns: boolean;
  /** It counts or reports what it leaves out. */
  readonly skips: boolean;
}

export function sourceOf(rdd: RDD<unknown>): Source | undefined {
  if (!(rdd instanceof HadoopRDD) || stateOf(rdd).forwardsToParent) return undefined;
  const { givenFormat: format, options } = rdd;
  const source = (kind: Source['kind'], skips = false): Source => ({
    kind,
    withPath: options.withPath === true,
    addsColumns: Boolean(options.partitionColumns),
    skips: skips || options.onCorruptFile === 'skip',
  });
  if (format instanceof CsvInputFormat) return source('csv', format.skips);
  if (format instanceof JsonInputFormat) return source('json', format.skips);
  if (format instanceof TableInputFormat) return format.name === 'parquet' ? source('parquet') : undefined;
  return format instanceof LineInputFormat ? source('lines') : undefined;
}

/** What is wanted of the records that the source's format gives. */
export function demandOnFormat({ kind, withPath, addsColumns, skips }: Source, demand: Demand): Demand {
  // Which rows are skipped would depend on which columns are fetched.
  if (kind === 'parquet' && skips) return whole('damaged files are skipped');
  const wanted = withPath ? itemOf(demand, 1) : demand;
  const keepsLine =
    kind === 'json' && !addsColumns && wanted.kind === 'parts' && wanted.uses & Use.saved && !mayBeChanged(wanted);
  return ofObject(
    keepsLine ? either({ ...wanted, uses: wanted.uses & ~Use.saved }, withField(LINE_FIELD, NOTHING)) : wanted,
  );
}

/** With `canShare`, a field that nothing could tell from an equal one of another record is marked so. */
export function projectionOf(demand: Demand, canShare = false): Projection {
  const wanted = ofObject(demand);
  const ofField = (part: Demand): Projection =>
    canShare && part.kind === 'parts' && part.uses === Use.converted && !part.items && part.fields.size === 0
      ? new Map([[ONLY_CONVERTED, true]])
      : projectionOf(part);
  return wanted.kind === 'whole' || new Map([...wanted.fields].map(([name, part]) => [name, ofField(part)]));
}
