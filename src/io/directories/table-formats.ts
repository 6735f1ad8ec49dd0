import { isPartitionName } from '../paths/hive.js';
import { childOf, nameOf, parentOf, type Path } from '../paths/path.js';
import { allowDenial } from '../stores/checks.js';
import type { FileStatus, Store } from '../stores/store.js';
import { statIfValid } from './matching.js';

/** Also an ordinary name, so what it holds decides. */
const ICEBERG = 'metadata';

/** The directories in which a table keeps the list of the files that belong to it. */
const LOGS = new Map([
  ['_spark_metadata', 'the output of a Spark stream'],
  ['_delta_log', 'a Delta Lake table'],
  ['.hoodie', 'a Hudi table'],
  [ICEBERG, 'an Iceberg table'],
]);

/** Says why a directory's files are not simply its records, if it is such a table. */
export async function describeTable(store: Store, children: readonly FileStatus[]): Promise<string | undefined> {
  for (const { path, kind } of children) {
    const name = nameOf(path);
    const table = kind === 'directory' ? LOGS.get(name) : undefined;
    if (!table || (name === ICEBERG && !(await holdsIcebergMetadata(store, path)))) continue;
    return `${parentOf(path)} is ${table}. Only its ${name} directory, which Kindling does not read, says which files belong to it: the others may hold deleted, repeated or uncommitted records`;
  }
  return undefined;
}

/** Like `describeTable`, without listing the directory, which may be huge. */
export async function probeForTable(store: Store, directory: Path): Promise<string | undefined> {
  const found = await Promise.all([...LOGS.keys()].map((name) => statIfValid(store, childOf(directory, name))));
  const logs = found.filter((status) => status !== undefined);
  return describeTable(store, logs);
}

/** Where the log would be of a table that holds this directory: above its partitions, and above Iceberg's `data`. */
export function possibleRootsOf(directory: Path): Path[] {
  const name = nameOf(directory);
  if (isPartitionName(name)) return possibleRootsOf(parentOf(directory));
  return name === 'data' ? [directory, parentOf(directory)] : [directory];
}

async function holdsIcebergMetadata(store: Store, directory: Path): Promise<boolean> {
  const children = (await store.list(directory).catch(allowDenial)) ?? [];
  return children.some(({ path }) => /\.metadata\.json(?:\.gz)?$/.test(path));
}
