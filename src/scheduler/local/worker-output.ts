import type { Readable } from 'node:stream';

const NEWLINE = 0x0a;
const LONGEST_HELD_LINE = 1 << 20;
/** How V8 starts the pages that it prints when a heap is full. */
const OUT_OF_MEMORY =
  /\n?<--- Last few GCs --->|FATAL ERROR: .*(?:heap|memory|invalid (?:array|table))|#\s*Fatal (?:javascript|JavaScript|process out of memory)/;

/** Passes what a worker prints on to one of the driver's streams in whole lines, so that workers' lines never mix. */
export class WorkerOutput {
  /** The worker printed V8's report of a full heap, which is not passed on. */
  ranOutOfMemory = false;
  private readonly name: 'stdout' | 'stderr';
  private held: Buffer = Buffer.alloc(0);
  private received = 0;
  private isClosed = false;
  private wake: (() => void) | undefined;

  constructor(source: Readable, name: 'stdout' | 'stderr') {
    this.name = name;
    source.on('data', (chunk: Buffer) => this.receive(chunk, source));
    source.on('close', () => {
      this.isClosed = true;
      this.pass(this.held.length);
      this.wake?.();
    });
  }

  /** Waits until the worker's first `bytes` have been passed on, an unfinished line included. */
  async flush(bytes = Infinity): Promise<void> {
    while (this.received < bytes && !this.isClosed) await new Promise<void>((resolve) => (this.wake = resolve));
    this.pass(this.held.length);
  }

  private receive(chunk: Buffer, source: Readable): void {
    this.received += chunk.length;
    this.held = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    const report = this.name === 'stderr' ? OUT_OF_MEMORY.exec(this.held.toString('latin1')) : null;
    if (report) {
      this.pass(report.index);
      this.ranOutOfMemory = true;
    }
    this.pass(this.held.length > LONGEST_HELD_LINE ? this.held.length : this.held.lastIndexOf(NEWLINE) + 1);
    const target = process[this.name];
    if (target.writableNeedDrain) {
      source.pause();
      target.once('drain', () => source.resume());
    }
    this.wake?.();
  }

  private pass(length: number): void {
    if (length > 0 && !this.ranOutOfMemory) process[this.name].write(this.held.subarray(0, length));
    this.held = this.held.subarray(length);
  }
}
