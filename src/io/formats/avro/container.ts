// The object container: a header, then blocks of records, each followed by the file's sync marker.
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { showValue } from '../../../common/errors.js';
import { MiB } from '../../../common/sizes.js';
import { ByteWriter } from '../../../serde/values/bytes.js';
import { type ChunkReader, endsInside } from '../../bytes/chunk-reader.js';
import { checkLength, damaged } from '../../bytes/damage.js';
import { type BlockCodec, loadBlockCodec } from '../../codecs/blocks.js';
import { loadDecoder } from '../../codecs/codecs.js';
import { AvroInput, LONGEST_LONG, writeBytes, writeLong, writeText } from './binary.js';

const MAGIC = Buffer.from('Obj\x01');
const SYNC_BYTES = 16;
const MAX_BLOCK_BYTES = 256 * MiB;

export interface Header {
  readonly metadata: ReadonlyMap<string, string>;
  readonly sync: Buffer;
  /** The offset of its sync marker, which ends it. */
  readonly syncOffset: number;
}

export interface Block {
  readonly count: number;
  readonly bytes: Buffer;
}

export async function readHeader(input: ChunkReader, fileSize: number): Promise<Header> {
  if (!(await input.startsWith(MAGIC))) throw damaged('it is not an Avro file, which starts with Obj and the byte 1');
  input.take(MAGIC.length);
  const metadata = new Map<string, string>();
  const readText = async (): Promise<string> => String(await readSized(input, fileSize, 'the header'));
  for (let count; (count = await readLong(input)) !== 0;) {
    if (count < 0) await readLong(input);
    for (let i = 0; i < Math.abs(count); i++) metadata.set(await readText(), await readText());
  }
  return { metadata, syncOffset: input.offset, sync: Buffer.from(await input.read(SYNC_BYTES, 'the header')) };
}

/** By Hadoop's rule, a split owns each block whose preceding marker starts before `end`, and not before the input does. */
export async function* readBlocks(
  input: ChunkReader,
  header: Header,
  end: number,
  fileSize: number,
): AsyncIterable<Block> {
  const decompress = await decompressorOf(header.metadata.get('avro.codec') ?? 'null');
  if (!(await skipPastMarker(input, header.sync, end))) return;
  while (input.offset - SYNC_BYTES < end && (await input.begin())) {
    const count = await readLong(input);
    const stored = await readSized(input, fileSize, 'a block');
    if (count < 0 || !header.sync.equals(await input.read(SYNC_BYTES, 'a block')))
      throw damaged("a block does not end with the file's sync marker");
    yield { count, bytes: await decompress(stored) };
  }
}

async function skipPastMarker(input: ChunkReader, sync: Buffer, end: number): Promise<boolean> {
  while (input.offset < end && (await input.fill(SYNC_BYTES))) {
    const at = input.bytes.indexOf(sync);
    input.take(at < 0 ? input.bytes.length - SYNC_BYTES + 1 : at + SYNC_BYTES);
    if (at >= 0) return true;
  }
  return false;
}

async function readLong(input: ChunkReader): Promise<number> {
  await input.fill(LONGEST_LONG);
  const bytes = new AvroInput(input.bytes);
  const value = Number(bytes.long());
  input.take(bytes.at);
  return value;
}

async function readSized(input: ChunkReader, fileSize: number, what: string): Promise<Buffer> {
  const length = await readLong(input);
  if (length > fileSize - input.offset) throw endsInside(what);
  return input.read(checkLength(what, length, MAX_BLOCK_BYTES), what);
}

async function decompressorOf(name: string): Promise<(bytes: Buffer) => Buffer | Promise<Buffer>> {
  if (name !== 'bzip2' && name !== 'xz') {
    const { decompress } = await blockCodecOf(name);
    return (bytes) => decompress(bytes, MAX_BLOCK_BYTES);
  }
  const decoder = await loadDecoder(name);
  return async (bytes) => {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of decoder.decompress([bytes], 'a block')) {
      checkLength('a block', (length += chunk.length), MAX_BLOCK_BYTES);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  };
}

async function blockCodecOf(name: string): Promise<BlockCodec> {
  if (name === 'null') return { compress: (bytes) => bytes, decompress: (bytes) => bytes };
  if (name === 'deflate' || name === 'zstandard') return loadBlockCodec(name === 'deflate' ? name : 'zstd');
  if (name !== 'snappy') throw damaged(`its codec ${showValue(name)} is not one of Avro's`);
  const snappy = await loadBlockCodec(name);
  const checksumOf = (bytes: Buffer): Buffer => Buffer.from(Uint32Array.of(crc32(bytes)).buffer).swap32();
  return {
    compress: (bytes) => Buffer.concat([snappy.compress(bytes), checksumOf(bytes)]),
    decompress(stored, maxLength) {
      const bytes = snappy.decompress(stored.subarray(0, -4), maxLength);
      if (!checksumOf(bytes).equals(stored.subarray(-4))) throw damaged('a block does not match its checksum');
      return bytes;
    },
  };
}

export async function* writeContainer(
  metadata: Readonly<Record<string, string>>,
  codec: string,
  blocks: AsyncIterable<Block>,
): AsyncIterable<Buffer> {
  const name = { none: 'null', zstd: 'zstandard' }[codec] ?? codec;
  const { compress } = await blockCodecOf(name);
  const sync = randomBytes(SYNC_BYTES);
  const header = new ByteWriter();
  header.raw(MAGIC);
  const entries = Object.entries({ ...metadata, 'avro.codec': name });
  writeLong(header, entries.length);
  for (const text of entries.flat()) writeText(header, text);
  writeLong(header, 0);
  header.raw(sync);
  yield header.finish();
  for await (const { count, bytes } of blocks) {
    const out = new ByteWriter(bytes.length + 64);
    writeLong(out, count);
    writeBytes(out, compress(bytes));
    out.raw(sync);
    yield out.finish();
  }
}
