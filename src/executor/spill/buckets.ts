import { decodePairs, type PairColumns } from '../../records/batch.js';
import { scramble } from '../../serde/keys/hash.js';
import { tableHash } from '../../serde/keys/table-hash.js';
import type { BlockFile } from './block-file.js';
import { Scatter } from './scatter.js';
import type { SpillSpace } from './spill-space.js';

const BUCKET_BITS = 5;
export const BUCKET_COUNT = 1 << BUCKET_BITS;

/** The pairs of one bucket. It can be read more than once. */
export interface Bucket extends Iterable<PairColumns> {
  readonly bytes: number;
}

/** Spilled pairs, divided by key into parts that can be finished one at a time. Each `level` divides them another way. */
export class Buckets {
  private readonly space: SpillSpace;
  private readonly scatter: Scatter;
  private readonly contents = Array.from({ length: BUCKET_COUNT }, () => ({ offsets: [] as number[], bytes: 0 }));
  private file: BlockFile | undefined;

  constructor(space: SpillSpace, level: number) {
    const salt = Math.imul(level + 1, 0x9e3779b9);
    const bucketsOf = (keys: readonly unknown[]): Int32Array => {
      const buckets = new Int32Array(keys.length);
      for (let i = 0; i < keys.length; i++) buckets[i] = scramble(tableHash(keys[i], salt)) >>> (32 - BUCKET_BITS);
      return buckets;
    };
    const write = (bucket: number, block: Buffer): void => {
      const content = this.contents[bucket]!;
      content.offsets.push((this.file ??= space.newFile()).append(block));
      content.bytes += block.length;
    };
    this.space = space;
    this.scatter = new Scatter(BUCKET_COUNT, bucketsOf, write, space.budget);
  }

  add(pairs: PairColumns): void {
    this.scatter.add(pairs);
  }

  /** Call it once everything has been added. */
  bucket(index: number): Bucket {
    this.scatter.flush();
    const { file } = this;
    const { offsets, bytes } = this.contents[index]!;
    return {
      bytes,
      *[Symbol.iterator]() {
        for (const offset of offsets) yield decodePairs(file!.read(offset));
      },
    };
  }

  free(): void {
    this.space.free(this.file);
  }
}
