import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failureOf, recordEvents, sharedContext } from '../support/index.js';

const SPILLING = { conf: { 'spark.shuffle.spill.numElementsForceSpillThreshold': 3 } };

describe.each([
  ['in memory', {}],
  ['with spills', SPILLING],
])('keys %s', (_, options) => {
  const sc = sharedContext(options);
  const pairsOf = (keys) =>
    sc.parallelize(
      keys.map((key) => [key, 1]),
      3,
    );

  // Each row is one key, written in several ways. The rows are in sort order.
  const KEYS = [
    [null, null],
    [undefined],
    [false],
    [true, true],
    [-Infinity],
    [0, -0, 0],
    [1, 1],
    [1.5],
    [2 ** 40, 2 ** 40],
    [NaN, NaN],
    [1n, 1n],
    ['', ''],
    ['\0'],
    ['1', '1'],
    ['Aa'],
    ['BB'],
    ['a string longer than a signature', 'a string longer than a signature'],
    ['é'],
    ['😀'],
    ['\uffff'],
    [new Date(1), new Date(1)],
    [Buffer.from('1'), Uint8Array.of(0x31)],
    [[0], [-0]],
    [
      [1, 'a'],
      [1, 'a'],
    ],
    [[1, 'a', null]],
    [[NaN], [NaN]],
    [['1', 'a']],
    [
      { a: 1, b: [2] },
      { b: [2], a: 1 },
    ],
    [{ a: 1, b: [3] }],
    [new Set([1, 2]), new Set([2, 1])],
  ];
  const scattered = KEYS.flat().map((_, i, all) => all[(i * 17) % all.length]);
  const sizes = KEYS.map((ways) => ways.length);

  test('compare by value and type, and hashing, equality and order agree', async () => {
    const counts = pairsOf(scattered)
      .reduceByKey((a, b) => a + b)
      .sortByKey();
    expect(await counts.values().collect()).toEqual(sizes);
    expect(
      await pairsOf(scattered)
        .groupByKey()
        .sortByKey(false)
        .map(([, group]) => group.length)
        .collect(),
    ).toEqual(sizes.toReversed());
    const rows = sc.parallelize(KEYS.map(([key], row) => [key, row]));
    const joined = await pairsOf(scattered)
      .join(rows)
      .sortByKey()
      .map(([, [, row]]) => row)
      .collect();
    expect(joined).toEqual(KEYS.flatMap((ways, row) => ways.map(() => row)));
  });

  test('that cannot compare by value are refused', async () => {
    const error = await failureOf(
      sc
        .range(0, 2)
        .map(() => [[() => 1], 1])
        .reduceByKey((a) => a)
        .count(),
    );
    expect(error).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(/key cannot be or hold \[Function/),
    });
  });

  const byUnits = (a, b) => (a < b ? -1 : Number(a > b));
  const byNumber = (a, b) => Number.isNaN(a) - Number.isNaN(b) || byUnits(a, b);
  const prefixed = (unit) =>
    fc
      .tuple(fc.constantFrom('', 'abcd', 'x'.repeat(63)), fc.string({ unit, maxLength: 6 }))
      .map((parts) => parts.join(''));

  test.each([
    ['integers', fc.oneof(fc.integer(), fc.integer({ min: -3, max: 3 })), byNumber],
    ['numbers', fc.oneof(fc.double(), fc.constantFrom(0, -0, NaN, 1 + 2 ** -50, 1)), byNumber],
    ['Latin-1 strings', prefixed(fc.constantFrom('a', 'b', 'ÿ')), byUnits],
    ['strings with NUL', prefixed(fc.constantFrom('\0', 'a')), byUnits],
    ['wide strings', prefixed(fc.constantFrom('a', '中', '\uffff', '😀')), byUnits],
  ])('%s take the fast paths to the same result as a plain sort and a Map', async (_, key, compare) => {
    const pairs = fc
      .sample(key, { seed: 3, numRuns: options.conf ? 300 : 4000 })
      .map((each, position) => [each, position]);
    const rdd = sc.parallelize(pairs, 2);
    expect(await rdd.sortByKey(true, 1).collect()).toEqual(pairs.toSorted(([a], [b]) => compare(a, b)));
    expect(await rdd.sortByKey(false, 3).collect()).toEqual(pairs.toSorted(([a], [b]) => compare(b, a)));
    const sums = new Map();
    for (const [each, position] of pairs) sums.set(each, (sums.get(each) ?? 0) + position);
    const reduced = await rdd.reduceByKey((a, b) => a + b).collect();
    expect([reduced.length, new Map(reduced)]).toEqual([sums.size, sums]);
  });
});

describe('a reduction of large rows', () => {
  const sc = sharedContext({ master: 'local' });

  test('keeps their order when it stops merging early, and starts again when their keys return', async () => {
    const tasks = recordEvents(sc, 'taskEnd');
    const [keys, rounds, text] = [3000, 12, 'x'.repeat(4000)];
    const merged = sc
      .range(0, keys * rounds, 1, 1)
      .map((n) => [n % keys, { text, rounds: [Math.floor(n / keys)] }])
      .reduceByKey((a, b) => ({ text: a.text, rounds: [...a.rounds, ...b.rounds] }), 1);
    const counts = await merged.map(([, row]) => row.rounds.join()).countByValue();
    expect([...counts]).toEqual([[[...Array(rounds).keys()].join(), keys]]);
    const copies = tasks[0].metrics.shuffleBytesWritten / (keys * text.length);
    expect([copies > 1.5, copies < 5]).toEqual([true, true]);
  });
});

describe('long keys, which a batch reads as bytes', () => {
  const sc = sharedContext();
  const long = Array.from({ length: 600 }, (_, n) => 'k\x7f0~'.repeat(80).slice(0, n % 300) + (n >= 300 ? 'x' : ''));

  test('meet the same keys in a batch that is not ASCII, and go where the partitioner says', async () => {
    const counts = sc
      .parallelize([long, [...long, 'é']], 2)
      .flatMap((keys) => keys.map((key) => [key, 1]))
      .reduceByKey((a, b) => a + b, 7);
    const partitioner = await counts.partitioner();
    const parts = await counts.glom().collect();
    expect(parts.flat().sort()).toEqual([...long.map((key) => [key, 2]), ['é', 1]].sort());
    expect(parts.map((part, index) => part.filter(([key]) => partitioner.getPartition(key) !== index)).flat()).toEqual(
      [],
    );
  });
});
