import { crc32 } from 'node:zlib';
import { KindlingError } from '../common/errors.js';
import { MiB } from '../common/sizes.js';
import type { AnyIterable } from '../common/streams.js';
import type { Path } from '../io/paths/path.js';

/** A checksum covers this many bytes, so that a reader can check them all before it uses any. Part of the format. */
const SPAN_BYTES = 2 * MiB;

export interface PartSums {
  size: number;
  /** The CRC-32 of each span. */
  readonly checksums: number[];
}

/** Passes `chunks` on, and adds them to `sums`. */
export async function* summed(chunks: AnyIterable<Uint8Array>, sums: PartSums): AsyncIterable<Uint8Array> {
  for await (const chunk of chunks) {
    addChunk(sums, chunk);
    yield chunk;
  }
}

/** Passes on only bytes that match `expected`. The caller must check the size, since a short part just ends early. */
export async function* verified(chunks: AsyncIterable<Buffer>, expected: PartSums, path: Path): AsyncIterable<Buffer> {
  const actual: PartSums = { size: 0, checksums: [] };
  let held: Buffer[] = [];
  for await (const chunk of chunks) {
    for (const piece of cutAtSpans(chunk, actual.size)) {
      addChunk(actual, piece);
      held.push(piece);
      if (actual.size % SPAN_BYTES !== 0 && actual.size !== expected.size) continue;
      const span = actual.checksums.length - 1;
      if (actual.checksums[span] !== expected.checksums[span]) {
        const message = `The checkpoint part ${path} differs from its manifest: its checksum is wrong`;
        throw new KindlingError('CORRUPT_DATA', message, { path, offset: span * SPAN_BYTES });
      }
      yield* held;
      held = [];
    }
  }
}

function addChunk(sums: PartSums, chunk: Uint8Array): void {
  for (const piece of cutAtSpans(chunk, sums.size)) {
    const span = Math.floor(sums.size / SPAN_BYTES);
    sums.checksums[span] = crc32(piece, sums.checksums[span] ?? 0);
    sums.size += piece.length;
  }
}

function* cutAtSpans<B extends Uint8Array>(chunk: B, position: number): Iterable<B> {
  for (let start = 0, end; start < chunk.length; start = end) {
    end = start + SPAN_BYTES - ((position + start) % SPAN_BYTES);
    yield chunk.subarray(start, end) as B;
  }
}
