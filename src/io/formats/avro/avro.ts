import { KiB } from '../../../common/sizes.js';
import { BATCH_LENGTH } from '../../../common/streams.js';
import { ByteWriter } from '../../../serde/values/bytes.js';
import { ChunkReader } from '../../bytes/chunk-reader.js';
import { damaged, locate } from '../../bytes/damage.js';
import type { FileSplit } from '../../splits.js';
import type { FileStatus } from '../../stores/store.js';
import type { Stores } from '../../stores/stores.js';
import type { FormatContext } from '../input-format.js';
import { CALENDAR_METADATA, legacyZoneOf } from '../table/calendar.js';
import { checkRecord } from '../table/records.js';
import { refuseUnsupported, type Schema } from '../table/schema.js';
import type { ColumnBatch, ScanColumn, TableFormat, WriteSettings } from '../table/table-format.js';
import { type AvroRecord, avroSchemaOf, columnsOf, parseAvroSchema } from './avro-types.js';
import { AvroInput } from './binary.js';
import { type Block, type Header, readBlocks, readHeader, writeContainer } from './container.js';
import { decoderOf, skip } from './decode.js';
import { type Encoder, encoderOf } from './encode.js';
import { checkOwnSchema } from './own-schema.js';

/** About what Avro's own writer puts between sync markers. */
const BLOCK_BYTES = 64 * KiB;
const LIKELY_HEADER_BYTES = 16 * KiB;

export const avro: TableFormat = {
  readSchema: async (file, stores) => (await describeFile(file, stores)).schema,
  read: readSplit,
  checkSchema: (schema) => void checkOwnSchema(avroSchemaOf(schema)),

  schemaFromOwn(ownSchema) {
    checkOwnSchema(ownSchema);
    const schema = columnsOf(parseAvroSchema(ownSchema));
    for (const field of schema) refuseUnsupported(field, 'the Avro schema');
    return schema;
  },

  write(batches, settings) {
    const json = schemaToWrite(settings);
    const defaults = settings.ownSchema ? checkOwnSchema(json) : () => undefined;
    const encode = encoderOf(parseAvroSchema(json), {
      column: '',
      type: { kind: 'struct', fields: settings.schema },
      defaults,
    });
    return writeContainer(
      { 'avro.schema': JSON.stringify(json), ...CALENDAR_METADATA },
      settings.codec,
      inBlocks(batches, encode),
    );
  },
};

interface Description extends Header {
  readonly root: AvroRecord;
  readonly schema: Schema;
}

async function describeFile(file: FileStatus, stores: Stores): Promise<Description> {
  const chunks = (await stores.storeOf(file.path)).read(file, 0, file.size, LIKELY_HEADER_BYTES);
  const input = new ChunkReader(chunks);
  try {
    const header = await readHeader(input, file.size);
    const root = parseAvroSchema(parseJson(header.metadata.get('avro.schema') ?? ''));
    return { ...header, root, schema: columnsOf(root) };
  } catch (error) {
    throw locate(error, file.path, 0);
  } finally {
    await input.close();
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged('its schema is not JSON');
  }
}

async function* readSplit(
  split: FileSplit,
  columns: readonly ScanColumn[],
  { stores, metrics }: FormatContext,
): AsyncIterable<ColumnBatch> {
  const { file } = split;
  const description = await describeFile(file, stores);
  const readRow = rowReader(description, columns);
  const [start, end] = [Math.max(split.start, description.syncOffset), split.start + split.length];
  const chunks = (await stores.storeOf(file.path)).read(file, start, file.size, end);
  yield* new ChunkReader(chunks, start).parse(file.path, async function* (input) {
    for await (const { count, bytes } of readBlocks(input, description, end, file.size)) {
      const block = new AvroInput(bytes);
      for (let left = count; left > 0; left -= BATCH_LENGTH) {
        const batch = { length: Math.min(left, BATCH_LENGTH), columns: columns.map((): unknown[] => []) };
        block.repeat(batch.length, () => readRow(block, batch.columns));
        yield batch;
      }
      if (block.at < bytes.length) throw damaged('a block has bytes after its last record');
    }
  });
  metrics.bytesRead += split.length;
}

/** Adds one row's values to their columns. */
function rowReader(
  { root, metadata }: Description,
  columns: readonly ScanColumn[],
): (input: AvroInput, values: unknown[][]) => void {
  const legacyZone = legacyZoneOf((key) => metadata.get(key));
  const positions = new Map(columns.map(({ column }, position) => [column, position]));
  const steps = root.fields.map(({ name, type }): ReturnType<typeof rowReader> => {
    const position = positions.get(name);
    if (position === undefined) return (input) => skip(type, input);
    const decode = decoderOf(type, columns[position]!.type, { ...columns[position]!, legacyZone });
    return (input, values) => values[position]!.push(decode(input));
  });
  return (input, values) => {
    for (const step of steps) step(input, values);
  };
}

/** Partition columns leave the user's own schema, as they do the records. */
function schemaToWrite({ schema, ownSchema }: WriteSettings): object {
  if (!ownSchema) return avroSchemaOf(schema);
  const { fields } = ownSchema as { fields: { name: string }[] };
  return { ...ownSchema, fields: fields.filter(({ name }) => schema.some((column) => column.name === name)) };
}

async function* inBlocks(batches: AsyncIterable<unknown[]>, encode: Encoder): AsyncIterable<Block> {
  let [out, count] = [new ByteWriter(), 0];
  for await (const batch of batches) {
    for (const record of batch) {
      encode(out, checkRecord(record));
      if (++count < BLOCK_BYTES && out.length < BLOCK_BYTES) continue;
      yield { count, bytes: out.finish() };
      [out, count] = [new ByteWriter(2 * BLOCK_BYTES), 0];
    }
  }
  if (count > 0) yield { count, bytes: out.finish() };
}
