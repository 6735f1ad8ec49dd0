import { randomBytes } from 'node:crypto';
import { invalidArgument, showValue } from '../../common/errors.js';
import type { AnyIterable } from '../../common/streams.js';
import { type CodecName, CODECS } from '../codecs/codecs.js';
import type { FormatContext } from '../formats/input-format.js';
import type { OutputFormat } from '../formats/output-format.js';
import { childOf } from '../paths/path.js';
import type { StagedFile } from '../stores/store.js';
import { partName } from './layout.js';
import type { OutputTarget } from './output-commit.js';

export interface PartSpec<T> {
  readonly target: OutputTarget;
  readonly format: OutputFormat<T>;
  readonly codec: CodecName | undefined;
  readonly partition: number;
  /** Under the output directory, already escaped; empty for the directory itself. */
  readonly subdirectory: string;
  /** Tells apart the files that one task writes to one directory. */
  readonly fileNumber?: number;
  /** The file's whole name, in place of a part's. */
  readonly name?: string;
}

/** Stages one file of a task attempt, under a name that no other attempt can have. */
export async function stagePart<T>(
  spec: PartSpec<T>,
  batches: AsyncIterable<T[]>,
  context: FormatContext,
): Promise<StagedFile> {
  const { target, format, codec, subdirectory } = spec;
  const { stores, metrics } = context;
  const fileCodec = codec && !format.compressesItself ? CODECS[codec] : undefined;
  const part = partName(spec.partition);
  const counter = spec.fileNumber === undefined ? '' : `-c${String(spec.fileNumber).padStart(6, '0')}`;
  const name =
    spec.name ?? part + target.nameSuffix + counter + (format.extension ?? '') + (fileCodec?.extension ?? '');
  const path = childOf(target.directory, subdirectory ? `${subdirectory}/${name}` : name);

  const content = toBytes(format.write(batches, { stores, metrics, path, codec }));
  const store = await stores.storeOf(path);
  const stagingPath = childOf(target.staging, `${part}-${randomBytes(8).toString('hex')}`);
  const staged = await store.stage(stagingPath, path, fileCodec ? (await fileCodec.load()).compress(content) : content);
  metrics.bytesWritten += staged.size;
  return staged;
}

async function* toBytes(chunks: AnyIterable<Uint8Array | string>): AsyncIterable<Uint8Array> {
  for await (const chunk of chunks) {
    if (typeof chunk === 'string') yield Buffer.from(chunk);
    else if (chunk instanceof Uint8Array) yield chunk;
    else throw invalidArgument(`An OutputFormat's write must give strings or bytes, got ${showValue(chunk)}`);
  }
}
