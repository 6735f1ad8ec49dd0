// Puts the rewritten functions of a `LinePlan` in the place of a chain's own.
import { definitionOfFunction, variablesOf } from '../../closures/definitions.js';
import type { FusedStep } from '../../rdd/batches/fuse.js';
import { blameRecord } from '../../rdd/describing/blame.js';
import { evaluateBeside } from '../evaluate.js';
import { LINES, PREFIX } from '../names.js';
import type { LinePlan, LineStep, View } from '../stage-optimization.js';
import type { Lines } from './lines.js';

type Callable = (record: unknown) => unknown;

/** A record is a line's number until a step makes something of it. A line that is not as the plan assumes is text, and goes through the functions as written. */
export function rewriteSteps(steps: readonly FusedStep[], plan: LinePlan, lines: Lines): FusedStep[] {
  const head = plan.steps.map((planned, n) => stepFor(steps[n]!, planned, plan, lines));
  const last = plan.steps.at(-1)!;
  const view =
    last.kind === 'split' ? last.gives : steps[plan.steps.length - 1]!.kind === 'filter' ? last.view : undefined;
  const compiled = view && ((record: unknown) => realOf(record, view, plan, lines));
  return [
    ...head,
    ...(compiled ? [{ kind: 'map' as const, rddId: last.rddId, compiled }] : []),
    ...steps.slice(plan.steps.length),
  ];
}

function realOf(record: unknown, view: View, { separator }: LinePlan, lines: Lines): unknown {
  if (typeof record !== 'number') return record;
  if (view === 'line') return lines.line(record);
  const fields = lines.line(record).split(separator);
  return view === 'fields' ? fields : fields.map(Number);
}

function stepFor(step: FusedStep, planned: LineStep, plan: LinePlan, lines: Lines): FusedStep {
  const written = step.f!.open() as Callable;
  const asWritten = (record: unknown): unknown => {
    const real = realOf(record, planned.view, plan, lines);
    try {
      return written(real);
    } catch (error) {
      throw typeof record === 'number' ? blameRecord(error, lines.batch, record, real, step.rddId) : error;
    }
  };
  switch (planned.kind) {
    case 'asWritten':
      return { ...step, compiled: asWritten };
    case 'split':
      return { ...step, compiled: (record) => (typeof record === 'number' ? record : written(record)) };
    case 'pieces': {
      const { dropsEmpty } = planned;
      const compiled = (record: unknown): unknown =>
        typeof record === 'number' ? lines.pieces(record, dropsEmpty, plan.isAnySpace) : written(record);
      return { ...step, compiled };
    }
  }
  const target = planned.path.reduce((holder: unknown, name) => {
    const definition = definitionOfFunction(holder);
    return definition ? variablesOf(definition).get(name) : Reflect.get(holder as object, name);
  }, written);
  const [fast, slow, record] = ['Fast', 'Slow', 'Record'].map((name) => PREFIX + name) as [string, string, string];
  // It has no effects, so after a throw the function as written can give the error its usual text and stack.
  const result = step.kind === 'keyBy' ? `[${fast}(${record}), ${LINES}.line(${record})]` : `${fast}(${record})`;
  const body = `const ${fast} = ${planned.code};
    return (${record}) => { if (typeof ${record} === 'number') try { return ${result}; } catch {} return ${slow}(${record}); };`;
  const asPair = (each: unknown): unknown => [asWritten(each), realOf(each, 'line', plan, lines)];
  const extra = { [LINES]: lines, [slow]: step.kind === 'keyBy' ? asPair : asWritten };
  const compiled = evaluateBeside(definitionOfFunction(target)!, body, extra, {
    file: 'kindling-fused-loop',
    line: 0,
    column: 0,
  }) as Callable;
  return { ...step, kind: step.kind === 'keyBy' ? 'map' : step.kind, compiled };
}
