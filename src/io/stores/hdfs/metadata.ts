import { codeOf } from '../../../common/errors.js';
import { MiB } from '../../../common/sizes.js';
import { childOf, type Path } from '../../paths/path.js';
import { allow } from '../checks.js';
import type { Purpose } from '../remote/failures.js';
import type { BlockLocation, FileStatus } from '../store.js';
import type { Operation, WebHdfs } from './webhdfs.js';

/** For a server that only imitates HDFS, and reports none. */
const USUAL_BLOCK_BYTES = 128 * MiB;

interface StatusJson {
  readonly pathSuffix: string;
  readonly type: string;
  readonly length: number;
  readonly blockSize?: number;
  readonly modificationTime?: number;
  readonly fileId?: number;
}

interface StatusesJson {
  readonly FileStatuses: { readonly FileStatus: StatusJson[] };
}

interface PageJson {
  readonly DirectoryListing: { readonly partialListing: StatusesJson; readonly remainingEntries: number };
}

interface LocatedBlocksJson {
  readonly LocatedBlocks: {
    readonly locatedBlocks: { startOffset: number; block: { numBytes: number }; locations: { hostName: string }[] }[];
  };
}

export function statPath(
  client: WebHdfs,
  path: Path,
  purpose: Purpose = { verb: 'read', path },
): Promise<FileStatus | undefined> {
  return client
    .call({ purpose, path, method: 'GET', op: 'GETFILESTATUS' }, (json: { FileStatus: StatusJson }) =>
      statusOf(path, json.FileStatus),
    )
    .catch(allow('PATH_NOT_FOUND'));
}

export async function listDirectory(client: WebHdfs, directory: Path, prefix: string): Promise<FileStatus[]> {
  const listAtOnce = (): Promise<StatusJson[]> =>
    client.call(query('list', directory, 'LISTSTATUS'), (json: StatusesJson) => json.FileStatuses.FileStatus);
  const entries = await listInPages(client, directory, prefix)
    // Hadoop before 2.8 has no pages, and a gateway may break them.
    .catch(when('INVALID_ARGUMENT', listAtOnce))
    .catch(when('PATH_NOT_FOUND', () => []));
  // A file lists as itself, with no name.
  return entries
    .filter(({ pathSuffix }) => pathSuffix !== '' && pathSuffix.startsWith(prefix))
    .map((entry) => statusOf(childOf(directory, entry.pathSuffix), entry));
}

/**
 * Names come in order, so the pages before and after those with the prefix are not asked for. If it takes several, it
 * starts again with the directory's `inode`, since another directory may be renamed into its place between two pages.
 */
async function listInPages(client: WebHdfs, directory: Path, prefix: string, inode?: string): Promise<StatusJson[]> {
  const inodeNow = async (): Promise<string> => (await statPath(client, directory))?.version ?? 'none';
  const moved = (): Error =>
    client.failure(
      { verb: 'list', path: directory },
      { code: 'CORRUPT_DATA', reason: 'it was moved or removed meanwhile' },
    );
  // A listing starts after the name given, and the prefix itself may be a name.
  const stem = [...prefix].slice(0, -1).join('');
  const entries: StatusJson[] = [];
  for (let startAfter = stem; ;) {
    // In lower case: Hadoop 3.5 ignores the `startAfter` of its own guide.
    const operation = query('list', directory, 'LISTSTATUS_BATCH', { startafter: startAfter || undefined });
    const [page, remaining] = await client
      .call(operation, ({ DirectoryListing: listing }: PageJson) => {
        return [listing.partialListing.FileStatuses.FileStatus, listing.remainingEntries] as const;
      })
      .catch((error: unknown) => {
        throw codeOf(error) === 'PATH_NOT_FOUND' && inode ? moved() : error;
      });
    const isRepeated = startAfter !== '' && page.some(({ pathSuffix }) => pathSuffix === startAfter);
    if (isRepeated || typeof remaining !== 'number' || (remaining > 0 && page.length === 0))
      throw client.failure(operation.purpose, { code: 'INVALID_ARGUMENT', reason: 'its pages do not follow on' });
    for (const entry of page) if (entry.pathSuffix.startsWith(prefix)) entries.push(entry);
    const last = page.at(-1)?.pathSuffix;
    if (!remaining || !last?.startsWith(entries.length > 0 ? prefix : stem)) break;
    if (!inode) return listInPages(client, directory, prefix, await inodeNow());
    startAfter = last;
  }
  if (inode && inode !== (await inodeNow())) throw moved();
  return entries;
}

/** Locality is only a hint, so a server that cannot tell gives no blocks. */
export function locateBlocks(client: WebHdfs, { path, size }: FileStatus): Promise<BlockLocation[]> {
  const ask = <Json>(op: string, pick: (json: Json) => BlockLocation[]): Promise<BlockLocation[]> =>
    client.call(query('locate', path, op, { offset: 0, length: size }), pick);
  const askOlderServer = (): Promise<BlockLocation[]> =>
    ask('GET_BLOCK_LOCATIONS', (json: LocatedBlocksJson) =>
      json.LocatedBlocks.locatedBlocks.map(({ startOffset, block, locations }) => ({
        offset: startOffset,
        length: block.numBytes,
        hosts: locations.map(({ hostName }) => hostName),
      })),
    );
  return ask('GETFILEBLOCKLOCATIONS', (json: { BlockLocations: { BlockLocation: BlockLocation[] } }) =>
    json.BlockLocations.BlockLocation.map(({ offset, length, hosts }) => ({ offset, length, hosts })),
  )
    .catch(when('INVALID_ARGUMENT', askOlderServer))
    .catch(() => []);
}

function query(verb: string, path: Path, op: string, parameters?: Operation['parameters']): Operation {
  return { purpose: { verb, path }, method: 'GET', op, parameters };
}

function statusOf(path: Path, { type, length, blockSize, modificationTime = 0, fileId }: StatusJson): FileStatus {
  return {
    path,
    kind: type === 'DIRECTORY' ? 'directory' : type === 'SYMLINK' ? 'other' : 'file',
    size: length,
    modifiedAt: modificationTime,
    blockSize: blockSize || USUAL_BLOCK_BYTES,
    // The inode outlasts an append, which leaves the listed bytes as they were.
    version: String(fileId || modificationTime),
  };
}

function when<T>(code: string, recover: () => T): (error: unknown) => T {
  return (error) => {
    if (codeOf(error) !== code) throw error;
    return recover();
  };
}
