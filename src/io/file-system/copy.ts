import { crc32 } from 'node:zlib';
import { mapLimited } from '../../common/streams.js';
import { committingRun, refuseUnfinishedCommit } from '../commit/journal.js';
import { JOURNAL, STAGING, stagingOf, SUCCESS } from '../commit/layout.js';
import { absentAround, listRuns, Staging } from '../commit/staging.js';
import { childOf, nameOf, parentOf, type Path } from '../paths/path.js';
import { allowGrowth } from '../stores/local/reading.js';
import type { FileStatus, StagedFile, Store } from '../stores/store.js';
import type { Stores } from '../stores/stores.js';
import { PARALLEL_REMOVALS } from './remove.js';
import { notAFile, type Transfer } from './transfers.js';
import { walk } from './walk.js';

export const PARALLEL_FILES = 4;

/** A file or a directory of a source, and its copy. */
export interface Copied {
  readonly from: FileStatus;
  readonly to: Path;
  /** Of a file's bytes as they were read. */
  checksum: number;
}

/** Nothing appears or is replaced until every file is fully written, and `_SUCCESS` appears last. */
export async function copy(stores: Stores, transfers: readonly Transfer[], signal: AbortSignal): Promise<Copied[]> {
  const directory = parentOf(transfers[0]!.to);
  const store = await stores.storeOf(directory);
  const entries = (await mapLimited(transfers, 1, (transfer) => entriesOf(stores, transfer))).flat();
  const files = entries.filter(({ from }) => from.kind === 'file');

  await clearDeadRuns(store, directory);
  const staging = new Staging(store, directory);
  let emptyOnFailure = await absentAround(store, transfers[0]!.to);
  try {
    await staging.open(stores.log);
    const staged = await mapLimited([...files.entries()], PARALLEL_FILES, ([index, file]) =>
      store.stage(childOf(staging.path, String(index)), file.to, chunksOf(stores, file, signal)),
    );
    signal.throwIfAborted();
    await store.checkPublishable?.(staged);
    const kinds = new Map(entries.map(({ from, to }) => [to, from.kind]));
    for (const { old } of transfers) if (old?.kind === 'directory') await makeRoom(store, old, kinds);
    const parents = new Set(entries.map(({ to }) => parentOf(to)));
    for (const [path, kind] of kinds) if (kind === 'directory' && !parents.has(path)) await store.makeDirectory(path);
    await publish(store, staged, !transfers[0]!.overwrite);
    emptyOnFailure = [];
  } finally {
    await staging.discard();
    // One that is left behind would make a later save there think that it has output.
    for (const path of emptyOnFailure) await store.removeIfEmpty(path);
  }
  return entries;
}

/** The staging of an interrupted commit stays, since the next save needs it. */
export async function clearDeadRuns(store: Store, directory: Path): Promise<void> {
  const { dead } = await listRuns(store, directory);
  if (dead.length === 0 || (await committingRun(store, directory))) return;
  for (const run of dead) await store.discard(stagingOf(directory, run));
  await store.removeIfEmpty(childOf(directory, STAGING));
}

/** A directory comes before what it holds. Links are followed. */
async function entriesOf(stores: Stores, { source, to }: Transfer): Promise<Copied[]> {
  const store = await stores.storeOf(source.path);
  const select = (children: FileStatus[]): FileStatus[] =>
    children.filter(({ path, kind }) => kind !== 'directory' || nameOf(path) !== STAGING);
  const entries = [source];
  for await (const entry of source.kind === 'directory' ? walk(store, source, { select, descends: () => true }) : []) {
    if (entry.kind === 'other') throw notAFile(entry.path);
    if (nameOf(entry.path) === JOURNAL) await refuseUnfinishedCommit(store, parentOf(entry.path));
    else entries.push(entry);
  }
  const inside = childOf(source.path, '').length;
  return allowGrowth(entries).map((from, index) => ({
    from,
    to: index === 0 ? to : childOf(to, from.path.slice(inside)),
    checksum: 0,
  }));
}

async function* chunksOf(stores: Stores, file: Copied, signal: AbortSignal): AsyncIterable<Buffer> {
  for await (const chunk of (await stores.storeOf(file.from.path)).read(file.from)) {
    signal.throwIfAborted();
    file.checksum = crc32(chunk, file.checksum);
    yield chunk;
  }
}

/** Removes what the copy does not replace, `_SUCCESS` first. A link goes as a link, so that nothing is written through it. */
async function makeRoom(store: Store, old: FileStatus, kinds: ReadonlyMap<Path, FileStatus['kind']>): Promise<void> {
  if (old.link) return store.remove(old.path);
  const stays = ({ path, kind, link }: FileStatus): boolean =>
    !link && kinds.get(path) === kind && nameOf(path) !== SUCCESS;
  const stale: FileStatus[] = [];
  for await (const entry of walk(store, old, { descends: stays })) if (!stays(entry)) stale.push(entry);
  for (const markers of [true, false]) {
    const batch = stale.filter(({ path }) => (nameOf(path) === SUCCESS) === markers);
    await mapLimited(batch, PARALLEL_REMOVALS, ({ path, kind }) => store.remove(path, kind));
  }
}

async function publish(store: Store, staged: readonly StagedFile[], exclusive: boolean): Promise<void> {
  for (const markers of [false, true]) {
    const files = staged.filter(({ finalPath }) => (nameOf(finalPath) === SUCCESS) === markers);
    await mapLimited(files, PARALLEL_FILES, (file) => store.publish(file, { exclusive }));
  }
}
