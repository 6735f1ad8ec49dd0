import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { randomBytes } from 'node:crypto';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { codeOf, messageOf } from '../../common/errors.js';
import { localError } from '../../common/local-errors.js';

/** A temporary file is gone or fails its checksum. What it held can be computed again. */
export class LostFileError extends Error {
  constructor(path: string, reason: string) {
    super(`The temporary file ${path} is ${reason}`);
  }
}

const HEADER_BYTES = 8;

/**
 * A temporary file of blocks, each with its length and checksum in front.
 * It is read and written without waiting: a worker has nothing else to do meanwhile, and spills happen inside plain loops.
 */
export class BlockFile {
  size: number;
  private readonly fd: number;
  private readonly path: string;
  private isOpen = true;

  private constructor(path: string, fd: number, size: number) {
    this.path = path;
    this.fd = fd;
    this.size = size;
  }

  /** Makes a file beside `finalPath`, which `publish` gives that name. */
  static create(finalPath: string): BlockFile {
    const path = `${finalPath}.${process.pid}-${randomBytes(4).toString('hex')}.tmp`;
    return writing(path, () => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      return new BlockFile(path, openSync(path, 'wx+'), 0);
    });
  }

  static open(path: string): BlockFile {
    try {
      const fd = openSync(path, 'r');
      return new BlockFile(path, fd, fstatSync(fd).size);
    } catch (error) {
      throw codeOf(error) === 'ENOENT'
        ? new LostFileError(path, 'missing')
        : localError(error, `read ${path} in tempDir`, path);
    }
  }

  /** Gives the block's offset. */
  append(bytes: Uint8Array, checksum = crc32(bytes)): number {
    const offset = this.size;
    const parts = [headerOf(bytes, checksum), bytes];
    for (const part of bytes.length < 16_384 ? [Buffer.concat(parts)] : parts) this.write(part);
    return offset;
  }

  /** Writes many small blocks in one call. */
  appendAll(blocks: readonly Uint8Array[]): void {
    this.write(Buffer.concat(blocks.flatMap((bytes) => [headerOf(bytes, crc32(bytes)), bytes])));
  }

  /** `length`, if known, saves a call. */
  read(offset: number, length = this.readExactly(offset, HEADER_BYTES).readUInt32LE(0)): Buffer {
    const framed = this.readExactly(offset, HEADER_BYTES + length);
    const bytes = framed.subarray(HEADER_BYTES);
    if (framed.readUInt32LE(4) !== (crc32(bytes) ^ ~length) >>> 0) throw new LostFileError(this.path, 'damaged');
    return bytes;
  }

  /** The last block, whose length must be known. */
  readLast(length: number): Buffer {
    return this.read(this.size - HEADER_BYTES - length, length);
  }

  *readAll(): Iterable<Buffer> {
    for (let offset = 0; offset < this.size;) {
      const bytes = this.read(offset);
      offset += HEADER_BYTES + bytes.length;
      yield bytes;
    }
  }

  publish(finalPath: string): void {
    this.close();
    writing(finalPath, () => renameSync(this.path, finalPath));
  }

  close(): void {
    if (this.isOpen) closeSync(this.fd);
    this.isOpen = false;
  }

  remove(): void {
    this.close();
    rmSync(this.path, { force: true });
  }

  private write(bytes: Uint8Array): void {
    writing(this.path, () => writeFileSync(this.fd, bytes));
    this.size += bytes.length;
  }

  private readExactly(offset: number, length: number): Buffer {
    if (offset < 0 || offset + length > this.size) throw new LostFileError(this.path, 'cut short');
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length;) {
      const count = this.readSome(bytes.subarray(done), offset + done);
      if (count === 0) throw new LostFileError(this.path, 'cut short');
      done += count;
    }
    return bytes;
  }

  private readSome(into: Buffer, position: number): number {
    try {
      return readSync(this.fd, into, 0, into.length, position);
    } catch (error) {
      throw new LostFileError(this.path, `unreadable (${messageOf(error)})`);
    }
  }
}

function headerOf({ length }: Uint8Array, checksum: number): Buffer {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(length, 0);
  // With the length mixed in, a stretch of zeros is not a valid block.
  header.writeUInt32LE((checksum ^ ~length) >>> 0, 4);
  return header;
}

function writing<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    throw codeOf(error) === 'ENOENT'
      ? new LostFileError(path, 'missing')
      : localError(error, `write ${path} in tempDir`, path);
  }
}
