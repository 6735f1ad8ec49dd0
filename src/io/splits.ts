import { readCodecOf } from './codecs/codecs.js';
import type { PartitionTexts } from './paths/hive.js';
import type { Path } from './paths/path.js';
import type { BlockLocation, FileStatus } from './stores/store.js';

/** A piece of the input that one task reads. It is plain data. */
export interface InputSplit {
  /** The machines that hold it. */
  readonly hosts?: readonly string[];
}

/** A file, with what was found out about it. */
export interface InputFile extends FileStatus {
  /** Only with `partitionColumns`. */
  readonly partitionValues?: PartitionTexts;
  /** Set once its bytes have been looked at. */
  readonly isPacked?: boolean;
}

export interface FileSplit extends InputSplit {
  readonly path: Path;
  readonly start: number;
  readonly length: number;
  readonly file: InputFile;
}

/** The last split of a file may be this much larger than the others. */
const SPLIT_SLOP = 1.1;

export function isFileSplit(split: unknown): split is FileSplit {
  return typeof split === 'object' && split !== null && 'file' in split && 'path' in split && 'length' in split;
}

/** Whether a file is compressed or in an archive, so that its content has another size and is read only from its start. */
export function isPacked(file: InputFile): boolean {
  return file.isPacked ?? readCodecOf(file.path) !== undefined;
}

export function rangeOf(file: InputFile, start = 0, end = file.size): FileSplit {
  return { path: file.path, start, length: end - start, file };
}

export function describeSplit({ path, start, length }: FileSplit): string {
  return `${path}:${start}+${length}`;
}

/** The size that Hadoop aims for, before each file's block size caps it. */
export function goalSizeOf(files: readonly FileStatus[], minPartitions: number): number {
  return Math.floor(files.reduce((total, file) => total + file.size, 0) / Math.max(1, minPartitions));
}

/** Cuts a file as Hadoop's `FileInputFormat` does. An empty file gives no split, as in Spark. */
export function cutFile(file: InputFile, splitSize: number, blocks: readonly BlockLocation[] = []): FileSplit[] {
  const splits: FileSplit[] = [];
  for (let start = 0; start < file.size;) {
    const remaining = file.size - start;
    const length = remaining / splitSize > SPLIT_SLOP ? splitSize : remaining;
    splits.push({ path: file.path, start, length, file, hosts: hostsOf(blocks, start, start + length) });
    start += length;
  }
  return splits;
}

/** Packs neighbouring splits into groups, closing a group once it holds `targetBytes`, as Hadoop's combining formats do. */
export function packSplits(splits: readonly FileSplit[], targetBytes: number, costPerFile = 0): FileSplit[][] {
  const groups: FileSplit[][] = [];
  let bytes = 0;
  for (const split of splits) {
    if (groups.length === 0 || (targetBytes > 0 && bytes >= targetBytes)) {
      groups.push([]);
      bytes = 0;
    }
    groups.at(-1)!.push(split);
    bytes += split.length + costPerFile;
  }
  return groups;
}

/** The hosts with most of the range's bytes, as many as a block has replicas. */
function hostsOf(blocks: readonly BlockLocation[], start: number, end: number): string[] {
  const bytesByHost = new Map<string, number>();
  let replicas = 0;
  for (const { offset, length, hosts } of blocks) {
    const overlap = Math.min(end, offset + length) - Math.max(start, offset);
    if (overlap <= 0) continue;
    replicas = hosts.length;
    for (const host of hosts) bytesByHost.set(host, (bytesByHost.get(host) ?? 0) + overlap);
  }
  return [...bytesByHost]
    .sort((a, b) => b[1] - a[1])
    .slice(0, replicas)
    .map(([host]) => host);
}
