import { showValue } from '../common/errors.js';
import { ShuffleDependency } from '../rdd/dependencies.js';
import { stateOf } from '../rdd/lineage.js';
import type { RDD } from '../rdd/rdd.js';
import { openedCopyOf } from './analysis/copies.js';
import type { Parts } from './analysis/demand.js';
import { parseFunction } from './analysis/parsed-function.js';
import type { OptimizedStage } from './job-optimizer.js';
import { sourceOf } from './sources.js';
import { aggregatorOf, functionsOf, placeOf, stepsOf } from './stage-analysis.js';
import type { LineStep } from './stage-optimization.js';

const COMPILED: Readonly<Record<LineStep['kind'], string | undefined>> = {
  asWritten: undefined,
  split: 'compiled: it makes no string or array',
  pieces: 'compiled: it takes its pieces from the bytes',
  rewritten: 'compiled: it takes its fields from the bytes',
};

const ON_DATES = 'compiled: where it meets dates, it works on their times';

/** A paragraph for each stage, with a line for each source and function, in the order in which records meet them. */
export function explainStages(stages: readonly OptimizedStage[]): string {
  return stages
    .map((stage, n) => [`Stage ${n + 1} of ${stages.length}`, ...linesOf(stage).map((line) => `  ${line}`)].join('\n'))
    .join('\n');
}

function linesOf(stage: OptimizedStage): string[] {
  const { rdds, output } = stage;
  const lines = rdds.toReversed().flatMap((rdd) => {
    const text = describe(rdd, stage);
    return text === undefined ? [] : [`${placeOf(rdd)}: ${text}`];
  });
  if (!(output instanceof ShuffleDependency)) return lines;
  const merge = output.mapSideCombine ? functionsOf(output.aggregator!)?.mergeValue : undefined;
  return [...lines, merge ? `a shuffle, whose reducer is ${describeMerge(merge, stage)}` : 'a shuffle'];
}

function describe(rdd: RDD<unknown>, stage: OptimizedStage): string | undefined {
  const [demand, steps, aggregator] = [stage.sources.get(rdd), stepsOf(rdd), aggregatorOf(rdd)];
  if (demand)
    return demand.kind === 'whole'
      ? `reads all columns, since ${demand.reason}`
      : `reads ${columnsOf(demand).join(', ') || 'no column'}`;
  if (sourceOf(rdd)) return 'reads lines';
  if (aggregator) return describeMerge(functionsOf(aggregator)?.mergeCombiners, stage);
  if (!steps) return stateOf(rdd).use ? undefined : 'not analysed';
  if (!steps[0]?.f) return undefined;
  const planned = stage.optimization.linePlans.flatMap((plan) => plan.steps).find(({ rddId }) => rddId === rdd.id);
  const reason = parseFunction(openedCopyOf(steps[0].f))
    ? 'it is given no line of text to take fields from'
    : 'it is not sent as source';
  const onDates = stage.optimization.dateSteps.has(rdd.id) && !planned ? ON_DATES : undefined;
  return (planned && COMPILED[planned.kind]) ?? onDates ?? `as written, since ${stage.obstacles.get(rdd.id) ?? reason}`;
}

function describeMerge(merge: unknown, { optimization }: OptimizedStage): string {
  const parsed = parseFunction(merge);
  if (parsed && optimization.merges.has(parsed.definition.code))
    return `compiled: the function at ${parsed.placeOf()} updates its total in place`;
  if (parsed && optimization.firstKeepers.has(parsed.definition.code))
    return `compiled: the function at ${parsed.placeOf()} keeps the first value, so none is held`;
  return parsed
    ? `as written, since the function at ${parsed.placeOf()} does not only make a new literal from the fields of its total`
    : 'as written';
}

function columnsOf({ fields }: Parts): string[] {
  return [...fields.keys()].sort().map((name) => (/^[\w$]+$/.test(name) ? name : showValue(name)));
}
