// A worker's part: it carries out what the driver decided for a stage.
import { definitionOfFunction } from '../closures/definitions.js';
import type { Shortcuts } from '../io/formats/shortcuts.js';
import type { FusedStep } from '../rdd/batches/fuse.js';
import type { HadoopRDD } from '../rdd/kinds/hadoop-rdd.js';
import { type Partition, resolvedOf } from '../rdd/lineage.js';
import type { Chain, Merge, TaskOptimizer } from '../rdd/batches/optimizer-hooks.js';
import type { RDD } from '../rdd/rdd.js';
import { runtimeOf, type TaskContext } from '../rdd/task-context.js';
import { areBuiltInsOriginal } from './built-ins.js';
import { DATE_HELPERS } from './dates.js';
import { evaluateBeside } from './evaluate.js';
import { Cells } from './scanning/cells.js';
import { csvRows } from './scanning/csv-rows.js';
import { jsonLines } from './scanning/json-lines.js';
import { KnownKeys } from './scanning/known-keys.js';
import { rewriteSteps } from './scanning/line-steps.js';
import { Lines } from './scanning/lines.js';
import type { StageOptimization } from './stage-optimization.js';

/** CSV and JSON are done with a run's cells before they wait, so their readers share them. A chain over lines needs its own while it runs. */
let sharedCells: Cells | undefined;
let spareLines: Lines | undefined;

export function optimizerFor(stage: StageOptimization): TaskOptimizer | undefined {
  if (!areBuiltInsOriginal()) return undefined;
  let lines: Lines | undefined;
  return {
    shortcutsFor: (rddId) => shortcutsFor(stage, rddId),
    rewrite(steps, source, partition, task) {
      const overLines = rewriteOverLines(stage, steps, source, partition, task);
      lines ??= overLines?.lines;
      return {
        steps: (overLines?.steps ?? steps).map((step) => withDateArithmetic(stage, step)),
        input: overLines?.input ?? source.iterator(partition, task),
      };
    },
    indexerOf: (table) => lines && new KnownKeys(table, lines),
    keepsFirst: (merge) => stage.firstKeepers.has(definitionOfFunction(merge)?.code ?? ''),
    mergeInPlace(merge) {
      const definition = definitionOfFunction(merge);
      const code = definition && stage.merges.get(definition.code);
      return code ? (evaluateBeside(definition, `return ${code};`) as Merge) : undefined;
    },
  };
}

function shortcutsFor({ projections, lineField }: StageOptimization, rddId: number): Shortcuts | undefined {
  const wanted = projections.get(rddId);
  if (!wanted) return undefined;
  return {
    fields: wanted,
    csvRows: (layout) => (sharedCells ??= tryMaking(Cells)) && csvRows(layout, wanted, sharedCells),
    jsonLines: () => (sharedCells ??= tryMaking(Cells)) && jsonLines(wanted, sharedCells, lineField),
  };
}

function withDateArithmetic({ dateSteps }: StageOptimization, step: FusedStep): FusedStep {
  const code = step.f && !step.compiled && dateSteps.get(step.rddId);
  const definition = code && definitionOfFunction(step.f!.open());
  if (!definition) return step;
  return { ...step, compiled: evaluateBeside(definition, `return ${code};`, DATE_HELPERS) as FusedStep['compiled'] };
}

function rewriteOverLines(
  stage: StageOptimization,
  steps: readonly FusedStep[],
  source: RDD<unknown>,
  partition: Partition,
  task: TaskContext,
): (Chain & { readonly lines: Lines }) | undefined {
  const plan = stage.linePlans.find(
    (each) => each.sourceId === source.id && each.steps.every(({ rddId }, n) => rddId === steps[n]?.rddId),
  );
  const lines = plan && (spareLines ?? tryMaking(Lines));
  if (!lines) return undefined;
  spareLines = undefined;
  lines.startReading(plan);
  async function* read(lines: Lines): AsyncIterable<unknown[]> {
    const own = resolvedOf(source).partitions[partition.index]!;
    yield* (source as HadoopRDD<unknown>).read(own, task, { lines: (run) => lines.batchOf(run, plan!) });
    spareLines = lines;
  }
  return {
    lines,
    steps: rewriteSteps(steps, plan, lines),
    input: runtimeOf(task).iterate(source, partition.index, () => read(lines)),
  };
}

/** An engine may lack WebAssembly, and a limit on address space may refuse its memory. */
function tryMaking<T>(Class: new () => T): T | undefined {
  try {
    return new Class();
  } catch {
    return undefined;
  }
}
