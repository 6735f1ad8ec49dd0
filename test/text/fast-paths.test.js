import fc from 'fast-check';
import { expect, test } from 'vitest';
import { anySpellingReader, dateReader } from '../../dist/io/formats/text/dates.js';
import { RowWriter } from '../../dist/io/formats/csv/row-writer.js';
import { zoneNamed } from '../../dist/io/formats/text/time-zone.js';
import { isoTextOf, parseIsoTime } from '../../dist/io/formats/text/iso-dates.js';
import { toJsonText } from '../../dist/io/formats/text/json-text.js';
import { jsonWriter } from '../../dist/io/formats/text/json-writer.js';
import { check, textOf, write } from './in-process.js';

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 20_261_221, numRuns });
const dates = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31T23:59:59.999Z'), noInvalidDate: true });
const plain = (model, options) => fc.record(model, { noNullPrototype: true, ...options });
/** Replaces, adds or removes one character. */
const edits = (alphabet) =>
  fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...alphabet)).map(([place, removed, added]) => (text) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + added + text.slice(at + removed);
  });

test('ISO dates by arithmetic are those of the engine', () => {
  const aroundLeapDays = [1900, 2000, 2023, 2024].flatMap((year) =>
    [28, 29, 30].map((day) => new Date(Date.UTC(year, 1, day))),
  );
  const all = [...sample(dates, 2000), ...aroundLeapDays];
  expect(all.map(isoTextOf)).toEqual(all.map((date) => date.toISOString()));
  expect(all.map((date) => parseIsoTime(date.toISOString()))).toEqual(all.map(Number));
  expect([NaN, -8e15, 8e15].map((time) => isoTextOf(new Date(time)))).toEqual([undefined, undefined, undefined]);
});

test.each([{}, { timeZone: '+05:30', dateFormat: 'yyyy-MM-dd HH:mm' }, { dateFormat: 'yyyy-dd-MM' }])(
  'dates are read as the patterns read them, with %j',
  (options) => {
    const spelling = fc.tuple(
      dates,
      fc.constantFrom(10, 16, 19, 21, 23),
      fc.constantFrom('', '', 'Z', '-08:30', '4567891'),
      edits('0123469-:. T'),
    );
    const texts = sample(spelling, 1500).map(([date, length, end, edit]) =>
      edit(date.toISOString().slice(0, length) + end),
    );
    texts.push('1900-02-29', '2000-02-29', '2023-02-29', '31.1.2024', '31.1.2024');
    const general = anySpellingReader([], options, zoneNamed(options.timeZone ?? 'UTC'));
    expect(texts.map(dateReader([], options))).toEqual(texts.map(general));
  },
);

test('CSV rows as bytes are the lines of the general writer', () => {
  const cents = fc.integer().map((n) => n / 100);
  const text = textOf([...'aa1 ,;."\'\\\n\té', 'sep=', 'NULL'], 3);
  const value = fc.oneof(
    text,
    text,
    cents,
    fc.oneof(
      fc.integer(),
      fc.nat(120).map((n) => n / 100),
    ),
    fc.double(),
    fc.bigInt(),
    dates,
    fc.constantFrom(null, undefined, true, 'a', 'b', [1]),
  );
  const rows = fc.array(plain({ a: value, b: value, c: value }, { requiredKeys: ['a', 'b'] }), {
    minLength: 40,
    maxLength: 40,
  });
  const dialects = plain(
    {
      separator: fc.constantFrom(';', '\t', '.', '-'),
      quote: fc.constant("'"),
      escape: fc.constant('\\'),
      nullValue: fc.constantFrom('', 'NULL', '1'),
      columns: fc.constantFrom(['b', 'a'], ['a', 'c', 'd']),
    },
    { requiredKeys: [] },
  );
  return check(40, rows, dialects, async (later, options) => {
    const records = [{ a: 1, b: 2, c: 3 }, ...later, { a: 'a', b: 'b', c: 'c' }];
    const writer = new RowWriter(options);
    const header = options.columns ? writer.header() : '';
    expect(await write(records, options)).toBe(header + records.map((record) => `${writer.lineOf(record)}\n`).join(''));
  });
});

test('a property that the first record lacks is refused after many rows too', async () => {
  const records = [...Array.from({ length: 50 }, () => ({ a: 1, b: 2 })), { a: 1, b: 2, c: 3 }];
  await expect(write(records, {})).rejects.toThrow("has no 'c'");
});

test('JSON with dates and bigints replaced beforehand is the same', () => {
  const odd = fc.constantFrom(
    new Date(NaN),
    new Date(8e15),
    new Map([[1n, new Date(0)]]),
    { toJSON: () => 'own', at: 1n },
    NaN,
    undefined,
  );
  const leaf = fc.oneof(dates, fc.bigInt({ min: -(2n ** 54n), max: 2n ** 54n }), fc.string(), odd);
  const nested = fc.oneof(
    leaf,
    fc.array(leaf, { maxLength: 2 }),
    fc.dictionary(fc.constantFrom('a', '__proto__'), leaf),
  );
  const records = sample(fc.oneof(nested, plain({ a: nested, b: nested })), 400);
  const expected = records.map((record) => toJsonText(record));
  expect(records.map(jsonWriter())).toEqual(expected);
  expect(records.map((record) => toJsonText(record))).toEqual(expected);
});
