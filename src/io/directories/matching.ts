import { codeOf, KindlingError } from '../../common/errors.js';
import { mapLimited } from '../../common/streams.js';
import { isStagingOfRun } from '../commit/layout.js';
import { fixedDirectoriesOf, type GlobStep, hasGlobSyntax, parseGlob } from '../paths/glob.js';
import { childOf, formatPath, nameOf, parentOf, parsePath, type Path, splitPathList } from '../paths/path.js';
import { allow } from '../stores/checks.js';
import type { FileStatus, Store } from '../stores/store.js';
import type { Stores } from '../stores/stores.js';
import { byPath, childrenOf, isSkippedName, type Visibility, visibleAmong } from './children.js';

export const PARALLEL_REQUESTS = 16;
/** How many more directories are looked into for what a `**` was meant to match. */
const MAX_SEARCHED_DIRECTORIES = 100;

export interface MatchOptions extends Visibility {
  readonly workingDirectory?: string;
  /** A glob's last name matches hidden files too. */
  readonly hidden?: boolean;
  /** Whether a glob goes on into a directory that it matched. */
  enters?(directory: Path, base: Path): boolean;
}

export interface Matches {
  /** The last directory before any wildcard. */
  readonly base: Path;
  readonly isGlob: boolean;
  readonly matches: FileStatus[];
}

/** The files and directories that one path or glob names. What exists under the exact name given wins over a glob. */
export async function matchEntry(stores: Stores, text: string, options: MatchOptions): Promise<Matches> {
  const { root, rest } = stores.root(text, options.workingDirectory);
  const store = await stores.storeOf(root);
  const isGlob = hasGlobSyntax(rest);
  const path = stores.qualify(text, options.workingDirectory);
  const exact = await (isGlob ? statIfValid(store, path) : store.stat(path));
  if (exact || !isGlob)
    return { base: exact?.kind === 'file' ? parentOf(path) : path, isGlob: false, matches: exact ? [exact] : [] };
  const base = resolve(root, fixedDirectoriesOf(rest));
  const walk = new GlobWalk(store, base, options, rest.includes('**'));
  const found: FileStatus[][] = [];
  for (const steps of parseGlob(rest)) found.push(await walk.follow(root, steps));
  const matches = found.flat().sort(byPath);
  const missed = options.log && (await walk.findMissed(matches));
  if (missed) {
    const message = `In ${path}, ** is the same as *, and matches within one name, so it leaves out ${missed}. To read at any depth, name the directory and pass { recursive: true }`;
    options.log.warn(message, `double star ${path}`);
  }
  return { base, isGlob, matches };
}

/** Cuts a path list at its commas, unless something exists under that very name. */
export async function entriesOf(stores: Stores, list: string, workingDirectory?: string): Promise<string[]> {
  const entries = splitPathList(list);
  if (entries.length === 1) return entries;
  const path = stores.qualify(list, workingDirectory);
  return (await statIfValid(await stores.storeOf(path), path)) ? [list] : entries;
}

/** For a name that is only a guess, which the store may reject or deny. */
export function statIfValid(store: Store, path: Path): Promise<FileStatus | undefined> {
  return store.stat(path).catch(allow('INVALID_ARGUMENT', 'ACCESS_DENIED'));
}

function resolve(directory: Path, relative: string): Path {
  return formatPath(parsePath(childOf(directory, relative)));
}

/** A directory, and what a user would expect to be matched in it and at any depth below. */
type Search = readonly [directory: Path, steps: readonly GlobStep[]];

class GlobWalk {
  private readonly store: Store;
  private readonly base: Path;
  private readonly options: MatchOptions;
  /** Kept only for a glob with `**`, whose directories are walked twice. */
  private readonly listings: Map<string, FileStatus[]> | undefined;
  private readonly searches: Search[] = [];
  /** It then walks where the job does not read, and what it meets there is no concern. */
  private isSearching = false;

  constructor(store: Store, base: Path, options: MatchOptions, hasDoubleStar: boolean) {
    this.store = store;
    this.base = base;
    this.options = options;
    this.listings = hasDoubleStar ? new Map() : undefined;
  }

  async follow(directory: Path, steps: readonly GlobStep[], wasListed = false): Promise<FileStatus[]> {
    const [step, ...rest] = steps;
    if (!step) return [await this.store.stat(directory)].filter((status) => status !== undefined);
    if (step.kind === 'name') return this.follow(resolve(directory, step.name), rest);
    if (step.doubleStar === 'part') this.searches.push([directory, steps]);
    // A last `**` matches the directories, whose files are then read or refused.
    if (step.doubleStar === 'whole' && rest.length > 0) this.searches.push([directory, rest]);
    const children = await this.list(directory, step.prefix, wasListed);
    const matches = children.filter(({ path }) => step.pattern.test(nameOf(path)) && !isStagingOfRun(path));
    if (rest.length === 0)
      return this.options.hidden ? matches : visibleAmong(matches, this.isSearching ? {} : this.options);
    const broken = matches.find(({ link, path }) => link === 'broken' && !isSkippedName(nameOf(path)))?.path;
    if (broken && !this.isSearching) {
      const message = `${broken} is a broken link, so the files that the pattern would match below it cannot be listed`;
      throw new KindlingError('PATH_NOT_FOUND', message, { path: broken });
    }
    const directories = matches.filter((match) => this.enters(match));
    return (await mapLimited(directories, PARALLEL_REQUESTS, ({ path }) => this.follow(path, rest, true))).flat();
  }

  /** Describes what a `**` would have matched besides, if it stood for any number of directories. */
  async findMissed(matches: readonly FileStatus[]): Promise<string | undefined> {
    const searches = this.searches.splice(0);
    if (searches.length === 0) return undefined;
    this.isSearching = true;
    const matched = new Set(matches.map(({ path }) => path));
    const limit = this.listings!.size + MAX_SEARCHED_DIRECTORIES;
    try {
      for (const [directory, steps] of searches) {
        const missed = (await this.follow(directory, steps)).find(({ path }) => !matched.has(path));
        if (missed) return missed.path;
        if (this.listings!.size > limit) return 'whatever lies deeper';
        for (const child of await this.list(directory, '', false))
          if (this.enters(child) && !matched.has(child.path) && !isSkippedName(nameOf(child.path)))
            searches.push([child.path, steps]);
      }
    } catch (error) {
      if (codeOf(error) !== 'ACCESS_DENIED' && codeOf(error) !== 'PATH_NOT_FOUND') throw error;
    }
    return undefined;
  }

  private enters({ kind, path }: FileStatus): boolean {
    return kind === 'directory' && (this.options.enters?.(path, this.base) ?? true);
  }

  private async list(directory: Path, prefix: string, wasListed: boolean): Promise<FileStatus[]> {
    const key = childOf(directory, prefix);
    const children =
      this.listings?.get(key) ??
      (await (wasListed ? childrenOf(this.store, directory, prefix) : this.store.list(directory, prefix)));
    this.listings?.set(key, children);
    return children;
  }
}
