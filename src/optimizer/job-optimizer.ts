// The driver's part: it decides what each stage of a job reads and compiles.
import { definitionOfFunction } from '../closures/definitions.js';
import { LINE_FIELD } from '../io/formats/json/json-output-format.js';
import type { Projection } from '../io/formats/shortcuts.js';
import { ShuffleDependency } from '../rdd/dependencies.js';
import { countBeforeNumbering } from '../rdd/kinds/numbered-rdd.js';
import { resolvedOf } from '../rdd/lineage.js';
import { countRecords } from '../rdd/batches/count.js';
import type { RDD } from '../rdd/rdd.js';
import { JSON_SAVES } from '../rdd/saving/save.js';
import { openedCopyOf } from './analysis/copies.js';
import { asPair, type Demand, either, NOTHING, Use, whole, withUse } from './analysis/demand.js';
import { argumentUse } from './analysis/field-use.js';
import { parseFunction } from './analysis/parsed-function.js';
import { type ChainStep, planLines } from './plan-lines.js';
import { dateArithmetic } from './rules/date-arithmetic.js';
import { keepsFirst } from './rules/keep-first.js';
import { mergeInPlace } from './rules/merge-in-place.js';
import { demandOnFormat, projectionOf, sourceOf } from './sources.js';
import { aggregatorOf, demandsOf, effectAmong, functionsOf, isKept, stepsOf } from './stage-analysis.js';
import { includes, type StageOptimization } from './stage-optimization.js';

/** The RDDs of a stage, its result first, and the action or the shuffle that takes its records. */
export interface Stage {
  readonly rdds: readonly RDD<unknown>[];
  readonly output: object;
}

export interface OptimizedStage extends Stage {
  readonly optimization: StageOptimization;
  /** Its shuffle was written with fewer fields than this job reads. */
  readonly isStale: boolean;
  /** For `explain`: what is wanted of each source's records, and why a step was not compiled. */
  readonly sources: ReadonlyMap<RDD<unknown>, Demand>;
  readonly obstacles: ReadonlyMap<number, string>;
}

interface Written {
  readonly demand: Demand;
  /** The fields that it was computed from, by a source and its stage. */
  readonly reads: ReadonlyMap<string, Projection>;
}

/** The rules need no more, and a step past the fused loop's end could not be replaced. */
const LONGEST_HEAD = 16;
const MOST_CHAINS = 16;

export class JobOptimizer {
  private readonly written = new WeakMap<object, Written>();

  hasWritten(stages: readonly Stage[]): boolean {
    return stages.some(({ output }) => this.written.has(output));
  }

  /** `stages` has parents first. With `isDry`, nothing is noted as written. */
  optimize(stages: readonly Stage[], isDry = false): OptimizedStage[] {
    const stale = new Set<object>();
    for (;;) {
      const { optimized, written } = this.plan(stages, stale);
      const before = stale.size;
      for (const [output, { reads }] of written) {
        const earlier = this.written.get(output)?.reads ?? [];
        if ([...earlier].some(([key, had]) => !includes(had, reads.get(key) ?? true))) stale.add(output);
      }
      if (stale.size > before) continue;
      if (!isDry)
        for (const [output, entry] of written)
          if (stale.has(output) || !this.written.has(output)) this.written.set(output, entry);
      return optimized;
    }
  }

  private plan(
    stages: readonly Stage[],
    stale: ReadonlySet<object>,
  ): { optimized: OptimizedStage[]; written: Map<object, Written> } {
    const demands = new Map<object, Demand>();
    const optimized = stages
      .toReversed()
      .map((stage) => {
        const demand = this.demandOn(stage, demands.get(stage.output) ?? NOTHING, stale.has(stage.output));
        demands.set(stage.output, demand);
        const { ofRdds, ofShuffles } = demandsOf(stage.rdds[0]!, demand);
        for (const [shuffle, wanted] of ofShuffles)
          demands.set(shuffle, either(demands.get(shuffle) ?? NOTHING, wanted));
        return { ...optimizeStage(stage, ofRdds), isStale: stale.has(stage.output) };
      })
      .reverse();

    const written = new Map<object, Written>();
    for (const { rdds, output, optimization } of optimized) {
      if (!(output instanceof ShuffleDependency)) continue;
      const own = [...optimization.projections].map(
        ([id, projection]) => [`${id} ${idOf(output)}`, projection] as const,
      );
      const inherited = rdds
        .flatMap((rdd) => resolvedOf(rdd).dependencies)
        .flatMap((input) => [...(written.get(input)?.reads ?? [])]);
      written.set(output, { demand: demands.get(output)!, reads: new Map([...inherited, ...own]) });
    }
    return { optimized, written };
  }

  /** A shuffle serves later jobs too. It may lack fields only if it can be written again unnoticed, and then it lacks none. */
  private demandOn({ rdds, output }: Stage, wanted: Demand, isStale: boolean): Demand {
    if (!(output instanceof ShuffleDependency)) return demandOfAction(output, rdds);
    const reason = isStale ? 'an earlier job shuffled fewer fields' : effectAmong(rdds, output.aggregator);
    const all = reason && whole(reason);
    return all ? asPair(all, all) : either(this.written.get(output)?.demand ?? NOTHING, wanted);
  }
}

function demandOfAction(action: object, rdds: readonly RDD<unknown>[]): Demand {
  if (action === countRecords || (action === countBeforeNumbering && !rdds.some(readsShuffle))) return NOTHING;
  const [save, result] = [JSON_SAVES.get(action), whole('it is a result')];
  if (!save) return result;
  return either(withUse(Use.saved), save.valuesOf ? argumentUse(openedCopyOf(save.valuesOf), result)(0) : NOTHING);
}

function readsShuffle(rdd: RDD<unknown>): boolean {
  return resolvedOf(rdd).dependencies.some((dependency) => dependency instanceof ShuffleDependency);
}

const ids = new WeakMap<object, number>();

/** A shuffle's own id changes when it is written again. */
function idOf(shuffle: ShuffleDependency): number {
  if (!ids.has(shuffle)) ids.set(shuffle, shuffle.shuffleId);
  return ids.get(shuffle)!;
}

function optimizeStage(stage: Stage, demands: ReadonlyMap<RDD<unknown>, Demand>): Omit<OptimizedStage, 'isStale'> {
  const optimization: StageOptimization = {
    projections: new Map(),
    lineField: LINE_FIELD,
    linePlans: [],
    ...reducersOf(stage),
    dateSteps: dateStepsOf(stage),
  };
  const [sources, obstacles] = [new Map<RDD<unknown>, Demand>(), new Map<number, string>()];
  for (const rdd of stage.rdds) {
    const source = sourceOf(rdd);
    if (source && source.kind !== 'lines') {
      sources.set(rdd, demandOnFormat(source, demands.get(rdd)!));
      optimization.projections.set(rdd.id, projectionOf(sources.get(rdd)!, source.kind === 'parquet'));
    } else if (source && !source.withPath && !isKept(rdd)) {
      optimization.linePlans.push(
        ...chainsFrom(rdd, stage.rdds).flatMap((chain) => planLines(rdd.id, chain, obstacles) ?? []),
      );
    }
  }
  return { ...stage, optimization, sources, obstacles };
}

/** The runs of steps that start at `source` and are fused. */
function chainsFrom(source: RDD<unknown>, rdds: readonly RDD<unknown>[]): ChainStep[][] {
  const chains: ChainStep[][] = [];
  const follow = (parent: RDD<unknown>, chain: ChainStep[]): void => {
    const isOpen = chain.length < LONGEST_HEAD && !isKept(parent);
    const children = isOpen
      ? rdds.filter((rdd) => stepsOf(rdd) && resolvedOf(rdd).dependencies[0]?.rdd === parent)
      : [];
    if (children.length === 0) chains.push(chain);
    for (const child of children)
      if (chains.length < MOST_CHAINS)
        follow(child, [...chain, ...stepsOf(child)!.map((step) => ({ ...step, rddId: child.id }))]);
  };
  follow(source, []);
  return chains;
}

function dateStepsOf({ rdds }: Stage): Map<number, string> {
  const dateSteps = new Map<number, string>();
  for (const rdd of rdds) {
    const [only, other] = stepsOf(rdd) ?? [];
    const parsed = only?.f && !other ? parseFunction(openedCopyOf(only.f)) : undefined;
    const code = parsed && dateArithmetic(parsed);
    if (code) dateSteps.set(rdd.id, code);
  }
  return dateSteps;
}

function reducersOf({ rdds, output }: Stage): Pick<StageOptimization, 'merges' | 'firstKeepers'> {
  const aggregators = [...rdds.map(aggregatorOf), output instanceof ShuffleDependency ? output.aggregator : undefined];
  const functions = aggregators.flatMap((aggregator) => (aggregator && functionsOf(aggregator)) ?? []);
  const [merges, firstKeepers] = [new Map<string, string>(), new Set<string>()];
  for (const merge of functions.flatMap(({ mergeValue, mergeCombiners }) => [mergeValue, mergeCombiners])) {
    const parsed = parseFunction(merge);
    const code = parsed && mergeInPlace(parsed);
    if (code) merges.set(definitionOfFunction(merge)!.code, code);
    if (parsed && keepsFirst(parsed)) firstKeepers.add(parsed.definition.code);
  }
  return { merges, firstKeepers };
}
