// For `schemaOf` and `kindling fs`, which tell a file's format by its first bytes.
import { invalidArgument, KindlingError } from '../../../common/errors.js';
import { emptyMetrics } from '../../../common/metrics.js';
import { collectBytes } from '../../../common/streams.js';
import { type InputPaths, listTableFiles } from '../../listing.js';
import { rangeOf } from '../../splits.js';
import type { FileStatus } from '../../stores/store.js';
import type { Stores } from '../../stores/stores.js';
import { toJsonText } from '../text/json-text.js';
import { printDdl } from './ddl.js';
import { scanSplit } from './scan.js';
import { type Field, isInstant, type Schema } from './schema.js';
import { mergeSchemas, partitionNamesOf, surveyFiles } from './survey.js';
import { TABLE_FORMATS, type TableFormatName, tableFormatOfHead } from './table-formats.js';

async function tableFormatOf(stores: Stores, file: FileStatus): Promise<TableFormatName | undefined> {
  return tableFormatOfHead(await collectBytes((await stores.storeOf(file.path)).read(file, 0, 4)));
}

/** The DDL of the files' columns, and then of their partition columns. */
export async function schemaOfFiles(stores: Stores, paths: InputPaths, workingDirectory?: string): Promise<string> {
  const listed = await listTableFiles({ stores, paths, workingDirectory });
  if (listed.length === 0) throw invalidArgument(`There is no file in ${String(paths)}, so it has no schema`);
  const files = await surveyFiles({ readSchema }, listed, stores);
  const stored = mergeSchemas(files);
  const added = partitionNamesOf(files).filter((name) => !stored.some((field) => field.name === name));
  return printDdl([...stored, ...added.map((name): Field => ({ name, type: { kind: 'string' } }))]);
}

async function readSchema(file: FileStatus, stores: Stores): Promise<Schema> {
  const name = await tableFormatOf(stores, file);
  if (name) return (await TABLE_FORMATS[name].load()).readSchema(file, stores);
  const { path } = file;
  throw new KindlingError('CORRUPT_DATA', `${path} has no schema: it is neither Parquet nor Avro`, { path });
}

/** A file's rows as lines of JSON. Its dates and timestamps keep every digit. */
export async function* tableLines(stores: Stores, file: FileStatus, name: TableFormatName): AsyncIterable<string> {
  const format = await TABLE_FORMATS[name].load();
  const columns = mergeSchemas([{ file, schema: await format.readSchema(file, stores) }]).map((field) => ({
    ...field,
    as: isInstant(field.type) ? ('string' as const) : undefined,
    isGiven: true,
  }));
  const split = { ...rangeOf(file), columns, constants: new Map() };
  for await (const rows of scanSplit(format, split, new Map(), { stores, metrics: emptyMetrics() }))
    yield rows.map((row) => `${toJsonText(row)}\n`).join('');
}
