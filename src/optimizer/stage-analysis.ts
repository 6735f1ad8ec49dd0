// Carries what is wanted of a stage's records back through its RDDs, to its sources and to the shuffles that feed it.
import type { Captured } from '../closures/captured.js';
import { addToGroup, type Aggregator, type CombinerFunctions, identity, keepFirst } from '../rdd/aggregator.js';
import type { Step } from '../rdd/batches/fuse.js';
import { ShuffleDependency } from '../rdd/dependencies.js';
import { describeCallSite } from '../rdd/describing/call-site.js';
import { CoGroupedRDD } from '../rdd/kinds/co-grouped-rdd.js';
import { MapPartitionsRDD } from '../rdd/kinds/map-partitions-rdd.js';
import { RegroupedRDD } from '../rdd/kinds/regrouped-rdd.js';
import { ShuffleKeysRDD } from '../rdd/kinds/shuffle-keys-rdd.js';
import { ShuffledRDD } from '../rdd/kinds/shuffled-rdd.js';
import { UnionRDD } from '../rdd/kinds/union-rdd.js';
import { type RecordUse, resolvedOf, stateOf } from '../rdd/lineage.js';
import type { RDD } from '../rdd/rdd.js';
import { StorageLevel } from '../rdd/storage-level.js';
import { openedCopyOf } from './analysis/copies.js';
import {
  anyItemOf,
  asPair,
  covers,
  type Demand,
  either,
  itemOf,
  NOTHING,
  whole,
  withItems,
} from './analysis/demand.js';
import { argumentUse } from './analysis/field-use.js';
import { effectOf } from './analysis/purity.js';
import { sourceOf } from './sources.js';

const KEY = whole('it is a key');

export interface StageDemands {
  readonly ofRdds: ReadonlyMap<RDD<unknown>, Demand>;
  /** Of the pairs that go into each. */
  readonly ofShuffles: ReadonlyMap<ShuffleDependency, Demand>;
}

export function demandsOf(last: RDD<unknown>, demand: Demand): StageDemands {
  const ofRdds = new Map<RDD<unknown>, Demand>();
  const ofShuffles = new Map<ShuffleDependency, Demand>();
  const pending: [RDD<unknown>, Demand][] = [[last, demand]];
  for (let next; (next = pending.pop());) {
    const [rdd, more] = next;
    if (covers(ofRdds.get(rdd), more)) continue;
    const wanted = isKept(rdd)
      ? whole(`${placeOf(rdd)} is cached or checkpointed`)
      : either(ofRdds.get(rdd) ?? NOTHING, more);
    ofRdds.set(rdd, wanted);
    for (const [input, dependency] of resolvedOf(rdd).dependencies.entries()) {
      const needed = needsOf(rdd, wanted, input);
      if (dependency instanceof ShuffleDependency) ofShuffles.set(dependency, needed);
      else pending.push([dependency.rdd, needed]);
    }
  }
  return { ofRdds, ofShuffles };
}

/** Why running these RDDs a second time, for a reader of more fields, could be noticed. */
export function effectAmong(rdds: readonly RDD<unknown>[], aggregator: Aggregator | undefined): string | undefined {
  const effectIn = (captured: Captured<unknown> | undefined): string | undefined =>
    captured && effectOf(captured, openedCopyOf(captured));
  for (const rdd of rdds) {
    const source = sourceOf(rdd);
    if (source ? source.skips : !isTransparent(rdd))
      return `${placeOf(rdd)} ${source ? 'skips bad input' : 'is not analysed'}`;
    const { use } = stateOf(rdd);
    const functions = [
      ...(stepsOf(rdd) ?? []).map(({ f }) => f),
      aggregatorOf(rdd)?.functions,
      use?.kind === 'groups' ? use.f : undefined,
    ];
    const effect = functions.map(effectIn).find(Boolean);
    if (effect) return `${placeOf(rdd)} cannot be repeated: ${effect}`;
  }
  return effectIn(aggregator?.functions);
}

export function isKept(rdd: RDD<unknown>): boolean {
  const { level, checkpoint, forwardsToParent } = stateOf(rdd);
  return level !== StorageLevel.NONE || checkpoint !== undefined || forwardsToParent;
}

export function placeOf(rdd: RDD<unknown>): string {
  return describeCallSite(stateOf(rdd).callSite);
}

export function stepsOf(rdd: RDD<unknown>): readonly Step[] | undefined {
  return rdd instanceof MapPartitionsRDD && Array.isArray(rdd.work) ? rdd.work : undefined;
}

export function aggregatorOf(rdd: RDD<unknown>): Aggregator | undefined {
  return rdd instanceof ShuffledRDD ? rdd.combining.aggregator : undefined;
}

export function functionsOf({ functions }: Aggregator): CombinerFunctions<unknown, unknown> | undefined {
  const opened = openedCopyOf(functions) as CombinerFunctions<unknown, unknown> | undefined;
  return typeof opened === 'function'
    ? { createCombiner: identity, mergeValue: opened, mergeCombiners: opened }
    : opened;
}

function isTransparent(rdd: RDD<unknown>): boolean {
  const kinds = [ShuffledRDD, CoGroupedRDD, UnionRDD, RegroupedRDD];
  const { use, forwardsToParent } = stateOf(rdd);
  const isKnown = stepsOf(rdd) !== undefined || (use !== undefined && use.kind !== 'fold');
  return !forwardsToParent && (isKnown || kinds.some((kind) => rdd instanceof kind));
}

function needsOf(rdd: RDD<unknown>, demand: Demand, input: number): Demand {
  const { use, forwardsToParent } = stateOf(rdd);
  if (use && !forwardsToParent) return throughUse(use, demand);
  if (rdd instanceof ShuffleKeysRDD) return asPair(KEY, NOTHING);
  if (!isTransparent(rdd)) return whole(`${placeOf(rdd)} is not analysed`);
  if (rdd instanceof CoGroupedRDD) {
    const side = itemOf(itemOf(demand, 1), input);
    return asPair(KEY, rdd.joinKind ? side : anyItemOf(side));
  }
  if (!(rdd instanceof ShuffledRDD)) return (stepsOf(rdd) ?? []).reduceRight(throughStep, demand);
  const aggregator = aggregatorOf(rdd);
  return asPair(KEY, aggregator ? throughAggregator(aggregator, itemOf(demand, 1)) : itemOf(demand, 1));
}

function throughUse(use: RecordUse, demand: Demand): Demand {
  if (use.kind === 'passes') return use.at === undefined ? demand : itemOf(demand, use.at);
  if (use.kind === 'fold') return argumentUse(openedCopyOf(use.f), whole('it is a result'))(1);
  return asPair(KEY, anyItemOf(argumentUse(openedCopyOf(use.f), demand)(1)));
}

function throughStep(demand: Demand, { kind, f }: Step): Demand {
  const argument = (result: Demand): Demand => argumentUse(openedCopyOf(f!), result)(0);
  const [key, value] = [itemOf(demand, 0), itemOf(demand, 1)];
  switch (kind) {
    case 'map':
      return argument(demand);
    case 'filter':
      return either(demand, argument(NOTHING));
    case 'flatMap':
      return argument(withItems(demand));
    case 'keyBy':
      return either(value, argument(key));
    case 'mapValues':
      return asPair(key, argument(value));
    case 'flatMapValues':
      return asPair(key, argument(withItems(value)));
    case 'keys':
      return asPair(demand, NOTHING);
    case 'values':
      return asPair(NOTHING, demand);
  }
}

/** A combiner is an argument of the next merge, so what the merges need of it grows until it is enough. */
function throughAggregator(aggregator: Aggregator, demand: Demand): Demand {
  const { createCombiner, mergeValue, mergeCombiners } = functionsOf(aggregator) ?? {};
  if (mergeValue === addToGroup) return anyItemOf(demand);
  if (mergeValue === keepFirst) return demand;
  for (let combiner = demand; ;) {
    const [merge, mergeBoth] = [argumentUse(mergeValue, combiner), argumentUse(mergeCombiners, combiner)];
    const needed = [merge(0), mergeBoth(0), mergeBoth(1)].reduce(either);
    if (covers(combiner, needed))
      return either(merge(1), createCombiner === identity ? combiner : argumentUse(createCombiner, combiner)(0));
    combiner = either(combiner, needed);
  }
}
