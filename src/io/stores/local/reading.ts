import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { KiB } from '../../../common/sizes.js';
import { changedSinceListing } from '../checks.js';
import { localError } from '../../../common/local-errors.js';
import type { FileStatus } from '../store.js';
import { attempt, fileOf, type SystemPath } from './system.js';

/** A chunk and the strings made from it stay in the processor's cache. From 128 KiB on, each would be mapped from the system anew. */
const CHUNK_BYTES = 112 * KiB;
const CHUNKS_PER_TURN = 16;
const SAMPLE_PIECES = 8;
const piece = Buffer.allocUnsafe(4 * KiB);
const SAMPLE_BYTES = SAMPLE_PIECES * piece.length;
/** A sample costs a read, so a large input has them only for the files that are likeliest to grow. */
const MOST_SAMPLES = 1024;
/** An append changes a file's time a moment before its size. */
const APPEND_MS = 20;

/** Reads without the thread pool, which would only add a hand-over: the kernel reads ahead by itself. */
export async function* readFile(file: FileStatus, start: number, end: number): AsyncIterable<Buffer> {
  const fd = await attempt('read', file.path, openToRead);
  try {
    let stats = fstatSync(fd);
    if (file.version !== undefined && String(stats.ino) !== file.version) throw changedSinceListing(file, 'replaced');
    if (!isUntouched(file, stats)) await checkListedBytes(fd, file);
    for (let position = start, count = 1; position < end; count++) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
      const length = readSync(fd, chunk, 0, chunk.length, position);
      if (length === 0) throw changedSinceListing(file, 'cut short');
      // After each read and before its bytes are given, since a reader may stop at any chunk.
      const before = stats;
      stats = fstatSync(fd);
      if (stats.ctimeMs !== before.ctimeMs || stats.size !== before.size) await checkListedBytes(fd, file);
      position += length;
      yield length === chunk.length ? chunk : chunk.subarray(0, length);
      if (count % CHUNKS_PER_TURN === 0) await nextTurn();
    }
  } catch (error) {
    throw localError(error, `read ${file.path}`, file.path);
  } finally {
    closeSync(fd);
  }
}

/** Lets listed files, of any store, be read though they are appended to. Without a sample, any change fails a local read. */
export function allowGrowth(files: readonly FileStatus[]): FileStatus[] {
  const local = files.filter(({ path, sample }) => !sample && path.startsWith('file:'));
  const newest = new Set(local.sort((a, b) => b.modifiedAt - a.modifiedAt).slice(0, MOST_SAMPLES));
  return files.map((file) => (newest.has(file) ? withSample(file) : file));
}

/** A file that cannot be read gets no sample, and the read says why. */
export function withSample(file: FileStatus): FileStatus {
  if (file.kind !== 'file' || file.sample) return file;
  let fd: number | undefined;
  try {
    fd = openToRead(fileOf(file.path));
    const stats = fstatSync(fd);
    if (!stats.isFile()) return file;
    // The file may have been rewritten since it was listed, so all is taken afresh.
    const sample = { checksum: checksumOf(fd, stats.size), changedAt: stats.ctimeMs };
    return { ...file, size: stats.size, modifiedAt: stats.mtimeMs, version: String(stats.ino), sample };
  } catch {
    return file;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Without the flag, a pipe that has taken the file's name would hold the thread for good. */
function openToRead(file: SystemPath): number {
  return openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
}

function isUntouched({ size, modifiedAt, sample }: FileStatus, stats: Stats): boolean {
  return stats.size === size && stats.mtimeMs === modifiedAt && (!sample || stats.ctimeMs === sample.changedAt);
}

/** Something has touched the file. An append or a change of mode is harmless; in doubt, it was rewritten. */
async function checkListedBytes(fd: number, file: FileStatus): Promise<void> {
  const { size, modifiedAt, sample } = file;
  let stats = fstatSync(fd);
  const isEdited = (): boolean => stats.size === size && stats.mtimeMs !== modifiedAt;
  if (isEdited()) stats = await sleep(APPEND_MS).then(() => fstatSync(fd));
  if (stats.size < size) throw changedSinceListing(file, 'cut short');
  const isIntact = sample
    ? checksumOf(fd, size) === sample.checksum && (size <= SAMPLE_BYTES || !isEdited())
    : isUntouched(file, stats);
  if (!isIntact) throw changedSinceListing(file, 'changed');
}

/** Of the first `size` bytes if they are few, else of pieces spread from the first of them to the last. */
function checksumOf(fd: number, size: number): number {
  const step = Math.max(piece.length, (size - piece.length) / (SAMPLE_PIECES - 1));
  let checksum = 0;
  for (let i = 0, at = 0; i < SAMPLE_PIECES && at < size; at = Math.round(++i * step)) {
    const length = readSync(fd, piece, 0, Math.min(piece.length, size - at), at);
    checksum = crc32(piece.subarray(0, length), checksum);
  }
  return checksum;
}
