import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../common/errors.js';
import { mapLimited } from '../../common/streams.js';
import { ancestorsOf, childOf, isWithin, type Path } from '../paths/path.js';
import { allowDenial } from '../stores/checks.js';
import { committingRun, type Journal, planAt, readJournal, writeJournal } from './journal.js';
import { JOURNAL } from './layout.js';
import { type Committer, isOwnerAlive, settleCommit } from './recovery.js';
import { PARALLEL_STEPS } from './steps.js';

const LONGEST_BACK_OFF_MS = 20;

/**
 * The right to change a directory and all below it. A run writes its journal and only then looks for others, so of two
 * nested commits at least one sees the other. The inner gives way here; the outer waits as it makes its plan.
 */
export class CommitLock {
  private readonly committer: Committer;
  private readonly journal: Journal;
  private readonly scratch: Path;
  /** Where a journal of ours may be. The one with the plan is first, since the others must outlast it. */
  private readonly written: Path[] = [];

  constructor(committer: Committer, journal: Journal, scratch: Path) {
    this.committer = committer;
    this.journal = journal;
    this.scratch = scratch;
  }

  /** `linked` are the directories elsewhere that the commit reaches through links. It holds all or, while it waits, none. */
  async take(linked: readonly Path[]): Promise<void> {
    const directories = [this.journal.directory, ...linked];
    while (!(await this.tryToTake(directories))) {
      await this.release();
      for (const directory of directories) {
        await settleAbove(this.committer, directory);
        await settleCommit(this.committer, directory);
      }
      // Two tables that link to each other could give way in step for ever.
      await sleep(Math.random() * LONGEST_BACK_OFF_MS);
    }
  }

  async release(): Promise<void> {
    const { store } = this.committer;
    for (let directory; (directory = this.written[0]); this.written.shift())
      if (await this.holds(directory)) await store.remove(childOf(directory, JOURNAL), 'file');
  }

  private async tryToTake(directories: readonly Path[]): Promise<boolean> {
    for (const directory of directories) {
      if (!(await this.claim(directory))) return false;
      for (const [ancestor, journal] of await journalsAbove(this.committer, directory))
        if (await standsInTheWay(this.committer, ancestor, journal, directory)) return false;
    }
    return true;
  }

  private async claim(directory: Path): Promise<boolean> {
    const { run, directory: table } = this.journal;
    const isLinked = directory !== table;
    this.written.push(directory);
    try {
      const journal = isLinked ? { run, directory, table } : this.journal;
      await writeJournal(this.committer.store, journal, isLinked ? directory : this.scratch);
      return true;
    } catch (error) {
      // Only a directory below the linked one may be open to this user.
      if (isLinked && codeOf(error) === 'ACCESS_DENIED') return true;
      if (codeOf(error) !== 'PATH_EXISTS') throw error;
      // A write that was retried can find its own first attempt.
      return this.holds(directory);
    }
  }

  private async holds(directory: Path): Promise<boolean> {
    return (await committingRun(this.committer.store, directory)) === this.journal.run;
  }
}

/** Waits for, or finishes, the commits of the directories around this one. */
export async function settleAbove(committer: Committer, directory: Path): Promise<void> {
  for (const [ancestor, journal] of await journalsAbove(committer, directory)) {
    await settleCommit(committer, ancestor).catch(async (error: unknown) => {
      const latest = (await readJournal(committer.store, ancestor)) ?? journal;
      if (await standsInTheWay(committer, ancestor, latest, directory)) throw error;
    });
  }
}

/** From the outermost. An ancestor that this user may not read is passed over. */
async function journalsAbove({ store, run }: Committer, directory: Path): Promise<[Path, Journal][]> {
  const found = await mapLimited(ancestorsOf(directory), PARALLEL_STEPS, async (ancestor) => {
    if (await store.isPlanted?.(childOf(ancestor, JOURNAL))) return [];
    const journal = await readJournal(store, ancestor).catch(allowDenial);
    return !journal || journal.run === run || journal.isForFile ? [] : [[ancestor, journal] as [Path, Journal]];
  });
  return found.flat();
}

/** A dead run's commit is harmless to a directory that it would not touch. */
async function standsInTheWay({ store }: Committer, ancestor: Path, journal: Journal, inner: Path): Promise<boolean> {
  const { remove = [], publish = [] } = planAt(ancestor, journal) ?? {};
  const touched = [...remove.map(({ path }) => path), ...publish.map(({ finalPath }) => finalPath)];
  if (journal.table || touched.some((path) => isWithin(path, inner) || isWithin(inner, path))) return true;
  return (await isOwnerAlive(store, ancestor, journal).catch(allowDenial)) ?? false;
}
