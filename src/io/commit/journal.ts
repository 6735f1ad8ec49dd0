import { codeOf, KindlingError } from '../../common/errors.js';
import { collectBytes } from '../../common/streams.js';
import { childOf, type Path } from '../paths/path.js';
import { allowDenial } from '../stores/checks.js';
import type { FileStatus, StagedFile, Store } from '../stores/store.js';
import { JOURNAL } from './layout.js';

export interface Removal {
  readonly path: Path;
  readonly kind: FileStatus['kind'] | 'link';
}

/** All the steps of a commit. Each can be done twice, so anyone can finish it from the start. */
export interface CommitPlan {
  readonly remove: readonly Removal[];
  readonly publish: readonly StagedFile[];
}

export interface Journal {
  readonly run: string;
  readonly directory: Path;
  /** Absent while the run only holds the lock; the data is then untouched. */
  readonly plan?: CommitPlan;
  /** The table that links here, and has the run's plan and staging. */
  readonly table?: Path;
  /** The run saves one file, and touches no directory below. */
  readonly isForFile?: boolean;
}

/** A journal without a plan is a lock, so writing one rejects with `PATH_EXISTS` if there is another. */
export async function writeJournal(store: Store, journal: Journal, scratch: Path): Promise<void> {
  // A reader of version 1 would publish through the links that it should remove. It may finish any other plan.
  const version = journal.plan?.remove.some(({ kind }) => kind === 'link') ? 2 : 1;
  await store.write(childOf(journal.directory, JOURNAL), Buffer.from(JSON.stringify({ version, ...journal })), {
    scratch,
    exclusive: !journal.plan,
  });
}

export async function readJournal(store: Store, directory: Path): Promise<Journal | undefined> {
  const path = childOf(directory, JOURNAL);
  const text = await readSmallFile(store, path);
  if (text === undefined) return undefined;
  let journal: (Journal & { version: unknown }) | undefined;
  try {
    journal = JSON.parse(text) as typeof journal;
  } catch {
    // Reported below, with a journal of the wrong shape.
  }
  if ((journal?.version === 1 || journal?.version === 2) && /^[\w-]+$/.test(journal.run)) return journal;
  throw new KindlingError('CORRUPT_DATA', `${path} is damaged, or was written by a newer Kindling`, { path });
}

/** The journal's plan as seen from `directory`, which may have been moved, or reached by another name, since. */
export function planAt(directory: Path, { plan, directory: from }: Journal): CommitPlan | undefined {
  const move = (path: Path): Path => {
    const relative = path.slice(childOf(from, '').length);
    if (path.startsWith(childOf(from, '')) && !relative.split('/').includes('..')) return childOf(directory, relative);
    const message = `The journal in ${directory} names ${path}, which is outside that directory`;
    throw new KindlingError('CORRUPT_DATA', message, { path: directory });
  };
  if (!plan) return undefined;
  return {
    remove: plan.remove.map((entry) => ({ ...entry, path: move(entry.path) })),
    publish: plan.publish.map((file) => ({
      ...file,
      stagingPath: move(file.stagingPath),
      finalPath: move(file.finalPath),
    })),
  };
}

export async function refuseUnfinishedCommit(store: Store, directory: Path): Promise<void> {
  // A reader may have the right to its files and to nothing beside them.
  const journal = await readJournal(store, directory).catch(allowDenial);
  if (!journal?.plan) return;
  const message = `${directory} is in the middle of a commit, so it may hold both old and new files. If that run has died, the next save to this path finishes the commit; one with mode 'ignore' does nothing else`;
  throw new KindlingError('CORRUPT_DATA', message, { path: directory });
}

/** The run whose commit is under way, whose staging must stay. */
export async function committingRun(store: Store, directory: Path): Promise<string | undefined> {
  return (await readJournal(store, directory))?.run;
}

/** Another run may replace or remove the file between the look and the read. */
export async function readSmallFile(store: Store, path: Path): Promise<string | undefined> {
  for (let attempt = 1; ; attempt++) {
    const file = await store.stat(path);
    try {
      return file && (await collectBytes(store.read(file))).toString();
    } catch (error) {
      if (attempt === 5 || (codeOf(error) !== 'PATH_NOT_FOUND' && codeOf(error) !== 'CORRUPT_DATA')) throw error;
    }
  }
}
