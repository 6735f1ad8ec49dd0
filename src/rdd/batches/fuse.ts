import { MiB } from '../../common/sizes.js';
import { isIterable } from '../../common/streams.js';
import type { PairColumns } from '../../records/batch.js';
import type { Captured } from '../../closures/captured.js';
import { bulkOf } from '../../serde/values/estimate-size.js';
import { blameRecord } from '../describing/blame.js';
import { BatchSizer, notIterable } from './batching.js';
import { notAPair, refusePromise } from './pairs.js';

/** One record-at-a-time operator. Its kind is the name of the method that made it. */
export interface Step {
  readonly kind: 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'keys' | 'values';
  readonly f?: Captured<(record: never) => unknown>;
}

/** A step in a chain, with the RDD to name if its function throws. */
export interface FusedStep extends Step {
  readonly rddId: number;
  /** The optimiser's function, in place of `f`. */
  readonly compiled?: (record: unknown) => unknown;
}

/** What a loop gives: arrays of records, or for a consumer of pairs their columns, so that no pair need outlive its step. */
export interface LoopOutputs {
  records: unknown[];
  columns: PairColumns;
}

/** Runs a chain of steps over one input batch, giving bounded output batches. */
export type FusedLoop<B> = (batch: readonly unknown[]) => Iterable<B>;

/** A longer function would be too large for the engine to optimise. */
export const MAX_FUSED_STEPS = 32;

const HELPERS = { notAPair, refusePromise, openIterator, drawFrom, blameRecord };
type LoopFactory = (
  helpers: typeof HELPERS,
  sizer: BatchSizer,
  functions: unknown[],
  rddIds: number[],
) => FusedLoop<unknown>;
const factories = new Map<string, LoopFactory>();

/**
 * Generates one loop for the whole chain. Each call site in it sees a single function, which the engine can then
 * inline, and no array is built between steps. No text of the user's enters the generated code.
 */
export function fuse<O extends keyof LoopOutputs>(steps: readonly FusedStep[], output: O): FusedLoop<LoopOutputs[O]> {
  const key = output + JSON.stringify(steps.map(({ kind, f, compiled }) => [kind, f?.snapshot.sites[0], !compiled]));
  let factory = factories.get(key);
  if (!factory) {
    // The number keeps the engine from sharing one compilation, and its type feedback, between two chains.
    const source = `// ${factories.size}\n${loopSource(steps, output)}\n//# sourceURL=kindling-fused-loop`;
    factories.set(key, (factory = new Function('helpers', 'sizer', 'functions', 'rddIds', source) as LoopFactory));
  }
  return factory(
    HELPERS,
    new BatchSizer(),
    steps.map(({ f, compiled }) => compiled ?? f?.open()),
    steps.map(({ rddId }) => rddId),
  ) as FusedLoop<LoopOutputs[O]>;
}

function loopSource(steps: readonly Step[], output: keyof LoopOutputs): string {
  const x = `x${steps.length}`;
  // Growing an array costs more than filling it, so each starts about as long as the last ones were.
  const [reset, add, seal] =
    output === 'records'
      ? ['out = new Array(room);', `out[n] = ${x}, sizer.endsWith(${x}, ++n)`, 'sizer.seal((out.length = n, out))']
      : [
          'out = new Array(room); values = new Array(room);',
          `out[n] = ${x}[0], sizer.endsWith(values[n] = ${x}[1], ++n)`,
          'sizer.sealColumns((out.length = values.length = n, out), values)',
        ];
  const emit = `${output === 'columns' ? pairCheck(x) : ''} if (${add}) { yield ${seal}; room = lastLength = n; n = 0; ${reset} }`;
  return `'use strict';
    const { ${Object.keys(HELPERS).join()} } = helpers;
    const [${steps.map((_, n) => `f${n}`).join()}] = functions;
    let lastLength = 0;
    return function* (batch) {
      let out, values, n = 0, room = Math.min(sizer.limit, lastLength + (lastLength >> 2));
      ${reset}
      for (let i = 0; i < batch.length; i++) {
        const x0 = batch[i];
        ${steps.reduceRight((rest, { kind }, n) => stepSource(kind, n, rest), emit)}
      }
      lastLength = Math.max(n, lastLength - (lastLength >> 4));
      if (n > 0) yield ${seal};
    };`;
}

function pairCheck(x: string): string {
  return `if (!Array.isArray(${x}) || ${x}.length !== 2) throw notAPair(${x});`;
}

/** Code that turns `x<n>` into each `x<n+1>`, and runs `rest` for it. */
function stepSource(kind: Step['kind'], n: number, rest: string): string {
  const [x, y, r] = [`x${n}`, `x${n + 1}`, `r${n}`];
  const checkPair = pairCheck(x);
  // A handler costs nothing until something is thrown.
  const guarded = (code: string): string =>
    `try { ${code}; } catch (error) { throw blameRecord(error, batch, i, ${x}, rddIds[${n}]); }`;
  const call = (argument: string): string =>
    `let ${r}; ${guarded(`${r} = f${n}(${argument})`)} if (${r} instanceof Promise) refusePromise(${r}, '${kind}');`;
  // An array is walked in place, and any other iterable a piece at a time, by the same inner loop.
  const forEachResult = (output: (item: string) => string): string => `
    const iterator${n} = Array.isArray(${r}) ? undefined : openIterator(${r}, '${kind}');
    for (let items${n} = ${r}; ; ) {
      if (iterator${n}) ${guarded(`items${n} = drawFrom(iterator${n}, sizer)`)}
      for (let i${n} = 0; i${n} < items${n}.length; i${n}++) { const ${y} = ${output(`items${n}[i${n}]`)}; ${rest} }
      if (!iterator${n} || items${n}.length === 0) break;
    }`;
  switch (kind) {
    case 'map':
      return `${call(x)} const ${y} = ${r}; ${rest}`;
    case 'filter':
      return `${call(x)} if (${r}) { const ${y} = ${x}; ${rest} }`;
    case 'keyBy':
      return `${call(x)} const ${y} = [${r}, ${x}]; ${rest}`;
    case 'flatMap':
      return call(x) + forEachResult((item) => item);
    case 'mapValues':
      return `${checkPair} ${call(`${x}[1]`)} const ${y} = [${x}[0], ${r}]; ${rest}`;
    case 'flatMapValues':
      return checkPair + call(`${x}[1]`) + forEachResult((item) => `[${x}[0], ${item}]`);
    case 'keys':
    case 'values':
      return `${checkPair} const ${y} = ${x}[${kind === 'keys' ? 0 : 1}]; ${rest}`;
  }
}

function openIterator(result: unknown, method: string): Iterator<unknown> {
  if (!isIterable(result)) throw notIterable(result, method);
  return result[Symbol.iterator]();
}

function drawFrom(iterator: Iterator<unknown>, { limit }: BatchSizer): unknown[] {
  const items: unknown[] = [];
  for (let bulk = 0; items.length < limit && bulk < MiB; bulk += bulkOf(items.at(-1))) {
    const step = iterator.next();
    if (step.done) break;
    items.push(step.value);
  }
  return items;
}
