import type { Captured } from '../../closures/captured.js';
import { KindlingError } from '../../common/errors.js';
import type { AnyIterable } from '../../common/streams.js';
import { type PartSpec, stagePart } from '../../io/commit/part-writer.js';
import type { OutputFormat } from '../../io/formats/output-format.js';
import { LineOutputFormat, warnerOf } from '../../io/formats/text/text-output-format.js';
import { hiveDirectoryOf, type PartitionValues } from '../../io/paths/hive.js';
import type { StagedFile } from '../../io/stores/store.js';
import type { PairColumns } from '../../records/batch.js';
import { keyRuns } from '../batches/key-runs.js';
import { runtimeOf, type TaskContext, type TaskRuntime } from '../task-context.js';
import { formatEarly, FormattedLinesFormat } from './formatted-lines.js';
import { ColumnSplitter, type FieldsSeen } from './partition-columns.js';

/** How each task of a save turns its records into files. */
export interface OutputLayout<T> extends Pick<PartSpec<T>, 'target' | 'codec' | 'name'> {
  readonly format: Captured<OutputFormat<T>>;
  readonly valuesOf: Captured<(record: T) => PartitionValues> | undefined;
  readonly columns: readonly string[];
  readonly maxRecordsPerFile: number | undefined;
}

export interface TaskOutput {
  readonly files: StagedFile[];
  readonly records: number;
  /** How many the files are in. */
  readonly directories: number;
  readonly seen: FieldsSeen;
}

type Groups<V> = Iterable<readonly [subdirectory: string, slices: AnyIterable<V[]>]>;

/** As in Spark. The names of more would not sort in order. */
const MOST_FILES = 1_000_000;

export async function stageTaskOutput<T>(
  layout: OutputLayout<T>,
  batches: AsyncIterable<T[]>,
  task: TaskContext,
): Promise<TaskOutput> {
  const { target, codec, name, columns, maxRecordsPerFile } = layout;
  const runtime = runtimeOf(task);
  const valuesOf = layout.valuesOf?.open();
  const splitter = new ColumnSplitter(columns);
  const output = { files: [] as StagedFile[], records: 0, directories: 0, seen: splitter.seen };

  async function stageGroups<V>(
    format: OutputFormat<V>,
    groups: Groups<V>,
    countOf = (slice: V[]) => slice.length,
  ): Promise<void> {
    async function* counted(slices: AnyIterable<V[]>): AsyncGenerator<V[]> {
      for await (const slice of slices) {
        const count = countOf(slice);
        output.records += count;
        runtime.metrics.recordsWritten += count;
        yield slice;
      }
    }
    for (const [subdirectory, slices] of groups) {
      output.directories++;
      const part = { target, codec, name, format, partition: task.partitionId, subdirectory };
      if (!maxRecordsPerFile) output.files.push(await stagePart(part, counted(slices), runtime));
      else
        for await (const file of stageInPieces(part, counted(slices), maxRecordsPerFile, runtime))
          output.files.push(file);
    }
  }
  async function* keyed(): AsyncIterable<PairColumns<string, T>> {
    for await (const batch of batches)
      yield valuesOf
        ? { keys: batch.map((record) => hiveDirectoryOf(valuesOf(record))), values: batch }
        : splitter.split(batch);
  }
  // Sorted by directory, so that a task has one file open however many directories it writes to.
  const sorted = async <V>(pairs: AsyncIterable<PairColumns<string, V>>): Promise<Groups<V>> =>
    keyRuns(await runtime.sort(pairs, true));

  const format = layout.format.open();
  if (!valuesOf && columns.length === 0) {
    await stageGroups(format, [['', batches]]);
  } else if (format instanceof LineOutputFormat && !maxRecordsPerFile) {
    const write = format.batchWriter(warnerOf({ path: target.directory, stores: runtime.stores }));
    await stageGroups(new FormattedLinesFormat(format.extension), await sorted(formatEarly(keyed(), write)), (slice) =>
      slice.reduce((total, { count }) => total + count, 0),
    );
  } else {
    await stageGroups(format, await sorted(keyed()));
  }
  return output;
}

/** Only the first file may be empty. */
async function* stageInPieces<T>(
  spec: PartSpec<T>,
  source: AsyncGenerator<T[]>,
  most: number,
  runtime: TaskRuntime,
): AsyncIterable<StagedFile> {
  let waiting: T[] = [];
  async function hasMore(): Promise<boolean> {
    while (waiting.length === 0) {
      const step = await source.next();
      if (step.done) return false;
      waiting = step.value;
    }
    return true;
  }
  async function* piece(): AsyncIterable<T[]> {
    for (let room = most; room > 0 && (await hasMore());) {
      const slice = waiting.slice(0, room);
      waiting = waiting.slice(room);
      room -= slice.length;
      yield slice;
    }
  }
  try {
    for (let fileNumber = 0; fileNumber === 0 || (await hasMore()); fileNumber++) {
      if (fileNumber === MOST_FILES)
        throw new KindlingError(
          'LIMIT_EXCEEDED',
          `A task would write over ${MOST_FILES} files; raise maxRecordsPerFile`,
        );
      yield await stagePart({ ...spec, fileNumber }, piece(), runtime);
    }
  } finally {
    await source.return(undefined);
  }
}
