import { confBoolean } from '../common/conf.js';
import { invalidArgument, KindlingError, showValue } from '../common/errors.js';
import { mapLimited } from '../common/streams.js';
import { refuseUnfinishedCommit } from './commit/journal.js';
import { JOURNAL, STAGING } from './commit/layout.js';
import { childrenOf, visibleAmong } from './directories/children.js';
import { entriesOf, matchEntry, PARALLEL_REQUESTS } from './directories/matching.js';
import { describeTable, possibleRootsOf, probeForTable } from './directories/table-formats.js';
import { isPartitionName, type PartitionTexts, partitionValuesOf } from './paths/hive.js';
import { childOf, nameOf, parentOf, type Path } from './paths/path.js';
import type { InputFile } from './splits.js';
import { allowGrowth } from './stores/local/reading.js';
import type { FileStatus, Store } from './stores/store.js';
import type { Stores } from './stores/stores.js';

/** A Hadoop path list such as `'a,b/*.txt'`, or an array whose entries are not cut at commas. */
export type InputPaths = string | readonly string[];

export interface ListingOptions {
  /** Reads the files of subdirectories too. */
  readonly recursive?: boolean;
  /** A path that matches nothing is no error. */
  readonly allowEmpty?: boolean;
  /** Reads through `name=value` directories, and gives each file its `partitionValues`. */
  readonly partitionColumns?: boolean;
  readonly workingDirectory?: string;
}

interface Rules extends ListingOptions {
  /** Otherwise a table that has a log gets a warning. */
  readonly refusesLoggedTables?: boolean;
  keep?(values: PartitionTexts): boolean;
}

const MAX_DIRECTORY_DEPTH = 200;

/** Checks what can be checked without touching a store. */
export function checkInputPaths(paths: InputPaths): InputPaths {
  const entries: readonly unknown[] = Array.isArray(paths) ? paths : [paths];
  if (entries.some((entry) => typeof entry !== 'string' || entry === '')) {
    throw invalidArgument(`paths must be a non-empty string or an array of them, got ${showValue(paths)}`);
  }
  return typeof paths === 'string' ? paths : [...paths];
}

/** The files that a job reads, in Hadoop's order: paths as given, then matches and children by name. */
export function listInputFiles(stores: Stores, paths: InputPaths, options: ListingOptions = {}): Promise<InputFile[]> {
  return new Listing(stores, options).filesOf(paths);
}

/**
 * Like `listInputFiles`, for the formats that tables are kept in: partition columns are the default, and a table with a log is refused.
 * A directory is not listed if `keep` rejects the values that are known by then.
 */
export function listTableFiles(
  request: ListingOptions & { readonly stores: Stores; readonly paths: InputPaths },
  keep?: Rules['keep'],
): Promise<InputFile[]> {
  const { stores, paths, partitionColumns = true } = request;
  return new Listing(stores, { ...request, partitionColumns, refusesLoggedTables: true, keep }).filesOf(paths);
}

/** The files and directories that one path or glob names. */
export async function matchPath(stores: Stores, text: string): Promise<FileStatus[]> {
  return (await matchEntry(stores, text, { log: stores.log })).matches;
}

/** How a file or a directory was reached. */
interface Origin {
  readonly store: Store;
  /** The first directory whose name can be a partition value. */
  readonly base: Path;
  /** The directories that were listed on the way, from the one that matched. */
  readonly above: readonly FileStatus[];
}

class Listing {
  private readonly stores: Stores;
  private readonly rules: Rules;
  private readonly checkedForCommit = new Set<Path>();
  private readonly checkedForTable = new Set<Path>();

  constructor(stores: Stores, rules: Rules) {
    this.stores = stores;
    this.rules = rules;
  }

  async filesOf(paths: InputPaths): Promise<InputFile[]> {
    const { allowEmpty, partitionColumns, workingDirectory } = this.rules;
    const entries = typeof paths === 'string' ? await entriesOf(this.stores, paths, workingDirectory) : paths;
    if (entries.length === 0 && !allowEmpty)
      throw invalidArgument('The array of input paths is empty; allowEmpty permits that');
    const lists = await mapLimited(entries, PARALLEL_REQUESTS, (entry) => this.filesOfEntry(entry));
    const files: InputFile[] = allowGrowth(lists.flat());
    return partitionColumns ? withSameColumns(files) : files;
  }

  private async filesOfEntry(entry: string): Promise<InputFile[]> {
    const { stores } = this;
    const { allowEmpty, partitionColumns, workingDirectory, refusesLoggedTables } = this.rules;
    let hasPruned = false;
    const enters = (directory: Path, base: Path): boolean => {
      const isKept = this.keeps(directory, base);
      hasPruned ||= !isKept;
      return isKept;
    };
    const options = { workingDirectory, partitionColumns, log: stores.log, enters };
    const { base, isGlob, matches } = await matchEntry(stores, entry, options);
    const store = await stores.storeOf(base);
    if (matches.length === 0) {
      // A commit removes the old files before it shows the new.
      await this.checkEnclosingCommits(store, base);
      if (allowEmpty || hasPruned) return [];
      throw notFound(stores.qualify(entry, workingDirectory), isGlob);
    }
    if (isGlob) await this.checkEnclosingTables(store, base);
    const expanded = await mapLimited(matches, PARALLEL_REQUESTS, async (match) => {
      const directory = match.kind === 'directory' ? match.path : parentOf(match.path);
      if (!this.keeps(directory, base)) return [];
      await this.checkEnclosingCommits(store, directory);
      // A file that is named outright is what the user wants. Looking around each match of a glob is not worth a mere warning.
      if (isGlob ? refusesLoggedTables : match.kind === 'directory')
        await this.checkEnclosingTables(store, directory, match.path);
      return this.filesUnder({ store, base, above: [] }, match);
    });
    return expanded.flat();
  }

  private async filesUnder(origin: Origin, status: FileStatus): Promise<InputFile[]> {
    const { store, base, above } = origin;
    const depth = above.length;
    const { allowEmpty, partitionColumns } = this.rules;
    const { path, kind } = status;
    if (kind === 'file') return [partitionColumns ? { ...status, partitionValues: valuesOf(path, base) } : status];
    if (kind === 'other')
      throw new KindlingError('INVALID_ARGUMENT', `${path} is a pipe or a device; only files can be read`, { path });
    if (depth > 0 && !(this.descendsInto(path) && this.keeps(path, base))) return [];
    checkNesting(status, above);
    const children = await childrenOf(store, path);
    const names = children.map((child) => nameOf(child.path));
    if (names.includes(JOURNAL)) await refuseUnfinishedCommit(store, path);
    const isStagingOnly = names.includes(STAGING) && names.every((name) => name === STAGING || name === JOURNAL);
    if (depth === 0 && isStagingOnly && !allowEmpty) {
      const message = `Input path ${path} holds only the staging of a save that has not finished`;
      throw new KindlingError('PATH_NOT_FOUND', message, { path });
    }
    this.reportTable(await describeTable(store, children), path);
    const visible = visibleAmong(children, { partitionColumns, log: this.stores.log });
    // Only the top level branches out, or the requests under way would multiply with depth.
    const width = depth === 0 ? PARALLEL_REQUESTS : 1;
    const inside = { ...origin, above: [...above, status] };
    const files = await mapLimited(visible, width, (child) => this.filesUnder(inside, child));
    // A commit may have begun while the subdirectories were listed.
    if (depth === 0 && visible.some((child) => child.kind === 'directory')) await refuseUnfinishedCommit(store, path);
    return files.flat();
  }

  private descendsInto(path: Path): boolean {
    const setting = (name: string): boolean =>
      confBoolean(this.stores.conf, `mapreduce.input.fileinputformat.input.dir.${name}`, false);
    if (this.rules.partitionColumns && isPartitionName(nameOf(path))) return true;
    if (this.rules.recursive ?? setting('recursive')) return true;
    if (setting('nonrecursive.ignore.subdirs')) return false;
    const message = `${path} is a directory inside the input. Pass { recursive: true } to read it, or a glob that leaves it out`;
    throw new KindlingError('INVALID_ARGUMENT', message, { path });
  }

  private keeps(directory: Path, base: Path): boolean {
    const { keep, partitionColumns } = this.rules;
    return !keep || !partitionColumns || keep(valuesOf(childOf(directory, ''), base));
  }

  /** A partition such as `out/day=1` belongs to the commit of `out`. */
  private async checkEnclosingCommits(store: Store, directory: Path): Promise<void> {
    if (this.checkedForCommit.has(directory)) return;
    this.checkedForCommit.add(directory);
    await refuseUnfinishedCommit(store, directory);
    if (nameOf(directory).includes('=')) await this.checkEnclosingCommits(store, parentOf(directory));
  }

  /** `listed` needs no requests of its own, since its listing will show a log. */
  private async checkEnclosingTables(store: Store, directory: Path, listed?: Path): Promise<void> {
    for (const root of possibleRootsOf(directory)) {
      if (root === listed || this.checkedForTable.has(root)) continue;
      this.checkedForTable.add(root);
      this.reportTable(await probeForTable(store, root), root);
    }
  }

  private reportTable(description: string | undefined, path: Path): void {
    if (!description) return;
    if (!this.rules.refusesLoggedTables) return this.stores.log.warn(description, `table ${path}`);
    const message = `${description}. Export the table to plain files, or name its files one by one`;
    throw new KindlingError('INVALID_ARGUMENT', message, { path });
  }
}

function checkNesting({ path, link, version, modifiedAt }: FileStatus, above: readonly FileStatus[]): void {
  // Two disks can use the same inode.
  const target = link && above.find((other) => other.version === version && other.modifiedAt === modifiedAt);
  if (!target && above.length <= MAX_DIRECTORY_DEPTH) return;
  const reason = target ? `: it is a link back to ${target.path}` : '';
  throw new KindlingError('LIMIT_EXCEEDED', `Directories nest too deeply at ${path}${reason}`, { path });
}

/** The values in the directories of `path`, from `base` downward. */
function valuesOf(path: Path, base: Path): PartitionTexts {
  const above = base.slice(0, base.lastIndexOf('/') + 1);
  return path.startsWith(above) ? partitionValuesOf(path.slice(above.length)) : {};
}

/** A column that only some files have is `null` in the others. */
function withSameColumns(files: readonly InputFile[]): InputFile[] {
  const names = new Set(files.flatMap((file) => Object.keys(file.partitionValues!)));
  const nulls = Object.fromEntries([...names].map((name) => [name, null]));
  return files.map((file) => ({ ...file, partitionValues: { ...nulls, ...file.partitionValues } }));
}

function notFound(path: Path, isGlob: boolean): KindlingError {
  const hint = path.includes('**') ? '. ** is the same as *; to read at any depth, pass { recursive: true }' : '';
  const message = isGlob ? `Input pattern ${path} matches 0 files${hint}` : `Input path does not exist: ${path}`;
  return new KindlingError('PATH_NOT_FOUND', message, { path });
}
