import { codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { bootId, newOwnedName, ownerStateOf } from '../../common/process-identity.js';
import { ancestorsOf, childOf, nameOf, type Path } from '../paths/path.js';
import { allowDenial } from '../stores/checks.js';
import type { Store } from '../stores/store.js';
import { readSmallFile } from './journal.js';
import { STAGING, stagingOf } from './layout.js';

/** A run on another machine shows that it lives by rewriting this file, which holds that machine's `bootId`. */
const LEASE = '_lease';
const ENDED = '_ended';
const FIRST_RETRY_MS = 100;
const RENEWAL_MS = 60_000;
const LEASE_MS = 15 * RENEWAL_MS;

/** One run's private directory under an output directory. */
export class Staging {
  readonly run = newOwnedName();
  readonly path: Path;
  private readonly store: Store;
  private readonly directory: Path;
  private renewal: NodeJS.Timeout | undefined;
  private renewing: Promise<unknown> = Promise.resolve();

  constructor(store: Store, directory: Path) {
    this.store = store;
    this.directory = directory;
    this.path = stagingOf(directory, this.run);
  }

  async open(log: Logger): Promise<void> {
    // A user who may write but not delete, as on S3 one can be, must not begin a commit that they cannot end.
    await this.store.remove(childOf(this.path, ENDED));
    await this.mark(LEASE).catch((error: unknown) => {
      // Another run may remove our directories in the moment that they are empty.
      if (codeOf(error) !== 'PATH_NOT_FOUND') throw error;
      return this.mark(LEASE);
    });
    this.renewal = setInterval(() => {
      this.renewing = this.mark(LEASE).catch((error: unknown) =>
        log.warn(`Could not renew ${this.path}: ${messageOf(error)}`),
      );
    }, RENEWAL_MS).unref();
  }

  async discard(): Promise<void> {
    await this.stopRenewing();
    await this.store.discard(this.path);
    await this.store.removeIfEmpty(childOf(this.directory, STAGING));
  }

  /** Leaves the staged files to the next run, though this process lives on. */
  async abandon(): Promise<void> {
    await this.stopRenewing();
    abandonedRuns.add(this.run);
    await this.markEnded(FIRST_RETRY_MS);
  }

  /** Other processes take the run for alive until this works, so it is tried for as long as there is staging. */
  private async markEnded(pause: number): Promise<void> {
    try {
      if (!(await this.store.stat(this.path))) return;
      await this.mark(ENDED);
      // Another run cleared the staging between the look and the mark, which has made it again.
      if (!(await this.store.stat(childOf(this.path, LEASE)))) await this.discard();
    } catch {
      setTimeout(() => void this.markEnded(Math.min(RENEWAL_MS, pause * 2)), pause).unref();
    }
  }

  private mark(name: string): Promise<void> {
    return this.store.write(childOf(this.path, name), Buffer.from(bootId()), { scratch: this.path });
  }

  private async stopRenewing(): Promise<void> {
    clearInterval(this.renewal);
    await this.renewing;
  }
}

/** A store that failed a commit may also refuse the mark that says so. */
const abandonedRuns = new Set<string>();

/** Staging that is not ours, such as Spark's, counts as alive. */
export async function isRunAlive(store: Store, directory: Path, run: string): Promise<boolean> {
  const owner = ownerStateOf(run);
  if (owner === 'foreign') return true;
  const staging = stagingOf(directory, run);
  if (abandonedRuns.has(run) || (await store.stat(childOf(staging, ENDED)).catch(allowDenial))) return false;
  if (owner !== 'elsewhere') {
    // Containers on two machines can have the same host name and the same number for their namespace.
    const boot = await readSmallFile(store, childOf(staging, LEASE)).catch(allowDenial);
    if (!boot || boot === bootId()) return owner === 'alive';
  }
  const renewed = (await store.stat(childOf(staging, LEASE))) ?? (await store.stat(staging));
  return renewed !== undefined && Date.now() - renewed.modifiedAt < LEASE_MS;
}

export async function listRuns(store: Store, directory: Path): Promise<{ alive: string[]; dead: string[] }> {
  const runs = { alive: [] as string[], dead: [] as string[] };
  for (const { path } of await store.list(childOf(directory, STAGING))) {
    runs[(await isRunAlive(store, directory, nameOf(path))) ? 'alive' : 'dead'].push(nameOf(path));
  }
  return runs;
}

/** The directories above `path` that writing there would make, innermost first. */
export async function absentAround(store: Store, path: Path): Promise<Path[]> {
  const absent: Path[] = [];
  for (const directory of ancestorsOf(path).slice(1).reverse()) {
    if (await store.stat(directory).catch((error: unknown) => allowDenial(error) ?? true)) break;
    absent.push(directory);
  }
  return absent;
}
