import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { BlockFile, LostFileError } from '../spill/block-file.js';
import { rddIdOf } from './block-id.js';

/** The first copy of a block, and the second. */
const COPIES = [0, 1];

export function diskBlocksDirectory(tempDirectory: string, rddId: number): string {
  return join(tempDirectory, 'blocks', String(rddId));
}

/** Writes chunks to a file, then an empty one to mark the end. Nothing has the name until all are written. */
export class ChunkWriter {
  private readonly path: string;
  private readonly file: BlockFile;

  constructor(path: string) {
    this.path = path;
    this.file = BlockFile.create(path);
  }

  add(chunk: Uint8Array): void {
    this.file.append(chunk);
  }

  /** Gives the file's size. */
  commit(): number {
    this.file.append(new Uint8Array());
    this.file.publish(this.path);
    return this.file.size;
  }

  /** Does nothing after `commit`. */
  abort(): void {
    this.file.remove();
  }
}

export function writeChunks(path: string, chunks: Iterable<Uint8Array>): number {
  const writer = new ChunkWriter(path);
  try {
    for (const chunk of chunks) writer.add(chunk);
    return writer.commit();
  } finally {
    writer.abort();
  }
}

/**
 * The chunks of a file, to be read once; or `undefined` if it is missing or damaged.
 * It is checked whole first, since records that have been handed on cannot be taken back.
 */
export function readChunks(path: string): Iterable<Uint8Array> | undefined {
  let file: BlockFile | undefined;
  try {
    file = BlockFile.open(path);
    let last: Uint8Array | undefined;
    for (last of file.readAll());
    if (last?.length !== 0) throw new LostFileError(path, 'cut short');
    return chunksOf(file);
  } catch (error) {
    file?.close();
    if (!(error instanceof LostFileError)) throw error;
    if (file) rmSync(path, { force: true });
    return undefined;
  }
}

function* chunksOf(file: BlockFile): Iterable<Uint8Array> {
  try {
    for (const chunk of file.readAll()) if (chunk.length > 0) yield chunk;
  } finally {
    file.close();
  }
}

/** Lends a path for a block on its way to or from another worker. */
export async function withTransferFile<R>(tempDirectory: string, use: (path: string) => Promise<R>): Promise<R> {
  const path = join(tempDirectory, `transfer-${randomUUID()}`);
  try {
    return await use(path);
  } finally {
    // A reader that has the file open keeps it.
    rmSync(path, { force: true });
  }
}

/** Cached blocks on this machine's disk. Any worker here can read them, so they outlive the one that wrote them. */
export class DiskBlocks {
  private readonly tempDirectory: string;

  constructor(tempDirectory: string) {
    this.tempDirectory = tempDirectory;
  }

  pathOf(block: string, isReplica = false): string {
    return join(diskBlocksDirectory(this.tempDirectory, rddIdOf(block)), `${block}.${Number(isReplica)}`);
  }

  read(block: string): Iterable<Uint8Array> | undefined {
    let chunks: Iterable<Uint8Array> | undefined;
    for (const copy of COPIES) chunks ??= readChunks(this.pathOf(block, copy > 0));
    return chunks;
  }

  remove(block: string): void {
    for (const copy of COPIES) rmSync(this.pathOf(block, copy > 0), { force: true });
  }
}
