import { BATCH_LENGTH } from '../../common/streams.js';
import type { PairColumns } from '../../records/batch.js';
import { KeyTable } from '../../serde/keys/key-table.js';
import { sizeOfPairs } from '../spill/pair-batches.js';

export type JoinedRow = [key: unknown, values: [unknown, unknown]];

/** Hears whether each row matched, and says whether to give it alone. */
type KeepsRow = (hasMatch: boolean) => boolean;

/** The side of a join that is held in memory. A key's values are chained through one flat array, in their order. */
export class JoinTable {
  private readonly table = new KeyTable();
  private readonly values: unknown[] = [];
  private readonly next: number[] = [];
  private readonly first: number[] = [];
  private readonly last: number[] = [];
  private matched: Uint8Array | undefined;
  private readonly isLeft: boolean;
  private readonly keepsUnmatched: boolean;
  private recordBytes = 0;

  constructor({ isLeft, keepsUnmatched }: { isLeft: boolean; keepsUnmatched: boolean }) {
    this.isLeft = isLeft;
    this.keepsUnmatched = keepsUnmatched;
  }

  get size(): number {
    return this.values.length;
  }

  get bytes(): number {
    return this.table.byteLength + this.recordBytes;
  }

  add(pairs: PairColumns): void {
    const { table, values, next, first, last } = this;
    const indexes = table.indexAll(pairs.keys, true, pairs.areDecoded);
    for (let i = 0; i < pairs.keys.length; i++) {
      const index = indexes[i]!;
      if (index === first.length) first.push(values.length);
      else next[last[index]!] = values.length;
      last[index] = values.length;
      values.push(pairs.values[i]);
      next.push(-1);
    }
    this.recordBytes += sizeOfPairs(pairs) + pairs.keys.length * 40;
  }

  /** Joins a batch of the other side. */
  *probe(pairs: PairColumns, keepsRow: KeepsRow | undefined): Iterable<JoinedRow[]> {
    const indexes = this.table.indexAll(pairs.keys, false);
    const matched = this.keepsUnmatched ? (this.matched ??= new Uint8Array(this.first.length)) : undefined;
    for (let i = 0; matched && i < pairs.keys.length; i++) if (indexes[i]! >= 0) matched[indexes[i]!] = 1;
    const isUnique = this.first.length === this.values.length;
    yield* isUnique && !keepsRow
      ? this.withOnlyPartners(pairs, indexes)
      : this.withAllPartners(pairs, indexes, keepsRow);
  }

  /** The held pairs that no probe has matched; before any probe, all. */
  *unmatched(): Iterable<PairColumns> {
    let batch: PairColumns = { keys: [], values: [] };
    for (const [index, key] of this.table.keys.entries()) {
      if (this.matched?.[index]) continue;
      for (let at = this.first[index]!; at >= 0; at = this.next[at]!) {
        batch.keys.push(key);
        if (batch.values.push(this.values[at]) < BATCH_LENGTH) continue;
        yield batch;
        batch = { keys: [], values: [] };
      }
    }
    if (batch.keys.length > 0) yield batch;
  }

  *unmatchedRows(): Iterable<JoinedRow[]> {
    for (const { keys, values } of this.unmatched()) {
      yield keys.map((key, i) => [key, this.isLeft ? [values[i], undefined] : [undefined, values[i]]]);
    }
  }

  /** Where no key repeats, a key's number is its value's too. */
  private *withOnlyPartners(pairs: PairColumns, indexes: Int32Array): Iterable<JoinedRow[]> {
    for (let start = 0; start < pairs.keys.length; start += BATCH_LENGTH) {
      const rows = this.joinEach(pairs, indexes, start, Math.min(pairs.keys.length, start + BATCH_LENGTH));
      if (rows.length > 0) yield rows;
    }
  }

  /** The first loop is short, so that the processor waits for many cache misses at once. */
  private joinEach({ keys, values }: PairColumns, indexes: Int32Array, start: number, end: number): JoinedRow[] {
    const { isLeft, values: held } = this;
    const partners = new Array<unknown>(end - start);
    for (let i = start; i < end; i++) if (indexes[i]! >= 0) partners[i - start] = held[indexes[i]!];
    const rows = new Array<JoinedRow>(end - start);
    let count = 0;
    for (let i = start; i < end; i++)
      if (indexes[i]! >= 0)
        rows[count++] = [keys[i], isLeft ? [partners[i - start], values[i]] : [values[i], partners[i - start]]];
    rows.length = count;
    return rows;
  }

  private *withAllPartners(
    pairs: PairColumns,
    indexes: Int32Array,
    keepsRow: KeepsRow | undefined,
  ): Iterable<JoinedRow[]> {
    const { values, next, first, isLeft } = this;
    let rows: JoinedRow[] = [];
    for (let i = 0; i < pairs.keys.length; i++) {
      const key = pairs.keys[i];
      const value = pairs.values[i];
      const index = indexes[i]!;
      if (keepsRow?.(index >= 0)) rows.push([key, isLeft ? [undefined, value] : [value, undefined]]);
      for (let at = index < 0 ? -1 : first[index]!; at >= 0; at = next[at]!) {
        if (rows.push([key, isLeft ? [values[at], value] : [value, values[at]]]) < BATCH_LENGTH) continue;
        yield rows;
        rows = [];
      }
    }
    if (rows.length > 0) yield rows;
  }
}
