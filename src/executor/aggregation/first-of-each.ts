import type { Combiner } from '../../rdd/aggregator.js';
import type { PairColumns } from '../../records/batch.js';
import { resume } from '../../common/streams.js';
import { KeyTable } from '../../serde/keys/key-table.js';
import type { SpillSpace } from '../spill/spill-space.js';
import { combine } from './combine.js';

/** Gives what `combine` does for a reducer that keeps its first value, but hands each value on at once, and so holds none. */
export async function* firstOfEach(
  input: AsyncIterable<PairColumns>,
  combiner: Combiner,
  space: SpillSpace,
): AsyncIterable<PairColumns> {
  const { budget } = space;
  const given = new KeyTable();
  const source = input[Symbol.asyncIterator]();
  try {
    for (let step = await source.next(); !step.done; step = await source.next()) {
      const bytes = given.bytesWithKeys;
      const hasRoom = bytes < budget.limit / 2 && budget.hold(given, bytes, given.size);
      // The next step could change an object that is still a key here.
      if (hasRoom && step.value.keys.every((key) => Object(key) !== key)) yield newPairs(step.value, given);
      else return yield* combine(without(given, resume(source, step.value)), combiner, space);
    }
  } finally {
    budget.release(given);
    await source.return?.();
  }
}

function newPairs({ keys, values, areDecoded }: PairColumns, given: KeyTable): PairColumns {
  const known = given.size;
  const indexes = given.indexAll(keys, true, areDecoded);
  const firsts: unknown[] = [];
  for (let i = 0; i < keys.length; i++) if (indexes[i] === known + firsts.length) firsts.push(values[i]);
  return { keys: given.keys.slice(known), values: firsts };
}

async function* without(given: KeyTable, input: AsyncIterable<PairColumns>): AsyncIterable<PairColumns> {
  for await (const { keys, values } of input) {
    const indexes = given.indexAll(keys, false);
    const isNew = (_: unknown, i: number): boolean => indexes[i]! < 0;
    yield { keys: keys.filter(isNew), values: values.filter(isNew) };
  }
}
