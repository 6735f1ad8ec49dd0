import { verified } from '../../checkpoint/checksums.js';
import { readManifest } from '../../checkpoint/manifest.js';
import { decodePart } from '../../checkpoint/part-format.js';
import { checkPart } from '../../checkpoint/parts.js';
import { emptyMetrics } from '../../common/metrics.js';
import type { ChunkReader } from '../../io/bytes/chunk-reader.js';
import { partName } from '../../io/commit/layout.js';
import { JAVA_STREAM_MAGIC } from '../../io/formats/java/protocol.js';
import { ObjectInputFormat } from '../../io/formats/object/object-input-format.js';
import { STORED_BATCH_MAGIC } from '../../io/formats/object/stored-batch.js';
import { readHeader } from '../../io/formats/sequence/header.js';
import { SequenceFileInputFormat } from '../../io/formats/sequence/sequence-input-format.js';
import { writableOfClass } from '../../io/formats/sequence/writables.js';
import { joinLines, TextOutputFormat } from '../../io/formats/text/text-output-format.js';
import { nameOf, parentOf } from '../../io/paths/path.js';
import type { FileStatus } from '../../io/stores/store.js';
import type { Stores } from '../../io/stores/stores.js';

/** An object file's records as `saveAsTextFile` writes them; any other SequenceFile's as key, tab, value. */
export async function* sequenceLines(head: ChunkReader, file: FileStatus, stores: Stores): AsyncIterable<string> {
  const { keyClass, valueClass } = await readHeader(head);
  await head.close();
  const [key, value] = [keyClass, valueClass].map(writableOfClass);
  const split = { path: file.path, start: 0, length: file.size, file };
  const context = { stores, metrics: emptyMetrics() };
  const format = new SequenceFileInputFormat({ raw: !key || !value });
  if (key === 'NullWritable' && value === 'BytesWritable' && (await holdsObjects(format.read(split, context))))
    yield* new TextOutputFormat().write(new ObjectInputFormat().read(split, context));
  else yield* joinLines(format.read(split, context), (pair) => pair.map(fieldOf).join('\t'));
}

export async function* checkpointLines(input: ChunkReader, file: FileStatus, stores: Stores): AsyncIterable<string> {
  const manifest = await readManifest(await stores.storeOf(file.path), parentOf(file.path));
  const sums = manifest?.parts.find((_, index) => partName(index) === nameOf(file.path));
  checkPart(file.path, file, sums);
  const chunks = sums ? verified(input.rest(), sums, file.path) : input.rest();
  yield* new TextOutputFormat().write(decodePart(chunks, { file, sums }));
}

async function holdsObjects(batches: AsyncIterable<[unknown, unknown][]>): Promise<boolean> {
  for await (const [first] of batches) {
    const bytes = first?.[1] as Buffer | undefined;
    if (bytes) return [JAVA_STREAM_MAGIC, STORED_BATCH_MAGIC].some((magic) => bytes.indexOf(magic) === 0);
  }
  return false;
}

function fieldOf(value: unknown): string {
  return Buffer.isBuffer(value) ? value.toString('hex') : String(value);
}
