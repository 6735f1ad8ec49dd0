// Applies the rules to the steps that follow a source of lines, for as long as no step needs a real line.
import type { Step } from '../rdd/batches/fuse.js';
import { type Known, type ParsedFunction, parseFunction } from './analysis/parsed-function.js';
import { changeIn, effectOf } from './analysis/purity.js';
import { openedCopyOf } from './analysis/copies.js';
import { LINE, LINES } from './names.js';
import { LineRewrite, type LineShape } from './rules/line-rewrite.js';
import { isRewritable } from './rules/rewrite.js';
import { sliceAtIndex } from './rules/slice-at-index.js';
import { bindFields, readFields, soleSplitOf, splitFields } from './rules/split-fields.js';
import { onlyTrims } from './rules/trim-line.js';
import { type Pieces, splitPieces } from './rules/split-pieces.js';
import type { LinePlan, LineStep, View } from './stage-optimization.js';

/** Each tries one use of the line. */
const LINE_RULES = [splitFields, sliceAtIndex];

export interface ChainStep extends Step {
  readonly rddId: number;
}

/** `obstacles` receives the reason why a step is left as written. */
export function planLines(
  sourceId: number,
  chain: readonly ChainStep[],
  obstacles: Map<number, string>,
): LinePlan | undefined {
  let shape: LineShape = { leastFields: 0, trims: false, columns: [] };
  let view: View = 'line';
  const steps: LineStep[] = [];
  const planOf = (isAnySpace = false): LinePlan | undefined =>
    steps.some(({ kind }) => kind === 'rewritten' || kind === 'pieces')
      ? { ...shape, sourceId, separator: shape.separator!, isAnySpace, steps }
      : undefined;

  for (const { kind, f, rddId } of chain) {
    const opened = f && openedCopyOf(f);
    const target = followHelpers(opened);
    const fn = target && parseFunction(target.value);
    if (view === 'line' && kind === 'map' && fn && onlyTrims(fn)) {
      shape = { ...shape, trims: true };
      steps.push({ kind: 'split', rddId, view, gives: view });
      continue;
    }
    const split: Pieces | undefined =
      view === 'line' && fn
        ? kind === 'map'
          ? soleSplitOf(fn)
          : kind === 'flatMap'
            ? splitPieces(fn)
            : undefined
        : undefined;
    const isAnySpace = split?.isAnySpace === true;
    if (
      split?.separator !== undefined &&
      (shape.separator === undefined || (shape.separator === split.separator && !isAnySpace))
    ) {
      shape = { ...shape, separator: split.separator, trims: shape.trims || split.trims };
      if (kind === 'flatMap') {
        steps.push({ kind: 'pieces', rddId, view, dropsEmpty: split.dropsEmpty === true });
        return planOf(isAnySpace);
      }
      view = split.isNumber ? 'numbers' : 'fields';
      steps.push({ kind: 'split', rddId, view: 'line', gives: view });
      continue;
    }
    const takesView =
      kind === 'filter' || kind === 'map' || kind === 'flatMap' || (kind === 'keyBy' && view === 'line');
    const outcome = !takesView
      ? `${kind} keeps the whole record`
      : !fn
        ? 'it is not sent as source'
        : (effectOf(f!, opened, 'at once') ?? changeIn(opened) ?? rewrite(fn, view, shape));
    if (typeof outcome !== 'string') {
      shape = outcome.shape;
      steps.push({ kind: 'rewritten', rddId, view, code: outcome.edits.apply(), path: target!.path });
      if (kind !== 'filter') break;
    } else if (kind === 'filter' && view === 'line') {
      steps.push({ kind: 'asWritten', rddId, view });
      obstacles.set(rddId, outcome);
    } else {
      obstacles.set(rddId, outcome);
      break;
    }
  }
  return planOf();
}

/** `(line) => parse(line)` is `parse`. */
function followHelpers(value: unknown, path: readonly string[] = []): Known | undefined {
  const fn = parseFunction(value);
  if (!fn || path.length > 8) return undefined;
  const [call, [parameter, other]] = [fn.onlyResult, fn.node.params];
  const forwards =
    call?.type === 'CallExpression' &&
    call.arguments.length === 1 &&
    parameter?.type === 'Identifier' &&
    !other &&
    fn.localOf(call.arguments[0]!) === fn.localOf(parameter);
  const helper = forwards ? fn.known(call.callee) : undefined;
  return (helper && followHelpers(helper.value, [...path, ...helper.path])) ?? { value, path };
}

/** Gives the reason if no rule applies. */
function rewrite(fn: ParsedFunction, view: View, shape: LineShape): LineRewrite | string {
  const [parameter, other] = fn.node.params;
  const names =
    parameter?.type === 'ArrayPattern' && view !== 'line'
      ? parameter.elements.filter((each) => each !== null)
      : [parameter];
  const isPlain = names.every((name) => name?.type === 'Identifier' && !fn.localOf(name)!.isAssigned);
  if (!parameter || other || !isPlain || !isRewritable(fn))
    return `the function at ${fn.placeOf()} is not a plain one of one parameter`;

  // What it caught could quote the rewritten code.
  const handler = fn.nodes.find(({ type }) => type === 'CatchClause');
  if (handler) return `it catches errors at ${fn.placeOf(handler)}`;

  const result = new LineRewrite(fn, shape);
  const { edits } = result;
  const bindings = parameter.type === 'ArrayPattern' ? bindFields(result, parameter, view === 'numbers') : [];
  edits.replace(parameter, [LINE, ...bindings].join(', '));
  const uses = parameter.type === 'Identifier' ? fn.localOf(parameter)!.reads : [];
  const late = uses.find((use) => !result.runsAtOnce(use));
  if (late) return `an inner function uses the record at ${fn.placeOf(late)}`;
  if (view !== 'line') {
    const other = uses.find((use) => !readFields(result, use, view === 'numbers'));
    return other ? `the array of fields is used as a whole at ${fn.placeOf(other)}` : result;
  }
  if (uses.filter((use) => LINE_RULES.some((rule) => rule(result, use))).length === 0)
    return `the function at ${fn.placeOf()} takes no fields from the line by split or indexOf of one character`;
  for (const use of uses.filter((each) => !edits.covers(each))) {
    const parent = fn.parentOf(use)!;
    const key = parent.type === 'Property' && parent.shorthand ? `${fn.source.slice(use.start, use.end)}: ` : '';
    edits.replace(use, ` ${key}${LINES}.line(${LINE})`);
  }
  return result;
}
