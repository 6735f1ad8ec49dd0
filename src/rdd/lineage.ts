import type { Captured } from '../closures/captured.js';
import { ProcessLocal } from '../closures/process-local.js';
import { invalidArgument, showValue } from '../common/errors.js';
import type { CallSite } from './describing/call-site.js';
import { Dependency, OneToOneDependency, ShuffleDependency } from './dependencies.js';
import type { CheckpointState, Driver } from './driver.js';
import { preparePartitioner, type Partitioner } from './partitioners/partitioner.js';
import type { RDD } from './rdd.js';
import type { StorageLevel } from './storage-level.js';

/** A piece of an RDD. It is plain data, and a subclass may add fields to it. */
export interface Partition {
  readonly index: number;
}

/** What the planner has worked out about an RDD, and all that a worker's copy knows. */
export interface Resolved {
  readonly partitions: readonly Partition[];
  readonly dependencies: readonly Dependency[];
}

/** For the optimiser: all that one of our operators does with its parent's records. */
export type RecordUse =
  /** It gives `f` each record, or each key's values, as the second argument. */
  | { readonly kind: 'fold' | 'groups'; readonly f: Captured<unknown> }
  /** It hands them on unread, bare or `at` one place of a pair, and the same ones each time. */
  | { readonly kind: 'passes'; readonly at?: 0 | 1 };

export function withUse<R extends RDD<unknown>>(rdd: R, use: RecordUse): R {
  stateOf(rdd).use = use;
  return rdd;
}

/**
 * An RDD's bookkeeping. It is kept in one field under a symbol, so that a subclass's names are its own, and so that
 * cutting the lineage here lets go of every ancestor.
 */
export interface RddState {
  /** Absent in a worker. */
  readonly driver: Driver | undefined;
  readonly callSite: CallSite;
  parents: readonly RDD<unknown>[];
  level: StorageLevel;
  use?: RecordUse;
  /** Computing it may call a service or run a command. */
  hasEffects?: boolean;
  /** Set while `level` is a planning pass's doing and not the user's. */
  kept?: { readers: number; isNeeded: boolean };
  /** Its records are those of its only parent, which holds a checkpoint of it; `compute` is not called. */
  forwardsToParent: boolean;
  /** Set once it is marked for a checkpoint. */
  checkpoint?: CheckpointState;
  /** What decides its partitioner, if that is not among its fields. With this, a checkpoint's fingerprint needs no sampling. */
  placement?: { readonly asked: unknown };
  /** Set once both promises below are fulfilled, by `resolve`. */
  resolved?: Resolved;
  partitions?: Promise<readonly Partition[]>;
  dependencies?: Promise<readonly Dependency[]>;
  partitioner?: Promise<Partitioner | undefined>;
}

export const STATE = Symbol('state');

export function attachState(rdd: object, state: RddState): void {
  Object.defineProperty(rdd, STATE, { value: new ProcessLocal(state) });
}

export function isRdd(value: unknown): value is RDD<unknown> {
  return Object(value) === value && Object.hasOwn(value as object, STATE);
}

export function stateOf(rdd: RDD<unknown>): RddState {
  return rdd[STATE].value!;
}

export function driverOf(rdd: RDD<unknown>): Driver {
  const { driver } = stateOf(rdd);
  if (!driver)
    throw invalidArgument(
      'RDDs are transformed and run on the driver only. Inside a task, read a parent with its iterator',
    );
  return driver;
}

/** Checks an operator's RDD argument. */
export function checkSibling<R>(method: string, driver: Driver, other: R): R {
  if (!isRdd(other)) throw invalidArgument(`${method} takes an RDD, got ${showValue(other)}`);
  if (driverOf(other) !== driver) throw invalidArgument(`${method} was given an RDD of another Context`);
  return other;
}

export function parentOf<P>(rdd: RDD<unknown>, position = 0): RDD<P> {
  return stateOf(rdd).parents[position] as RDD<P>;
}

/** Asks an RDD once. Each question waits a turn first, so lineage of any length resolves without a deep stack. */
function askOnce<N extends 'partitions' | 'dependencies' | 'partitioner'>(
  rdd: RDD<unknown>,
  name: N,
  ask: () => NonNullable<RddState[N]>,
): NonNullable<RddState[N]> {
  const state = stateOf(rdd);
  if (state[name]) return state[name];
  const answer = Promise.resolve()
    .then(() => state.checkpoint?.beforeResolving())
    .then((): Promise<unknown> => ask()) as NonNullable<RddState[N]>;
  // A failure is not remembered: the input may be there next time.
  answer.catch(() => {
    if (state[name] === answer) state[name] = undefined;
  });
  return (state[name] = answer);
}

export function partitionsOf(rdd: RDD<unknown>): Promise<readonly Partition[]> {
  return askOnce(rdd, 'partitions', async () => {
    const partitions: unknown = stateOf(rdd).resolved?.partitions ?? (await rdd.getPartitions());
    if (Array.isArray(partitions) && partitions.every((each: Partition | undefined, i) => each?.index === i))
      return partitions as Partition[];
    throw invalidArgument(
      `${rdd.constructor.name}.getPartitions must give an array whose items have index 0, 1, 2…; got ${showValue(partitions)}`,
    );
  });
}

export function dependenciesOf(rdd: RDD<unknown>): Promise<readonly Dependency[]> {
  return askOnce(rdd, 'dependencies', async () => {
    const dependencies: unknown = stateOf(rdd).resolved?.dependencies ?? (await rdd.getDependencies());
    if (!Array.isArray(dependencies) || !dependencies.every((each) => each instanceof Dependency)) {
      throw invalidArgument(
        `${rdd.constructor.name}.getDependencies must give an array of dependencies, got ${showValue(dependencies)}`,
      );
    }
    for (const dependency of dependencies) {
      if (dependency instanceof ShuffleDependency) await preparePartitioner(dependency.partitioner);
    }
    return dependencies;
  });
}

export function partitionerOf(rdd: RDD<unknown>): Promise<Partitioner | undefined> {
  return askOnce(rdd, 'partitioner', async () => rdd.partitioner());
}

/** Resolves the RDD and all its ancestors, and gives each of them once. */
export async function resolveLineage(root: RDD<unknown>): Promise<RDD<unknown>[]> {
  const lineage = new Set([root]);
  for (const rdd of lineage) {
    const state = stateOf(rdd);
    if (!state.resolved) {
      const resolved = { partitions: await partitionsOf(rdd), dependencies: await dependenciesOf(rdd) };
      // A checkpoint may have cut the lineage meanwhile.
      state.resolved ??= resolved;
    }
    for (const dependency of state.resolved.dependencies) lineage.add(dependency.rdd);
  }
  return [...lineage];
}

/** Gives an RDD these parents, one to one, and lets go of all its former ancestors. */
export function replaceLineage(rdd: RDD<unknown>, parents: readonly RDD<unknown>[], partitionCount: number): void {
  const resolved = {
    partitions: numberedPartitions(partitionCount),
    dependencies: parents.map((parent) => new OneToOneDependency(parent)),
  };
  const replacement: Partial<RddState> = {
    parents,
    resolved,
    partitions: Promise.resolve(resolved.partitions),
    dependencies: Promise.resolve(resolved.dependencies),
    placement: undefined,
  };
  Object.assign(stateOf(rdd), replacement);
}

/** In a worker, or after `resolveLineage`. */
export function resolvedOf(rdd: RDD<unknown>): Resolved {
  return stateOf(rdd).resolved!;
}

export function numberedPartitions(count: number): Partition[] {
  return Array.from({ length: count }, (_, index) => ({ index }));
}
