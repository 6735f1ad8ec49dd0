import { setMaxListeners } from 'node:events';
import { crc32 } from 'node:zlib';
import { KindlingError } from '../../common/errors.js';
import { KiB } from '../../common/sizes.js';
import { ignoreRejection } from '../../common/streams.js';
import type { TaskEnvironment } from '../environment.js';
import type { JvmLink } from './jvm-link.js';

/** Small blocks share a frame until it is this large. */
const WRITE_BYTES = 256 * KiB;

/** One task's shuffle and blobs, which Spark's task thread serves. */
export class SparkTaskEnvironment implements TaskEnvironment {
  /** Of what it has written, by which the driver can tell that a second run wrote something else. */
  checksum = 0;
  private readonly link: JvmLink;
  private readonly controller = new AbortController();
  private unsent = { reducers: [] as number[], blocks: [] as Uint8Array[], bytes: 0 };
  private cursorCount = 0;
  private isClosed = false;

  constructor(link: JvmLink) {
    this.link = link;
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  cancel(): void {
    this.controller.abort(new KindlingError('CANCELLED', 'The task was cancelled'));
  }

  async fetchBlob(id: string): Promise<Uint8Array | undefined> {
    return (await this.request({ kind: 'blob', id })).parts[0];
  }

  async *readShuffle(shuffleId: number, reducer: number): AsyncIterable<Uint8Array> {
    const request = { kind: 'read', cursor: this.cursorCount++, shuffleId, reducer } as const;
    for (let next = this.request(request); ;) {
      const { parts, hasMore } = await next;
      // The JVM gets the next blocks ready while these are used.
      if (hasMore) next = ignoreRejection(this.request(request));
      yield* parts;
      if (!hasMore) return;
    }
  }

  writeShuffle(reducer: number, block: Uint8Array): void {
    const { unsent } = this;
    this.checksum = crc32(block, (this.checksum + reducer) >>> 0);
    unsent.reducers.push(reducer);
    unsent.blocks.push(Buffer.from(block));
    unsent.bytes += block.length;
    if (unsent.bytes >= WRITE_BYTES) this.flush();
  }

  /** Whatever the task left running cannot reach the link after this, where it would pass for the next task. */
  close(): void {
    this.flush();
    this.isClosed = true;
  }

  private flush(): void {
    const { reducers, blocks } = this.unsent;
    this.unsent = { reducers: [], blocks: [], bytes: 0 };
    if (blocks.length > 0 && !this.isClosed) this.link.send({ kind: 'write', reducers }, blocks);
  }

  private request(request: Parameters<JvmLink['request']>[0]): ReturnType<JvmLink['request']> {
    if (this.isClosed) this.cancel();
    return this.link.request(request, this.signal);
  }
}
