import { randomBytes } from 'node:crypto';
import { constants, writeFileSync } from 'node:fs';
import fs from 'node:fs/promises';
import { confBytes } from '../../../common/conf.js';
import { codeOf, KindlingError } from '../../../common/errors.js';
import { MiB } from '../../../common/sizes.js';
import { type AnyIterable, mapLimited } from '../../../common/streams.js';
import { childOf, isHidden, nameOf, parentOf, type Path } from '../../paths/path.js';
import { allow, checkNames } from '../checks.js';
import type { FileStatus, StagedFile, Store, StoreSettings, WriteOptions } from '../store.js';
import { readFile, withSample } from './reading.js';
import { attempt, decodeName, fileOf } from './system.js';

const MAX_NAME_BYTES = 255;
/** The disk works while the task does, and little is left to wait for at the end. */
const BYTES_BETWEEN_SYNCS = 8 * MiB;
const PARALLEL_CALLS = 64;
const MAX_LISTING_PASSES = 50;
const STICKY = 0o1000;
const allowAbsence = allow('ENOENT', 'ENOTDIR');

export class LocalStore implements Store {
  private readonly blockSize: number;

  constructor({ conf }: StoreSettings) {
    this.blockSize = confBytes(conf, 'fs.local.block.size', 32 * MiB);
  }

  async stat(path: Path): Promise<FileStatus | undefined> {
    const status = await this.statusOf(path);
    return status && withSample(status);
  }

  async list(directory: Path, prefix = ''): Promise<FileStatus[]> {
    const known = new Map<string, FileStatus | undefined>();
    for (let pass = 0; pass < MAX_LISTING_PASSES; pass++) {
      const entries = await attempt('list', directory, (file) => fs.readdir(file, 'buffer').catch(allowAbsence));
      const names = (entries ?? []).map(decodeName).filter((name) => name.startsWith(prefix));
      const unknown = names.filter((name) => !known.get(name));
      await mapLimited(unknown, PARALLEL_CALLS, async (name) =>
        known.set(name, await this.statusOf(childOf(directory, name))),
      );
      // A file that has vanished may be here still, under a name that this pass did not see.
      if (unknown.every((name) => known.get(name) || isHidden(name)))
        return names.flatMap((name) => known.get(name) ?? []);
    }
    const message = `Cannot list ${directory}: its files keep vanishing as it is listed`;
    throw new KindlingError('STORE_UNAVAILABLE', message, { path: directory });
  }

  async realPath(path: Path): Promise<Path> {
    const real = await attempt('read', path, (file) => fs.realpath(file, 'buffer').catch(allowAbsence));
    return real ? `file:${decodeName(real)}` : childOf(await this.realPath(parentOf(path)), nameOf(path));
  }

  async isPlanted(path: Path): Promise<boolean> {
    const file = await fs.lstat(fileOf(path)).catch(() => undefined);
    if (!file || file.uid === process.geteuid?.()) return false;
    const { mode, uid } = await attempt('read', parentOf(path), (parent) => fs.stat(parent));
    return (mode & STICKY) !== 0 && file.uid !== uid;
  }

  read(file: FileStatus, start = 0, end = file.size): AsyncIterable<Buffer> {
    return readFile(file, start, Math.min(end, file.size));
  }

  async write(path: Path, bytes: Uint8Array, { scratch, exclusive }: WriteOptions): Promise<void> {
    const staged = await this.stage(childOf(scratch, `.${randomBytes(8).toString('hex')}.tmp`), path, [bytes]);
    if (!exclusive) return this.publish(staged);
    const temporary = fileOf(staged.stagingPath);
    await attempt('write', path, async (file) => {
      try {
        await makeParent(path);
        if (!(await linkAnew(staged.stagingPath, path))) await fs.writeFile(file, bytes, { flag: 'wx' });
      } finally {
        await fs.rm(temporary, { force: true });
      }
    });
  }

  async stage(stagingPath: Path, finalPath: Path, chunks: AnyIterable<Uint8Array>): Promise<StagedFile> {
    checkNames(finalPath, MAX_NAME_BYTES, '\0');
    const handle = await attempt('write', finalPath, () =>
      makeParent(stagingPath).then(() => fs.open(fileOf(stagingPath), 'w')),
    );
    let [size, syncedSize] = [0, 0];
    let syncs: Promise<unknown> = Promise.resolve();
    try {
      for await (const chunk of chunks) {
        await attempt('write', finalPath, () => writeFileSync(handle.fd, chunk));
        size += chunk.length;
        if (size - syncedSize < BYTES_BETWEEN_SYNCS) continue;
        syncedSize = size;
        // The system reports a failed write only once, so none of these may be lost.
        (syncs = Promise.all([syncs, handle.datasync()])).catch(() => {});
      }
      // Without this, a power cut could leave `_SUCCESS` beside data that never reached the disk.
      if (size > 0) await attempt('write', finalPath, () => Promise.all([syncs, handle.datasync()]));
    } finally {
      await handle.close();
    }
    return { stagingPath, finalPath, size };
  }

  /** A partition may be closed to this user, or be on another disk that is full. */
  async checkPublishable(files: readonly StagedFile[]): Promise<void> {
    if (files.length === 0) return;
    const bytesByDirectory = new Map<Path, number>();
    for (const { finalPath, size } of files)
      bytesByDirectory.set(parentOf(finalPath), (bytesByDirectory.get(parentOf(finalPath)) ?? 0) + size);
    const stagingDisk = (await attempt('read', parentOf(files[0]!.stagingPath), (file) => fs.stat(file))).dev;
    const bytesByDisk = new Map<number, number>();
    await mapLimited([...bytesByDirectory], PARALLEL_CALLS, async ([directory, bytes]) => {
      while ((await this.statusOf(directory))?.kind !== 'directory') directory = parentOf(directory);
      await attempt('write to', directory, async (file) => {
        await fs.access(file, constants.W_OK | constants.X_OK);
        const { dev } = await fs.stat(file);
        if (dev === stagingDisk) return;
        const { bavail, bsize, blocks } = await fs.statfs(file);
        bytesByDisk.set(dev, (bytesByDisk.get(dev) ?? 0) + bytes);
        if (blocks > 0 && bytesByDisk.get(dev)! > bavail * bsize)
          throw new KindlingError('LIMIT_EXCEEDED', `The disk of ${directory} is too full`, { path: directory });
      });
    });
  }

  async publish(staged: StagedFile, { exclusive = false } = {}): Promise<void> {
    const { stagingPath, finalPath, size } = staged;
    if (exclusive && (await this.rename(stagingPath, finalPath, false))) return;
    await attempt('publish', finalPath, async (file) => {
      await makeParent(finalPath);
      try {
        await fs.rename(fileOf(stagingPath), file).catch((error: unknown) => {
          if (codeOf(error) !== 'EXDEV') throw error;
          return publishByCopy(staged);
        });
      } catch (error) {
        if (codeOf(error) !== 'ENOENT' || (await this.statusOf(finalPath))?.size !== size) throw error;
      }
    });
  }

  async makeDirectory(path: Path): Promise<void> {
    await attempt('make', path, (file) => fs.mkdir(file, { recursive: true }));
  }

  rename(from: Path, to: Path, replaces: boolean): Promise<boolean> {
    return attempt(`move ${from} to`, to, async (file) => {
      const source = fileOf(from);
      const isFile = (await fs.lstat(source)).isFile();
      await makeParent(to);
      if (isFile && !replaces && (await linkAnew(from, to))) {
        await fs.unlink(source).catch((error: unknown) => fs.unlink(file).then(() => Promise.reject(error)));
        return true;
      }
      const old = await fs.lstat(file).catch(allowAbsence);
      if (old && (!replaces || old.isDirectory()))
        throw new KindlingError('PATH_EXISTS', `Cannot move ${from} to ${to}: it already exists`, { path: to });
      return fs
        .rename(source, file)
        .then(() => true, allow('EXDEV'))
        .then(Boolean);
    });
  }

  discard(stagingDirectory: Path): Promise<void> {
    return this.remove(stagingDirectory);
  }

  async remove(path: Path): Promise<void> {
    await attempt('remove', path, async (file) => {
      try {
        await fs.rm(file, { recursive: true, force: true, maxRetries: 3 }).catch(allow('ENOTDIR'));
      } catch (error) {
        if (codeOf(error) !== 'EBUSY' || !(await fs.lstat(file)).isDirectory()) throw error;
        // A disk is mounted here or below. Its directory can only be emptied.
        for (const child of await this.list(path)) await this.remove(child.path);
        await this.removeIfEmpty(path);
      }
    });
  }

  async removeIfEmpty(directory: Path): Promise<void> {
    await attempt('remove', directory, (file) =>
      fs.rmdir(file).catch(allow('ENOENT', 'ENOTEMPTY', 'EEXIST', 'ENOTDIR', 'EBUSY')),
    );
  }

  private async statusOf(path: Path): Promise<FileStatus | undefined> {
    const own = await attempt('read', path, (file) => fs.lstat(file).catch(allowAbsence));
    if (!own) return undefined;
    const stats = own.isSymbolicLink() ? await fs.stat(fileOf(path)).catch(() => own) : own;
    // Only a broken link is still a link here. As a file, it fails by name when it is read.
    const kind = stats.isDirectory() ? 'directory' : stats.isFile() || stats.isSymbolicLink() ? 'file' : 'other';
    const size = kind === 'file' ? stats.size : 0;
    const { blockSize } = this;
    const status = { path, kind, size, modifiedAt: stats.mtimeMs, blockSize, version: String(stats.ino) } as const;
    return own.isSymbolicLink() ? { ...status, link: stats === own ? 'broken' : 'sound' } : status;
  }
}

async function makeParent(path: Path): Promise<void> {
  await fs.mkdir(fileOf(parentOf(path)), { recursive: true });
}

/** Unlike a rename, a hard link never replaces a file. Gives false where there can be none, as on some file systems. */
async function linkAnew(existing: Path, path: Path): Promise<boolean> {
  try {
    await fs.link(fileOf(existing), fileOf(path));
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw error;
    return false;
  }
}

/** The copy's name is fixed, so that a second try replaces what a killed one left. */
async function publishByCopy({ stagingPath, finalPath }: StagedFile): Promise<void> {
  const copy = fileOf(childOf(parentOf(finalPath), `.${nameOf(stagingPath)}.tmp`));
  try {
    await fs.copyFile(fileOf(stagingPath), copy);
    const handle = await fs.open(copy, 'r+');
    await handle.datasync().finally(() => handle.close());
    await fs.rename(copy, fileOf(finalPath));
  } finally {
    await fs.rm(copy, { force: true });
  }
}
