// Each fast path against the general one, in this process, since the choice between them is not public.
import assert from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MapOutputWriter, hasBlocksFor } from '../../dist/executor/shuffle/shuffle-files.js';
import { decodeBatch, decodeKeys, encodeBatch, encodePairs } from '../../dist/records/batch.js';
import { compareForGrouping } from '../../dist/serde/keys/compare.js';
import { KeyTable } from '../../dist/serde/keys/key-table.js';
import { tableHash } from '../../dist/serde/keys/table-hash.js';
import { tempDir } from '../support/index.js';

const plain = (fields, requiredKeys) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const nullable = (value) => fc.oneof(value, value, fc.constantFrom(null, undefined));
const date = fc.date({ noInvalidDate: true });
const long = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const event = plain(
  {
    id: fc.uuid(),
    at: nullable(date),
    cents: nullable(fc.double()),
    count: long,
    mobile: fc.boolean(),
    geo: nullable(plain({ city: fc.string({ unit: 'binary' }), '"}; throw 1; //\u2028': fc.integer() }, [])),
    tags: fc.array(nullable(fc.string()), { maxLength: 3 }),
    campaign: fc.string(),
  },
  ['id', 'at', 'cents', 'count', 'mobile', 'geo'],
);

test('columns give what the general encoding gives, with fields in their order', () => {
  const anything = fc.anything({ withBigInt: true, withMap: true, withNullPrototype: true, maxDepth: 3, maxKeys: 3 });
  const row = fc.constantFrom(
    event,
    anything,
    fc.oneof(event, anything, date),
    nullable(fc.bigInt()),
    fc.tuple(date, event),
  );
  const show = (rows) => JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
  const batches = fc.sample(
    row.chain((each) => fc.array(each, { minLength: 4, maxLength: 60, size: 'max' })),
    { seed: 5, numRuns: 80 },
  );
  for (const rows of batches) {
    // One row is too few for columns.
    const general = rows.map((each) => decodeBatch(encodeBatch([each]))[0]);
    for (const lifetime of ['transient', 'stored']) {
      const got = decodeBatch(encodeBatch(rows, lifetime), lifetime);
      assert.deepStrictEqual(got, general);
      expect(show(got)).toBe(show(rows));
    }
  }
});

test('real rows take the columns, which a stored batch does not use', () => {
  const rows = fc.sample(event, { seed: 6, numRuns: 200 });
  expect([encodeBatch(rows)[2], encodeBatch(rows, 'stored')[2]]).toEqual([9, 0]);
  expect(() => decodeBatch(encodeBatch(rows), 'stored')).toThrow('unknown column layout 9');
});

test('shapes beyond those that are compiled, and an object that a record holds twice', () => {
  for (let i = 0; i < 1100; i++) {
    const rows = [1, 2, 3, 4].map((n) => ({ [`f${i}`]: n, ...(i % 2 === 0 && n > 2 && { more: n }) }));
    assert.deepStrictEqual(decodeBatch(encodeBatch(rows)), rows);
  }
  const twice = [1, 2, 3, 4].map((n) => ({ n })).map((best) => ({ best, all: [best] }));
  expect(decodeBatch(encodeBatch(twice)).every(({ best, all }) => best === all[0])).toBe(true);
});

test('a table numbers keys as comparing them would', () => {
  const text = fc
    .tuple(
      fc.constantFrom('', 'abcdefghij', 'x'.repeat(122), 'x'.repeat(250)),
      fc.string({ unit: fc.constantFrom('\0', 'ÿ', 'Ā'), maxLength: 3 }),
    )
    .map((parts) => parts.join(''));
  const number = fc.constantFrom(0, -0, 1, 1.5, NaN, -NaN, 2 ** 40);
  const item = fc.oneof(
    text,
    number,
    number.map((n) => new Date(n)),
    fc.constantFrom(null, undefined, true, false, 0n, 1n, -1n, 2n ** 64n, 2n ** 64n + 1n, [], { a: 1 }),
  );
  const numbers = fc.array(number, { maxLength: 2 });
  const key = fc.oneof(
    item,
    fc.array(item, { maxLength: 3 }),
    numbers,
    numbers.map((list) => Float64Array.from(list)),
  );
  const keys = fc.sample(key, { seed: 7, numRuns: 5000 });
  const table = new KeyTable();
  const indexes = [0, 1000, 2000, 3000, 4000].flatMap((at) => [...table.indexAll(keys.slice(at, at + 1000), true)]);
  const sorted = keys.map((each, i) => [each, indexes[i]]).sort(([a], [b]) => compareForGrouping(a, b));
  const areEqual = sorted.slice(1).map(([each], i) => compareForGrouping(each, sorted[i][0]) === 0);
  expect(sorted.slice(1).map(([, index], i) => index === sorted[i][1])).toEqual(areEqual);
  expect(table.size).toBe(areEqual.filter((is) => !is).length + 1);
  expect(sorted.slice(1).every(([each], i) => !areEqual[i] || tableHash(each, 3) === tableHash(sorted[i][0], 3))).toBe(
    true,
  );
});

test.each([
  ['bigints that differ in high bits', (n) => BigInt(n) << 64n],
  ['bigints whose halves are equal', (n) => BigInt(n) * 0x1_0000_0001n],
  [
    'strings that collide on the JVM',
    (n) => n.toString(2).padStart(12, '0').replaceAll('0', 'Aa').replaceAll('1', 'BB'),
  ],
  [
    'bytes that collide on the JVM',
    (n) => Buffer.from([...n.toString(2).padStart(12, '0')].flatMap((bit) => (bit === '0' ? [0, 31] : [1, 0]))),
  ],
  ['lists of nothings', (n) => [...n.toString(2)].map((bit) => (bit === '0' ? null : undefined))],
  ['objects that hold such keys', (n) => ({ id: BigInt(n) << 96n })],
])("%s spread over a table's hashes", (_, make) => {
  expect(new Set(Array.from({ length: 4096 }, (_, n) => tableHash(make(n), 0))).size).toBeGreaterThan(4090);
});

test('a map output tells which reducers need to open it', () => {
  const writer = new MapOutputWriter(`${tempDir()}/0.data`, 2001);
  for (const reducer of [7, 8, 2000, 7]) writer.write(reducer, Buffer.from('block'));
  const output = writer.commit();
  expect([...Array(2001).keys()].filter((reducer) => hasBlocksFor(output, reducer))).toEqual([7, 8, 2000]);
});

test('values that are made one at a time are those that are made together', () => {
  const value = fc.constantFrom(
    event,
    nullable(date),
    fc.tuple(fc.string(), fc.integer()),
    plain({ at: date, n: nullable(fc.double()) }),
  );
  const batches = value.chain((each) => fc.array(each, { minLength: 4, maxLength: 60, size: 'max' }));
  for (const values of fc.sample(batches, { seed: 7, numRuns: 40 })) {
    const column = decodeKeys(encodePairs({ keys: values.map((_, i) => i), values })).values;
    assert.deepStrictEqual(values.map((_, i) => column.at(values.length - 1 - i)).reverse(), values);
  }
});
