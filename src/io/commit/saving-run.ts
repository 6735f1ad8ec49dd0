import { KindlingError, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { childOf, nameOf, type Path } from '../paths/path.js';
import type { StagedFile, Store } from '../stores/store.js';
import type { Stores } from '../stores/stores.js';
import { STAGING } from './layout.js';
import { CommitLock, settleAbove } from './lock.js';
import { clearDeadRuns, type Committer, settleCommit } from './recovery.js';
import { absentAround, Staging } from './staging.js';

/** One run's staging and lock in one directory: what saving a directory and saving a file have in common. */
export class SavingRun implements Committer {
  readonly store: Store;
  readonly log: Logger;
  readonly run: string;
  /** With no links in it, so that every run knows it by one name. */
  readonly directory: Path;
  readonly staging: Staging;
  private readonly named: Path;
  private lock: CommitLock | undefined;
  private isOpen = false;
  private isCommitting = false;
  /** Innermost first. One that a failed save left behind would make a later save there think that it has output. */
  private readonly madeDirectories: Path[] = [];

  /** Does `work` once earlier commits in and around `named` have ended, and then tidies up. */
  static async at(stores: Stores, named: Path, work: (run: SavingRun) => Promise<void>): Promise<void> {
    const visitor = { store: await stores.storeOf(named), log: stores.log };
    // First by the name given, since finishing a commit may replace a link in it.
    await settleAbove(visitor, named);
    const directory = (await visitor.store.realPath?.(named)) ?? named;
    if (directory !== named) await settleAbove(visitor, directory);
    const run = new SavingRun(visitor, named, directory);
    try {
      await work(run);
    } finally {
      await run.cleanUp();
    }
  }

  private constructor({ store, log }: Committer, named: Path, directory: Path) {
    this.store = store;
    this.log = log;
    this.named = named;
    this.directory = directory;
    this.staging = new Staging(store, directory);
    this.run = this.staging.run;
  }

  /** Ends what other runs left in the directory, and tells whether it is absent or held only dead runs' staging. */
  async tidy(): Promise<boolean> {
    const { store, directory } = this;
    await settleCommit(this, directory);
    const names = (await store.list(directory)).map(({ path }) => nameOf(path));
    if (names.length === 0) return !(await store.stat(directory));
    if (!names.includes(STAGING)) return false;
    const isAbsent = (await clearDeadRuns(store, directory)).length === 0 && names.length === 1;
    if (!isAbsent) await store.removeIfEmpty(childOf(directory, STAGING));
    return isAbsent;
  }

  async open(makesDirectory: boolean): Promise<void> {
    if (makesDirectory) this.madeDirectories.push(this.directory, ...(await absentAround(this.store, this.directory)));
    this.isOpen = true;
    await this.staging.open(this.log);
    // A commit around this directory that began before our staging was there may be about to remove it.
    await settleAbove(this, this.directory);
  }

  /** Takes the lock, and checks that `files` are still staged where they will be published. */
  async takeLock(files: readonly StagedFile[], scope: { linked?: Path[]; isForFile?: boolean }): Promise<void> {
    const { store, run, directory, named, staging } = this;
    this.lock = new CommitLock(this, { run, directory, isForFile: scope.isForFile }, staging.path);
    await this.lock.take(scope.linked ?? []);
    const staged = new Set((await store.list(staging.path)).map(({ path }) => path.replace(/\.\w+$/, '')));
    let fault: string | undefined;
    if (files.some(({ stagingPath }) => !staged.has(stagingPath))) fault = 'its staged files were removed';
    if (((await store.realPath?.(named)) ?? named) !== directory) fault = 'a link in that path changed';
    if (!fault) return;
    throw new KindlingError('PATH_NOT_FOUND', `Nothing was saved to ${named}: ${fault} while the job ran`, {
      path: named,
    });
  }

  /** From here, a failure leaves the lock and the staging to the run that will finish the commit. */
  async commit(steps: () => Promise<void>): Promise<void> {
    this.isCommitting = true;
    await steps();
    await this.lock!.release();
    this.isCommitting = false;
  }

  /** Never throws: the save's own outcome matters more. */
  private async cleanUp(): Promise<void> {
    const { store, staging } = this;
    if (!this.isOpen) return;
    if (this.isCommitting) return staging.abandon();
    try {
      await this.lock?.release();
      await staging.discard();
      for (const directory of this.madeDirectories) await store.removeIfEmpty(directory);
    } catch (error) {
      // Only a run that has ended can be relieved of its lock.
      await staging.abandon();
      if (await store.stat(staging.path).catch(() => true)) {
        this.log.warn(`Could not remove ${staging.path}; the next save there will. ${messageOf(error)}`);
      }
    }
  }
}
