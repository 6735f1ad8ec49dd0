import { emptyMetrics } from '../../common/metrics.js';
import { Expansion } from '../archives/expansion.js';
import { type Content, decodeLayers } from '../archives/layers.js';
import { type CodecChoice, readCodecOf } from '../codecs/codecs.js';
import { HEAD_BYTES } from '../codecs/signatures.js';
import { type FileSplit, type InputFile, isPacked, rangeOf } from '../splits.js';
import type { FileStatus } from '../stores/store.js';
import type { Stores } from '../stores/stores.js';
import { FileInputFormat, type OpenRange } from './file-input-format.js';
import type { FormatContext } from './input-format.js';

/** What was learnt of a file by looking at its start. */
type Start = Pick<Content, 'head' | 'codecs' | 'archive'>;

/* By the very object that describes the file, which thereby stays plain data. */
const starts = new WeakMap<FileStatus, Start>();
const openers = new WeakMap<FileStatus, (split: FileSplit, context: FormatContext) => AsyncIterable<Buffer>>();

/**
 * A format that reads what a file holds, whatever its name: it is decoded by its first bytes, and each member of an archive
 * is a file. A task looks at the bytes that it reads anyway; only a file that may be cut costs the driver a request.
 */
export abstract class UnpackingInputFormat<T> extends FileInputFormat<T> {
  protected abstract readonly settings: { readonly codec?: CodecChoice };

  /** A split that is not a whole file goes by the name alone, so the name must be true. */
  override async isSplittable(file: FileStatus, stores: Stores): Promise<boolean> {
    if (!(await super.isSplittable(file, stores))) return false;
    const { codecs, archive } = await startOf(this, file, stores);
    return !archive && codecs.join() === (readCodecOf(file.path) ?? '');
  }

  override open(split: FileSplit, context: FormatContext): AsyncIterable<Buffer> {
    return openers.get(split.file)?.(split, context) ?? super.open(split, context);
  }

  override openRange(split: FileSplit, context: FormatContext): OpenRange {
    if (!openers.has(split.file)) return super.openRange(split, context);
    const end = isPacked(split.file) ? Infinity : split.start + split.length;
    return { chunks: this.open(split, context), start: split.start, end: () => end };
  }
}

/** What to give `read` for one split: the split itself, or one for each member of an archive. Each lasts until the next. */
export async function* unpack(
  format: UnpackingInputFormat<unknown>,
  split: FileSplit,
  context: FormatContext,
): AsyncIterable<FileSplit> {
  if (split.length < split.file.size || split.length === 0) return yield split;
  let count = 0;
  for await (const [found, content] of contentsOf(format, split.file, context)) {
    const index = count++;
    const isStored = found === split.file && content.codecs.length === 0;
    const file: InputFile = { ...found, isPacked: !isStored };
    const unread = [content.chunks];
    starts.set(file, content);
    openers.set(file, (range, rangeContext) => {
      const begun = range.start === 0 ? unread.pop() : undefined;
      if (begun) return begun;
      return isStored ? format.openRaw(range, rangeContext) : readAgain(format, split.file, context.stores, index);
    });
    yield { ...split, ...rangeOf(file) };
  }
}

/** The first 1 KiB of what a file holds; less if it ends or is damaged before that. */
export async function firstBytesOf(
  format: UnpackingInputFormat<unknown>,
  file: FileStatus,
  stores: Stores,
): Promise<Buffer> {
  return (await startOf(format, file, stores)).head;
}

async function startOf(format: UnpackingInputFormat<unknown>, file: FileStatus, stores: Stores): Promise<Start> {
  const known = starts.get(file);
  if (known) return known;
  const store = await stores.storeOf(file.path);
  let failure: { error: unknown } | undefined;
  async function* stored(): AsyncIterable<Buffer> {
    try {
      yield* store.read(file, 0, HEAD_BYTES);
      // Only a codec asks for more.
      if (file.size > HEAD_BYTES) yield* store.read(file, HEAD_BYTES, file.size, HEAD_BYTES);
    } catch (error) {
      failure = { error };
    }
  }
  const expansion = new Expansion(file, stores.conf);
  const { head, codecs, archive, close } = await decodeLayers(stored(), file, format['settings'].codec, expansion);
  await close();
  // Damage is for a task to report, under `onCorruptFile`. But a file that could not be read must not pass for plain text.
  if (failure) throw failure.error;
  const start = { head: Buffer.from(head), codecs, archive };
  starts.set(file, start);
  return start;
}

async function* contentsOf(
  format: UnpackingInputFormat<unknown>,
  file: InputFile,
  context: FormatContext,
): AsyncIterable<[InputFile, Content]> {
  const { stores } = context;
  const { codec } = format['settings'];
  const expansion = new Expansion(file, stores.conf);
  const readFrom = (start: number): AsyncIterable<Buffer> => format.openRaw(rangeOf(file), context, start);
  const lookAt = (start: number): AsyncIterable<Buffer> => format.openRaw(rangeOf(file), uncounted(stores), start);
  const content = await decodeLayers(readFrom(0), file, codec, expansion);
  try {
    if (!content.archive) return yield [file, content];
    const { membersOf } = await import('../archives/members.js');
    yield* membersOf({ file, content, expansion, codec, readFrom, lookAt, log: stores.log });
  } finally {
    await content.close();
  }
}

/** For a reader that goes back, as to find the line of an error. */
async function* readAgain(
  format: UnpackingInputFormat<unknown>,
  file: InputFile,
  stores: Stores,
  index: number,
): AsyncIterable<Buffer> {
  let count = 0;
  for await (const [, content] of contentsOf(format, file, uncounted(stores)))
    if (count++ === index) return yield* content.chunks;
}

/** For reading bytes that are not this task's input. */
export function uncounted(stores: Stores): FormatContext {
  return { stores, metrics: emptyMetrics() };
}
