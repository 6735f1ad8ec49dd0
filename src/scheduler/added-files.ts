import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { capture, type Captured } from '../closures/captured.js';
import { Attachment } from '../closures/snapshot.js';
import { invalidArgument, KindlingError, messageOf } from '../common/errors.js';
import { collectBytes } from '../common/streams.js';
import { parsePath, type Path } from '../io/paths/path.js';
import { localError } from '../common/local-errors.js';
import type { FileStatus, Store } from '../io/stores/store.js';
import type { Stores } from '../io/stores/stores.js';
import { type AddedFile, fetchFiles, forgetFiles, placeFiles } from '../rdd/spark-files.js';
import { encodeValue } from '../records/batch.js';
import { atExit } from './at-exit.js';
import { createRunDirectory, removeDirectory } from './run-directory.js';

/** The files of `addFile`. The driver reads them, so a cluster needs no way to its disk; they travel as a worker's setup. */
export class AddedFiles {
  /** The reads that a job must wait for. They never reject. */
  readonly reading = new Set<Promise<unknown>>();
  private readonly stores: Stores;
  private readonly tempDir: string;
  private readonly addSetup: (setup: Captured<() => unknown>) => void;
  private readonly byName = new Map<string, { readonly source: string; readonly added: Promise<void> }>();
  private opened: { root: string; cancelAtExit(): void } | undefined;

  constructor(stores: Stores, tempDir: string, addSetup: AddedFiles['addSetup']) {
    this.stores = stores;
    this.tempDir = tempDir;
    this.addSetup = addSetup;
  }

  /** A local file is there on return, as in Spark; any other once the promise is fulfilled. */
  add(path: string, recursive: boolean): Promise<void> {
    const url = /^https?:/i.test(path) && URL.canParse(path) ? new URL(path) : undefined;
    const source = url?.href ?? this.stores.qualify(path);
    const { scheme, pathname } = url ? { scheme: 'http', pathname: decodeURI(url.pathname) } : parsePath(source);
    const name = posix.basename(pathname);
    if (name === '') throw invalidArgument('addFile needs a path that ends in the name of a file or directory');
    const earlier = this.byName.get(name);
    if (earlier?.source === source) return earlier.added;
    if (earlier) throw invalidArgument(`addFile has added another file named ${name} already`);

    let added = Promise.resolve();
    if (scheme === 'file') {
      this.share(name, readLocal(pathname, name, recursive));
    } else {
      const files = url ? download(url, name) : readStored(this.stores, source, name, recursive);
      const shared = files.then((read) => this.share(name, read));
      const settled = shared.catch(() => this.byName.delete(name)).finally(() => this.reading.delete(settled));
      this.reading.add(settled);
      // A promise of its own, so that a failure that nobody awaits is not taken for handled.
      added = settled.then(() => shared);
    }
    this.byName.set(name, { source, added });
    return added;
  }

  async remove(): Promise<void> {
    await Promise.all(this.reading);
    if (!this.opened) return;
    forgetFiles(this.opened.root);
    removeDirectory(this.opened.root);
    this.opened.cancelAtExit();
  }

  private share(name: string, files: AddedFile[]): void {
    if (!this.opened) {
      const root = createRunDirectory(this.tempDir);
      this.opened = { root, cancelAtExit: atExit(() => removeDirectory(root)) };
    }
    placeFiles(this.opened.root, name, files);
    const attachment = new Attachment(`file_${name}`, false, encodeValue(files));
    this.addSetup(capture(() => fetchFiles(name, attachment), 'addFile'));
  }
}

function readLocal(path: string, name: string, recursive: boolean): AddedFile[] {
  try {
    const status = statSync(path);
    if (!status.isDirectory()) return [{ name, bytes: readFileSync(path), isExecutable: (status.mode & 0o100) !== 0 }];
    if (!recursive) throw needsRecursive(path);
    return readdirSync(path)
      .sort()
      .flatMap((child) => readLocal(join(path, child), `${name}/${child}`, true));
  } catch (error) {
    throw error instanceof KindlingError ? error : localError(error, `add the file ${path}`, path);
  }
}

async function readStored(stores: Stores, path: Path, name: string, recursive: boolean): Promise<AddedFile[]> {
  const store = await stores.storeOf(path);
  const status = await store.stat(path);
  if (!status) throw new KindlingError('PATH_NOT_FOUND', `Cannot add the file ${path}: it does not exist`, { path });
  if (status.kind === 'directory' && !recursive) throw needsRecursive(path);
  return readTree(store, status, name);
}

async function readTree(store: Store, status: FileStatus, name: string): Promise<AddedFile[]> {
  if (status.kind !== 'directory')
    return [{ name, bytes: await collectBytes(store.read(status)), isExecutable: false }];
  const files: AddedFile[] = [];
  for (const child of (await store.list(status.path)).sort((a, b) => (a.path < b.path ? -1 : 1)))
    files.push(...(await readTree(store, child, `${name}/${posix.basename(child.path)}`)));
  return files;
}

async function download(url: URL, name: string): Promise<AddedFile[]> {
  // Without the query, which may hold a token.
  const path = url.origin + url.pathname;
  if (url.username || url.password) throw invalidArgument(`addFile takes no credentials in the URL of ${path}`);
  let status: number | undefined;
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`the server answered ${(status = response.status)}`);
    return [{ name, bytes: new Uint8Array(await response.arrayBuffer()), isExecutable: false }];
  } catch (error) {
    const code = status === 404 ? 'PATH_NOT_FOUND' : status === 401 || status === 403 ? 'ACCESS_DENIED' : undefined;
    const reason = messageOf((error as Error).cause ?? error);
    throw new KindlingError(code ?? 'STORE_UNAVAILABLE', `Cannot add the file ${path}: ${reason}`, { path });
  }
}

function needsRecursive(path: string): KindlingError {
  return invalidArgument(`${path} is a directory. To add it with all that it holds, call addFile(path, true)`);
}
