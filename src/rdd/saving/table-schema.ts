import { setTimeout as sleep } from 'node:timers/promises';
import { invalidArgument, KindlingError } from '../../common/errors.js';
import { isSettled, note, observe, type Observed, schemaFrom } from '../../io/formats/table/infer.js';
import type { Schema } from '../../io/formats/table/schema.js';
import { mergeSchemas, surveyFiles, type TableFile } from '../../io/formats/table/survey.js';
import type { TableFormat } from '../../io/formats/table/table-format.js';
import { listTableFiles } from '../../io/listing.js';
import type { Path } from '../../io/paths/path.js';
import type { FileStatus } from '../../io/stores/store.js';
import type { Stores } from '../../io/stores/stores.js';
import { driverOf, partitionsOf } from '../lineage.js';
import { countRecords } from '../batches/count.js';
import type { RDD } from '../rdd.js';
import type { SavePlan } from './save.js';

/** So many partitions, evenly spaced, are sampled first. The others are only if these leave a column's type open. */
const SAMPLED_PARTITIONS = 32;
const [FIRST_PAUSE_MS, LAST_PAUSE_MS] = [20, 60_000];

/** The columns of a save's files: as given, else as the files that it adds to have them, else as a sample shows. With no record to sample, there are none. */
export async function settleSchema(
  rdd: RDD<unknown>,
  format: TableFormat,
  given: Schema | undefined,
  plan: SavePlan,
): Promise<Schema | undefined> {
  const isStored = (name: string): boolean => !plan.partitionColumns.includes(name);
  const addsToTable = plan.mode === 'append' || (plan.mode === 'overwritePartitions' && !given);
  const existing = addsToTable ? await surveyTable(driverOf(rdd).stores, format, plan.path, given ? 1 : Infinity) : [];
  // A part whose types clash with the others would make the whole table unreadable.
  if (given && existing[0]) {
    const added = { file: { ...existing[0].file, path: 'the option schema' }, schema: given };
    mergeSchemas([...existing, added], (name) => isStored(name) && given.some((field) => field.name === name));
  }
  const found = given ?? mergeSchemas(existing, isStored);
  const schema = found.length > 0 ? found.filter(({ name }) => isStored(name)) : await inferSchema(rdd, plan);
  if (schema?.length === 0)
    throw invalidArgument('A file needs at least one column, and the columns of partitionBy are not stored in it');
  if (schema) await format.checkSchema(schema);
  return schema;
}

/** The schemas of the last `count` files at `path`. Another save may be committing there meanwhile. */
async function surveyTable(stores: Stores, format: TableFormat, path: Path, count: number): Promise<TableFile[]> {
  for (let pause = FIRST_PAUSE_MS; ; pause *= 2) {
    let files: FileStatus[] = [];
    try {
      files = await listTableFiles({ stores, paths: [path], allowEmpty: true, recursive: true });
      return await surveyFiles(format, files.filter(({ size }) => size > 0).slice(-count), stores);
    } catch (error) {
      if (!(error instanceof KindlingError) || pause > LAST_PAUSE_MS) throw error;
      const failed = files.find((file) => file.path === error.path);
      const isPassing = failed
        ? (await (await stores.storeOf(path)).stat(failed.path))?.version !== failed.version
        : error.code === 'CORRUPT_DATA' || error.code === 'PATH_NOT_FOUND';
      if (!isPassing) throw error;
      await sleep(pause);
    }
  }
}

async function inferSchema(rdd: RDD<unknown>, { partitionColumns, callSite }: SavePlan): Promise<Schema | undefined> {
  const all = (await partitionsOf(rdd)).map(({ index }) => index);
  const step = Math.ceil(all.length / SAMPLED_PARTITIONS);
  let observed: Observed | undefined;
  for (const partitions of [all.filter((index) => index % step === 0), all.filter((index) => index % step !== 0)]) {
    if (partitions.length === 0 || (observed && isSettled(observed))) break;
    const options = { callSite, partitions, isPlanning: true };
    for (const sample of await driverOf(rdd).runJob(rdd, (batches) => observe(batches, partitionColumns), options)) {
      if (sample) observed ??= new Map();
      for (const [name, type] of sample ?? []) note(observed!, name, type);
    }
  }
  if (observed) return schemaFrom(observed);
  // No job of the save will read `rdd`, and a sample counts in no accumulator and reports no bad record.
  const counts = await driverOf(rdd).runJob(rdd, countRecords, { callSite });
  if (counts.every((count) => count === 0)) return undefined;
  throw invalidArgument('The sample for a schema found no records, though there are some. Pass the option schema');
}
