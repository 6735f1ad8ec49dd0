import type { PairColumns } from '../../records/batch.js';
import { invalidArgument } from '../../common/errors.js';
import { addHashes, hashesOf } from '../../serde/keys/key-filter.js';
import { ShuffleDependency } from '../dependencies.js';
import type { Combiner } from '../aggregator.js';
import { type Partition, resolvedOf } from '../lineage.js';
import { asPairs, type Pair } from '../batches/pairs.js';
import type { Partitioner } from '../partitioners/partitioner.js';
import type { RDD } from '../rdd.js';
import { type JoinKind, runtimeOf, type TaskContext } from '../task-context.js';
import { KeyedRDD, type LatePartitioner, readPairs } from './keyed-rdd.js';

type Tagged = [input: number, value: unknown];

/**
 * Brings together the values that several parents have for each key: as one group for each parent or, for a join,
 * as rows. A join never builds the groups, so one key may have more values than fit in memory.
 */
export class CoGroupedRDD<T> extends KeyedRDD<T> {
  readonly joinKind: JoinKind | undefined;

  constructor(
    parents: readonly RDD<Pair<unknown, unknown>>[],
    partitioner: Partitioner | LatePartitioner | undefined,
    joinKind?: JoinKind,
  ) {
    super(parents, partitioner);
    this.joinKind = joinKind;
  }

  compute(partition: Partition, task: TaskContext): AsyncIterable<T[]> {
    const runtime = runtimeOf(task);
    const inputs = resolvedOf(this).dependencies.map((dependency) => {
      const pairs = readPairs(dependency, partition, task);
      const sum = dependency instanceof ShuffleDependency ? dependency.keySums?.[partition.index] : undefined;
      return sum === undefined ? pairs : checkKeys(pairs, sum);
    });
    if (this.joinKind) return runtime.join(inputs[0]!, inputs[1]!, this.joinKind) as AsyncIterable<T[]>;
    return asPairs(runtime.combine(tagByInput(inputs), groupsCombiner(inputs.length))) as AsyncIterable<T[]>;
  }
}

/** The other side was filtered by these keys. If lost work gave other keys when it ran again, rows would go missing. */
async function* checkKeys(batches: AsyncIterable<PairColumns>, expected: number): AsyncIterable<PairColumns> {
  let sum = 0;
  for await (const batch of batches) {
    sum = addHashes(sum, hashesOf(batch.keys));
    yield batch;
  }
  if (sum === expected) return;
  throw invalidArgument(
    'A side of a join was lost, and had other keys when it was computed again. Checkpoint a side that is random or depends on the time, or raise kindling.join.filter.minBytes above the size of the input',
  );
}

async function* tagByInput(inputs: readonly AsyncIterable<PairColumns>[]): AsyncIterable<PairColumns<unknown, Tagged>> {
  for (const [input, batches] of inputs.entries()) {
    for await (const { keys, values } of batches) yield { keys, values: values.map((value) => [input, value]) };
  }
}

function groupsCombiner(inputCount: number): Combiner<Tagged, unknown[][]> {
  const inputs = Array.from({ length: inputCount });
  return {
    create: ([input, value]) => inputs.map((_, i) => (i === input ? [value] : [])),
    merge(groups, [input, value]) {
      groups[input]!.push(value);
      return groups;
    },
    *explode(groups) {
      for (const [input, group] of groups.entries()) for (const value of group) yield [input, value];
    },
  };
}
