import { KindlingError } from '../common/errors.js';
import { partName, STAGING } from '../io/commit/layout.js';
import type { FormatContext } from '../io/formats/input-format.js';
import { childOf, nameOf, type Path } from '../io/paths/path.js';
import type { FileStatus, Store } from '../io/stores/store.js';
import { type PartSums, verified } from './checksums.js';
import { MANIFEST, type Manifest, readManifest } from './manifest.js';

export interface StoredPart {
  readonly file: FileStatus;
  /** Spark's checkpoints have none. */
  readonly sums: PartSums | undefined;
}

export interface StoredCheckpoint {
  readonly parts: readonly StoredPart[];
  readonly manifest: Manifest | undefined;
}

/** Lists a checkpoint, and checks that it is complete as far as names and sizes tell. */
export async function openCheckpoint(store: Store, directory: Path): Promise<StoredCheckpoint> {
  const manifest = await readManifest(store, directory);
  const files = new Map((await store.list(directory)).map((file) => [nameOf(file.path), file]));
  const found = [...files.keys()].filter((name) => name.startsWith('part-')).length;
  if (!manifest) {
    if (files.has(STAGING)) throw incomplete(directory);
    if (found === 0) throw await notACheckpoint(store, directory, files.size);
  }
  const parts = Array.from({ length: manifest?.parts.length ?? found }, (_, index) => {
    const sums = manifest?.parts[index];
    return { file: checkPart(childOf(directory, partName(index)), files.get(partName(index)), sums), sums };
  });
  return { parts, manifest };
}

/** Looks the file up again, so that one that has gone or changed since it was listed is reported as that. */
export async function* readPart({ file, sums }: StoredPart, { stores, metrics }: FormatContext): AsyncIterable<Buffer> {
  const store = await stores.storeOf(file.path);
  const chunks = store.read(checkPart(file.path, await store.stat(file.path), sums));
  for await (const chunk of sums ? verified(chunks, sums, file.path) : chunks) {
    metrics.bytesRead += chunk.length;
    yield chunk;
  }
}

export function incomplete(directory: Path): KindlingError {
  const message = `The checkpoint ${directory} is incomplete: it has no ${MANIFEST}, which is written last`;
  return new KindlingError('CORRUPT_DATA', message, { path: directory });
}

export function checkPart(path: Path, file: FileStatus | undefined, sums: PartSums | undefined): FileStatus {
  if (file?.kind !== 'file')
    throw new KindlingError('CORRUPT_DATA', `The checkpoint part ${path} is missing`, { path });
  if (!sums || file.size === sums.size) return file;
  const message = `The checkpoint part ${path} differs from its manifest: it has ${file.size} bytes, not ${sums.size}`;
  throw new KindlingError('CORRUPT_DATA', message, { path });
}

async function notACheckpoint(store: Store, path: Path, children: number): Promise<KindlingError> {
  if (children === 0 && !(await store.stat(path)))
    return new KindlingError('PATH_NOT_FOUND', `The checkpoint ${path} does not exist`, { path });
  const message = `${path} holds no checkpoint. Give the rdd-<id> folder that getCheckpointFile names`;
  return new KindlingError('INVALID_ARGUMENT', message, { path });
}
