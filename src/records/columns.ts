// What each layout of a column decodes to.
import { CONSTANTS } from './layouts.js';
import { cutText } from './packed-strings.js';
import { type Cursor, rowMakerFor } from './row-makers.js';

/** Values that are made only when they are asked for, and until then are a few flat arrays. */
export interface Column {
  all(): unknown[];
  at(index: number): unknown;
}

export function ofValues(values: unknown[]): Column {
  return { all: () => values, at: (index) => values[index] };
}

// A loop for each element type keeps each monomorphic.
export function ofIntegers(numbers: Int32Array): Column {
  const all = (): number[] => {
    const values = new Array<number>(numbers.length);
    for (let i = 0; i < numbers.length; i++) values[i] = numbers[i]!;
    return values;
  };
  return { all, at: (index) => numbers[index] };
}

export function ofDoubles(numbers: Float64Array): Column {
  const all = (): number[] => {
    const values = new Array<number>(numbers.length);
    for (let i = 0; i < numbers.length; i++) values[i] = numbers[i]!;
    return values;
  };
  return { all, at: (index) => numbers[index] };
}

export function ofTimes(times: Float64Array): Column {
  const all = (): Date[] => {
    const values = new Array<Date>(times.length);
    for (let i = 0; i < times.length; i++) values[i] = new Date(times[i]!);
    return values;
  };
  return { all, at: (index) => new Date(times[index]!) };
}

export function ofStrings(lengths: Uint32Array, text: string): Column {
  let starts: Uint32Array | undefined;
  return {
    all: () => cutText(lengths, text),
    at: (index) => text.substring((starts ??= startsOf(lengths))[index]!, starts[index + 1]),
  };
}

export function ofTuples(items: readonly Column[]): Column {
  return { all: () => zip(items.map((item) => item.all())), at: (index) => items.map((item) => item.at(index)) };
}

export function ofRecords(names: readonly string[], fields: readonly Column[], length: number): Column {
  const maker = rowMakerFor(names);
  return {
    all: () =>
      maker.all(
        fields.map((field) => field.all()),
        length,
      ),
    at: (index) => maker.at(fields, index),
  };
}

/** `columns` has the values of each variant that is no constant. */
export function ofVariants(variants: Uint8Array, columns: readonly Column[]): Column {
  let ranks: Uint32Array | undefined;
  return {
    all: () =>
      mix(
        variants,
        columns.map((column) => ({ values: column.all(), at: 0 })),
      ),
    at(index) {
      const variant = variants[index]!;
      return variant < CONSTANTS.length
        ? CONSTANTS[variant]
        : columns[variant]!.at((ranks ??= ranksOf(variants))[index]!);
    },
  };
}

function startsOf(lengths: Uint32Array): Uint32Array {
  const starts = new Uint32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) starts[i + 1] = starts[i]! + lengths[i]!;
  return starts;
}

function ranksOf(variants: Uint8Array): Uint32Array {
  const [ranks, counts] = [new Uint32Array(variants.length), new Uint32Array(256)];
  for (let i = 0; i < variants.length; i++) ranks[i] = counts[variants[i]!]!++;
  return ranks;
}

function mix(variants: Uint8Array, cursors: readonly Cursor[]): unknown[] {
  const values = new Array<unknown>(variants.length);
  for (let i = 0; i < variants.length; i++) {
    const variant = variants[i]!;
    const cursor = cursors[variant]!;
    values[i] = variant < CONSTANTS.length ? CONSTANTS[variant] : cursor.values[cursor.at++];
  }
  return values;
}

function zip(columns: unknown[][]): unknown[][] {
  const [first, second, third] = columns as [unknown[], unknown[], unknown[]];
  if (columns.length === 2) return first.map((value, i) => [value, second[i]]);
  if (columns.length === 3) return first.map((value, i) => [value, second[i], third[i]]);
  return first.map((_, i) => columns.map((column) => column[i]));
}
