import { ProcessLocal } from '../closures/process-local.js';
import type { AnyIterable, Batches } from '../common/streams.js';
import type { FormatContext } from '../io/formats/input-format.js';
import type { PairColumns } from '../records/batch.js';
import type { Attachment } from '../closures/snapshot.js';
import type { KeyOrdering } from '../serde/keys/sort-order.js';
import { REFUSAL } from '../serde/values/prototypes.js';
import type { Combiner } from './aggregator.js';
import type { ShuffleDependency } from './dependencies.js';
import type { Blame } from './describing/blame.js';
import { asPairs } from './batches/pairs.js';
import type { TaskOptimizer } from './batches/optimizer-hooks.js';
import type { RDD } from './rdd.js';

export type Columns<K = unknown, V = unknown> = AnyIterable<PairColumns<K, V>>;

/** Which sides' unmatched rows a join keeps. */
export interface JoinKind {
  readonly keepsLeft: boolean;
  readonly keepsRight: boolean;
}

/** All that RDDs know of the executor. Whatever holds records here spills within the worker's budget. */
export interface TaskRuntime extends FormatContext {
  /** A partition from the cache, else the checkpoint, else `compute`. */
  iterate<T>(rdd: RDD<T>, index: number, compute?: () => Batches<T>): AsyncIterable<T[]>;
  /** Absent if the task runs as written. */
  readonly optimizer?: TaskOptimizer;
  /** The pairs sent to one partition, in a fixed order: by map partition, then as they were written. */
  readShuffle(shuffleId: number, reducer: number, combiner?: Combiner): AsyncIterable<PairColumns>;
  /** Gives each key once. A key's values are merged in the order in which they came. */
  combine<K, V, C>(input: Columns<K, V>, combiner: Combiner<V, C>): AsyncIterable<PairColumns<K, C>>;
  /** A stable sort. Once it has read all its input, the result can be read without waiting. */
  sort<K, V>(input: Columns<K, V>, ordering: KeyOrdering<K>): Promise<Iterable<PairColumns<K, V>>>;
  /** `sort` of `readShuffle`, which need not decode what it holds. */
  sortShuffle(shuffleId: number, reducer: number, ordering: KeyOrdering): Promise<Iterable<PairColumns>>;
  join(left: Columns, right: Columns, kind: JoinKind): AsyncIterable<[unknown, [unknown, unknown]][]>;
  /** Keeps batches to be read several times, on disk if they do not fit. */
  buffer<T>(batches: AsyncIterable<T[]>): Promise<Iterable<T[]>>;
  fetch(attachment: Attachment): Promise<Uint8Array>;
  /** The value of a broadcast that the stage mentions. */
  broadcastValue(id: string): unknown;
  /** The running totals of this task, by accumulator id. */
  accumulatorUpdates(): Map<number, unknown>;
  /** Books a stretch of the time that all tasks of a rate-limited RDD share, and gives the milliseconds until it starts. */
  bookTime(rddId: number, durationMs: number): Promise<number>;
  /** A private folder, which is removed when the context stops. */
  readonly tempDirectory: string;
  blame?: Blame;
  /** Names the input for an error message. */
  noteInput(description: string): void;
}

const RUNTIME = Symbol('runtime');
let current: TaskContext | undefined;

/** The task attempt that a function is running in. */
export class TaskContext {
  readonly stageId: number;
  readonly partitionId: number;
  /** 0 for the first attempt. */
  readonly attemptNumber: number;
  /** Aborted when the task is cancelled; pass it to requests that a task makes. */
  readonly signal: AbortSignal;
  /** @internal */
  readonly [RUNTIME] = new ProcessLocal<TaskRuntime>();

  constructor(identity: Pick<TaskContext, 'stageId' | 'partitionId' | 'attemptNumber' | 'signal'>) {
    this.stageId = identity.stageId;
    this.partitionId = identity.partitionId;
    this.attemptNumber = identity.attemptNumber;
    this.signal = identity.signal;
  }

  /** The running task's context. On the driver, where there is none, it gives `undefined` as Spark gives `null`. */
  static get(): TaskContext {
    return current as TaskContext;
  }

  /** For an RDD subclass with a `ShuffleDependency`: one partition's pairs, combined and sorted as the dependency says. */
  async *readShuffle<K, V, C>(dependency: ShuffleDependency<K, V, C>, partition: number): AsyncIterable<[K, C][]> {
    const runtime = runtimeOf(this);
    const { aggregator, mapSideCombine, keyOrdering, shuffleId } = dependency;
    if (keyOrdering !== undefined && !aggregator)
      return yield* asPairs((await runtime.sortShuffle(shuffleId, partition, keyOrdering)) as Columns<K, C>);
    const combiner = (mapSideCombine ? aggregator?.ofCombiners() : aggregator?.ofValues()) as Combiner | undefined;
    let pairs: Columns = runtime.readShuffle(shuffleId, partition, combiner);
    if (keyOrdering !== undefined) pairs = await runtime.sort(pairs, keyOrdering);
    yield* asPairs(pairs as Columns<K, C>);
  }
}
Object.assign(TaskContext.prototype, { [REFUSAL]: 'a TaskContext. Call TaskContext.get() inside the function' });

export function runtimeOf(task: TaskContext): TaskRuntime {
  return task[RUNTIME].value!;
}

/** A worker runs one task at a time. */
export function enterTask(task: TaskContext, runtime: TaskRuntime): void {
  task[RUNTIME].value = runtime;
  current = task;
}

export function leaveTask(): void {
  current = undefined;
}

export function currentRuntime(): TaskRuntime | undefined {
  return current && runtimeOf(current);
}
