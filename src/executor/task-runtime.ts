import { setImmediate as nextTurn } from 'node:timers/promises';
import { invalidArgument, showValue } from '../common/errors.js';
import { emptyMetrics } from '../common/metrics.js';
import { type Batches, isAsyncIterable, isIterable } from '../common/streams.js';
import type { Stores } from '../io/stores/stores.js';
import type { Combiner } from '../rdd/aggregator.js';
import { blame, type Blame } from '../rdd/describing/blame.js';
import { parentOf, resolvedOf, stateOf } from '../rdd/lineage.js';
import type { TaskOptimizer } from '../rdd/batches/optimizer-hooks.js';
import type { RDD } from '../rdd/rdd.js';
import { StorageLevel } from '../rdd/storage-level.js';
import { type Columns, type JoinKind, TaskContext, type TaskRuntime } from '../rdd/task-context.js';
import { decodeKeys, decodePairs, decodePairsLazily, type PairColumns } from '../records/batch.js';
import type { Attachment } from '../closures/snapshot.js';
import type { KeyOrdering } from '../serde/keys/sort-order.js';
import { AccumulatorLedger } from './accumulator-ledger.js';
import type { BlobCache } from './blob-cache.js';
import type { BlockCache } from './cache/block-cache.js';
import { blockIdOf } from './cache/block-id.js';
import { readCached } from './cache/cached-partition.js';
import type { TaskDescription, TaskEnvironment } from './environment.js';
import type { MemoryBudget } from './memory/budget.js';
import { buffer } from './spill/buffer.js';
import { combine } from './aggregation/combine.js';
import { firstOfEach } from './aggregation/first-of-each.js';
import { group } from './aggregation/group.js';
import { join } from './join/join.js';
import type { JoinedRow } from './join/join-table.js';
import { sort } from './sort/sort.js';
import { SpillSpace } from './spill/spill-space.js';

/** What a worker keeps from task to task. */
export interface WorkerResources {
  readonly stores: Stores;
  readonly budget: MemoryBudget;
  readonly cache: BlockCache;
  readonly blobs: BlobCache;
  readonly tempDirectory: string;
  readonly bookTime: TaskRuntime['bookTime'];
}

/** How long a task may compute before messages, such as a cancellation or another worker's request, get a turn. */
const TURN_MS = 25;

/** The executor's side of one task attempt. */
export class RunningTask implements TaskRuntime {
  readonly metrics = emptyMetrics();
  readonly ledger = new AccumulatorLedger();
  readonly stores: Stores;
  readonly space: SpillSpace;
  readonly context: TaskContext;
  readonly tempDirectory: string;
  readonly bookTime: TaskRuntime['bookTime'];
  input: string | undefined;
  blame?: Blame;
  optimizer?: TaskOptimizer;
  private readonly worker: WorkerResources;
  private readonly environment: TaskEnvironment;
  private readonly unfinished = new Set<AsyncIterator<unknown>>();
  private nextTurnAt = performance.now() + TURN_MS;

  constructor(worker: WorkerResources, { stageId, partition, attempt }: TaskDescription, environment: TaskEnvironment) {
    this.worker = worker;
    this.environment = environment;
    this.stores = worker.stores;
    this.tempDirectory = worker.tempDirectory;
    this.bookTime = worker.bookTime;
    this.space = new SpillSpace(worker.budget, worker.tempDirectory, this.metrics);
    this.context = new TaskContext({
      stageId,
      partitionId: partition,
      attemptNumber: attempt,
      signal: environment.signal,
    });
  }

  iterate<T>(rdd: RDD<T>, index: number, open = (): Batches<T> => this.compute(rdd, index)): AsyncIterable<T[]> {
    const { level } = stateOf(rdd);
    const compute = (): AsyncIterable<T[]> => this.paced(rdd, open);
    if (level === StorageLevel.NONE) return compute();
    const access = { ...this.worker, ledger: this.ledger, metrics: this.metrics, log: this.stores.log };
    return this.paced(rdd, () => readCached(blockIdOf(rdd.id, index), level, compute, access) as Batches<T>);
  }

  readShuffle(shuffleId: number, reducer: number, combiner?: Combiner): AsyncIterable<PairColumns> {
    if (combiner?.explode) return group(this.readBlocks(shuffleId, reducer, decodeKeys), combiner, this.space);
    const pairs = this.readBlocks(shuffleId, reducer, decodePairs);
    if (!combiner) return pairs;
    const keepsFirst = !combiner.create && this.optimizer?.keepsFirst(combiner.merge);
    return (keepsFirst ? firstOfEach : combine)(pairs, combiner, this.space);
  }

  sortShuffle(shuffleId: number, reducer: number, ordering: KeyOrdering): Promise<Iterable<PairColumns>> {
    return sort(this.readBlocks(shuffleId, reducer, decodePairsLazily), ordering, this.space);
  }

  combine<K, V, C>(input: Columns<K, V>, combiner: Combiner<V, C>): AsyncIterable<PairColumns<K, C>> {
    return combine(input, combiner as Combiner, this.space) as AsyncIterable<PairColumns<K, C>>;
  }

  sort<K, V>(input: Columns<K, V>, ordering: KeyOrdering<K>): Promise<Iterable<PairColumns<K, V>>> {
    return sort(input, ordering as KeyOrdering, this.space) as Promise<Iterable<PairColumns<K, V>>>;
  }

  join(left: Columns, right: Columns, kind: JoinKind): AsyncIterable<JoinedRow[]> {
    return join(left, right, kind, this.space);
  }

  buffer<T>(batches: AsyncIterable<T[]>): Promise<Iterable<T[]>> {
    return buffer(batches, this.space);
  }

  fetch({ id }: Attachment): Promise<Uint8Array> {
    return this.worker.blobs.fetch(id);
  }

  broadcastValue(id: string): unknown {
    return this.worker.blobs.broadcastValue(id);
  }

  accumulatorUpdates(): Map<number, unknown> {
    return this.ledger.current;
  }

  noteInput(description: string): void {
    this.input = description;
  }

  /** Closes what the task left open, as when user code stopped reading a partition half-way. */
  async close(): Promise<void> {
    for (const iterator of this.unfinished) await iterator.return?.().catch(() => {});
    this.space.close();
  }

  private async *readBlocks<B>(shuffleId: number, reducer: number, decode: (block: Uint8Array) => B): AsyncIterable<B> {
    for await (const block of this.environment.readShuffle(shuffleId, reducer)) {
      this.metrics.shuffleBytesRead += block.length;
      await this.takeTurn();
      yield decode(block);
    }
  }

  private compute<T>(rdd: RDD<T>, index: number): Batches<T> {
    if (stateOf(rdd).forwardsToParent) return this.iterate(parentOf<T>(rdd), index);
    const partition = resolvedOf(rdd).partitions[index];
    if (!partition) throw invalidArgument(`${rdd.constructor.name} has no partition ${showValue(index)}`);
    return rdd.compute(partition, this.context);
  }

  /** Stands between each RDD and its reader. Because it waits before every step, a chain of any length fits the stack. */
  private paced<T>(rdd: RDD<T>, open: () => Batches<T>): AsyncIterable<T[]> {
    const iterator = this.pull(rdd, open, () => this.unfinished.delete(iterator));
    this.unfinished.add(iterator);
    return iterator;
  }

  private async *pull<T>(rdd: RDD<T>, open: () => Batches<T>, onEnd: () => void): AsyncGenerator<T[]> {
    try {
      await this.takeTurn();
      const batches = open();
      if (!isAsyncIterable(batches) && !isIterable(batches)) throw notBatches(rdd, batches);
      for await (const batch of batches) {
        if (!Array.isArray(batch)) throw notBatches(rdd, batch);
        if (batch.length > 0) yield batch;
        await this.takeTurn();
      }
    } catch (error) {
      throw blame(error, { rddId: rdd.id });
    } finally {
      onEnd();
    }
  }

  private takeTurn(): Promise<void> | undefined {
    this.environment.signal.throwIfAborted();
    if (performance.now() < this.nextTurnAt) return undefined;
    this.nextTurnAt = performance.now() + TURN_MS;
    return nextTurn();
  }
}

function notBatches(rdd: RDD<unknown>, value: unknown): Error {
  return invalidArgument(
    `${rdd.constructor.name}.compute must give an iterable of arrays of records, but gave ${showValue(value)}`,
  );
}
