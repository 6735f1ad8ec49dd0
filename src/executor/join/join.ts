import type { Columns, JoinKind } from '../../rdd/task-context.js';
import { type Bucket, BUCKET_COUNT, Buckets } from '../spill/buckets.js';
import { type JoinedRow, JoinTable } from './join-table.js';
import type { SpillSpace } from '../spill/spill-space.js';

/** Past this, what still does not fit is taken to be a few huge keys, which dividing again would not help. */
const MAX_LEVEL = 2;

interface Side<P extends Columns = Columns> {
  readonly pairs: P;
  readonly isLeft: boolean;
  readonly keepsUnmatched: boolean;
}

/**
 * A hash join in bounded memory: it holds the right side and streams the left. If the right does not fit, both go to
 * buckets on disk, and for each bucket the smaller side is held.
 */
export function join(left: Columns, right: Columns, kind: JoinKind, space: SpillSpace): AsyncIterable<JoinedRow[]> {
  const held = { pairs: right, isLeft: false, keepsUnmatched: kind.keepsRight };
  return joinSides(held, { pairs: left, isLeft: true, keepsUnmatched: kind.keepsLeft }, space, 0);
}

async function* joinSides(held: Side, streamed: Side, space: SpillSpace, level: number): AsyncIterable<JoinedRow[]> {
  const { budget } = space;
  const heldBuckets = new Buckets(space, level);
  let table: JoinTable | undefined = new JoinTable(held);
  for await (const batch of held.pairs) {
    (table ?? heldBuckets).add(batch);
    if (!table || budget.hold(held, table.bytes, table.size)) continue;
    for (const pairs of table.unmatched()) heldBuckets.add(pairs);
    table = undefined;
    budget.release(held);
  }
  if (table) {
    const keepsRow = streamed.keepsUnmatched ? (hasMatch: boolean): boolean => !hasMatch : undefined;
    for await (const batch of streamed.pairs) yield* table.probe(batch, keepsRow);
    if (held.keepsUnmatched) yield* table.unmatchedRows();
    return budget.release(held);
  }

  const streamedBuckets = new Buckets(space, level);
  for await (const batch of streamed.pairs) streamedBuckets.add(batch);
  for (let index = 0; index < BUCKET_COUNT; index++) {
    const a = { ...held, pairs: heldBuckets.bucket(index) };
    const b = { ...streamed, pairs: streamedBuckets.bucket(index) };
    const [smaller, larger] = a.pairs.bytes <= b.pairs.bytes ? [a, b] : [b, a];
    if (larger.pairs.bytes === 0) continue;
    yield* level < MAX_LEVEL ? joinSides(smaller, larger, space, level + 1) : joinInPieces(smaller, larger, space);
  }
  heldBuckets.free();
  streamedBuckets.free();
}

/** Holds as much of one side as fits, streams the other past it, and repeats. */
function* joinInPieces(held: Side<Bucket>, streamed: Side<Bucket>, { budget }: SpillSpace): Iterable<JoinedRow[]> {
  const source = held.pairs[Symbol.iterator]();
  // One bit for each streamed row, in the order in which they are read.
  const matchedBits: number[] = [];
  for (let isLast = false; !isLast; budget.release(held)) {
    const table = new JoinTable(held);
    do {
      const step = source.next();
      if (step.done) isLast = true;
      else table.add(step.value);
    } while (!isLast && budget.hold(held, table.bytes, table.size));

    let row = 0;
    const keepsRow = (hasMatch: boolean): boolean => {
      const [word, bit] = [Math.floor(row / 16), 1 << (row++ % 16)];
      matchedBits[word] = (matchedBits[word] ?? 0) | (hasMatch ? bit : 0);
      return isLast && (matchedBits[word] & bit) === 0;
    };
    for (const batch of streamed.pairs) yield* table.probe(batch, streamed.keepsUnmatched ? keepsRow : undefined);
    if (held.keepsUnmatched) yield* table.unmatchedRows();
  }
}
