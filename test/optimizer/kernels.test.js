// The scanners of bytes, each against the general path or the engine itself.
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toJsonText } from '../../dist/io/formats/text/json-text.js';
import { Cells } from '../../dist/optimizer/scanning/cells.js';
import { jsonLines } from '../../dist/optimizer/scanning/json-lines.js';
import { failureOf, sharedContext, tempDir } from '../support/index.js';

const settings = { master: 'local[1]', logLevel: 'silent', maxTaskAttempts: 1 };
const on = sharedContext({ ...settings, conf: { 'kindling.optimizer': 'true', 'kindling.optimizer.minBytes': '0' } });
const off = sharedContext({ ...settings, conf: { 'kindling.optimizer': 'false' } });
const fileOf = (lines) => join(tempDir({ file: lines.join('\n') }), 'file');
const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 21, numRuns });
const textOf = (alphabet, maxLength) => fc.string({ unit: fc.constantFrom(...alphabet), maxLength, size: 'max' });
const plain = (model, requiredKeys) => fc.record(model, { noNullPrototype: true, requiredKeys });

test('fields become the numbers that the built-ins make of them', async () => {
  const texts = sample(fc.oneof(textOf('0123456789.', 18), textOf('019.-', 10), textOf('05.-+e x/:é', 9)), 20_000);
  const convert = (line) => {
    const [, text] = line.split(';');
    return [Number(text), parseFloat(text), parseInt(text, 10)];
  };
  const lines = texts.map((text) => `7;${text};7`);
  const numbers = on.textFile(fileOf(lines), 1).map(convert);
  expect(await numbers.explain()).toContain('takes its fields from the bytes');
  expect((await numbers.collect()).flat().map(toExact).join()).toBe(lines.flatMap(convert).map(toExact).join());
});

const toExact = (number) => (Object.is(number, -0) ? '-0' : number);

test('texts that differ only in their length or their last byte stay apart', async () => {
  const texts = Array.from({ length: 35 }, (_, n) =>
    ['\0', 'a', 'é', String.fromCharCode(14 + n)].map((last) => 'a'.repeat(n) + last),
  ).flat();
  const lines = [...texts, ...texts].map((text) => `${text};`);
  expect(
    await on
      .textFile(fileOf(lines), 1)
      .map((line) => line.split(';')[0])
      .collect(),
  ).toEqual([...texts, ...texts]);
});

const NAME = 'a"]; throw 1; //';
const scalar = fc.oneof(
  textOf('ab é"\\\n\x01😀', 20),
  fc.integer(),
  fc.double({ noNaN: true }),
  fc.constantFrom(null, true, false, -0, 2n ** 60n),
);
const place = plain({ city: scalar, toString: scalar, 'a name of more than sixteen bytes': scalar }, ['city']);
const events = plain(
  {
    id: scalar,
    [NAME]: scalar,
    tags: fc.array(fc.oneof(scalar, place), { maxLength: 2 }),
    geo: fc.option(place),
    last: scalar,
  },
  ['id', 'geo', 'last'],
).map((event) => toJsonText(event));
const edited = fc
  .tuple(events, fc.nat(), fc.nat(1), fc.constantFrom('', ...'"\\{}[],: 0e-.\t\ru'))
  .map(([text, at, removed, added]) =>
    (text.slice(0, at % text.length) + added + text.slice((at % text.length) + removed)).toWellFormed(),
  );
const ODD = [
  ...['1', '[{}]', '{}', '', '{"geo":1,"id":2}', '{"id":1,"__proto__":{"x":1}}', '{"id": 1, "geo": {}, "last": NaN}'],
  ...[
    '{"id":1,"id":2,"geo":null,"last":3}',
    '{"id":1,"\\u0069d":2,"geo":null,"last":3}',
    '{"id":1,"id" :2,"geo":null,"last":3}',
  ],
  ...[
    '{"id":1,"geo":{"city":1},"geo":{},"last":3}',
    '{"id":1,"geo":null,"last":3} \r',
    '{"2":1,"id":1,"geo":null,"last":3}',
  ],
];

test.each([
  ['whole', (event) => [event, event && Object.keys(event)]],
  ['by field', (event) => [event?.id, event?.[NAME], event?.geo?.city, { last: 'none', ...event }.last]],
  ['unread', () => 1],
])('JSON lines, sound and damaged, are read %s as the parser reads them', async (_, read) => {
  const path = fileOf(
    sample(fc.oneof({ arbitrary: events, weight: 3 }, { arbitrary: edited, weight: 4 }, fc.constantFrom(...ODD)), 4000),
  );
  const [quick, general] = await Promise.all(
    [on, off].map((sc) => sc.jsonFile(path, { onBadRecord: 'skip', minPartitions: 1 }).map(read).collect()),
  );
  expect(general.length).toBeGreaterThan(2000);
  expect(quick).toStrictEqual(general);
});

test.each([
  ['as they are', (events) => events],
  [
    'after a shuffle',
    (events) =>
      events
        .keyBy((event) => String(event?.geo?.city))
        .groupByKey(2)
        .flatMap(([, group]) => group),
  ],
  ['with a field set', (events) => events.filter((event) => event?.id).map((event) => ((event.last = 7), event))],
  ['with an inner field deleted', (events) => events.filter((event) => delete event?.geo?.city)],
  [
    'with an inner list changed',
    (events) => events.filter((event) => !Array.isArray(event?.tags) || event.tags.push(1)),
  ],
  [
    'with an inner object changed unseen',
    (events) => events.filter((event) => Object.assign(Object(event?.geo), { city: 0 })),
  ],
  ['copied', (events) => events.map((event) => ({ ...event, last: 7 }))],
])('JSON lines that are saved %s give the same bytes', async (_, chain) => {
  const numbers = [
    '-0',
    '0',
    '1.0',
    '1.50',
    '0.1',
    '-0.5',
    '0.000001',
    '0.0000001',
    '1e2',
    '0.30000000000000001',
    '123456789.012345',
  ];
  const spellings = [
    ...numbers,
    '"\\/"',
    '"\\u0041"',
    '"\\b\\t"',
    '[1, 2]',
    '[{"2":1,"1":2}]',
    '[{"a":1,"a":2}]',
    '"\u2028\x7f"',
  ];
  const lines = [
    ...sample(fc.oneof(events, edited), 1000),
    ...ODD,
    ...spellings.map((text) => `{"id":${text},"geo":null,"last":1}`),
  ];
  const path = fileOf(lines.filter((line) => !line.includes('\r')).filter(isJson));
  const [quick, general] = await Promise.all(
    [on, off].map(async (sc) => {
      const out = join(tempDir(), 'out');
      await chain(sc.jsonFile(path, 1)).saveAsJsonFile(out, { partitionBy: (event) => ({ kind: typeof event?.last }) });
      return sc.wholeTextFiles(`${out}/*`).values().collect();
    }),
  );
  expect(general.join().length).toBeGreaterThan(20_000);
  expect(quick).toEqual(general);
});

function isJson(line) {
  try {
    return JSON.parse(line) !== undefined;
  } catch {
    return false;
  }
}

test('a line that is just what a save would write is kept, with only the wanted fields', () => {
  const records = [];
  const wanted = new Map([
    ['a', true],
    ['line', true],
  ]);
  jsonLines(wanted, new Cells(), 'line').read(Buffer.from('{"a":1,"b":2}\n{"a":1,"b": 2}\n'), records, [], () => true);
  expect(records).toEqual([
    { line: '{"a":1,"b":2}', a: 1 },
    { a: 1, b: 2 },
  ]);
});

test('most sound lines of JSON are taken from their bytes', () => {
  const run = Buffer.from(sample(events, 500).join('\n'));
  let records;
  const usual = jsonLines(true, new Cells());
  for (let round = 0; round < 4; round++) usual.read(run, (records = []), [], () => true);
  expect(records.length).toBeGreaterThan(300);
});

test.each([3, 4])('an error names line %i among usual and unusual lines of JSON', async (line) => {
  const path = fileOf(['{"n":1,"é":0}', ' {"n":2}', '{"n":3,"é":0}', ' {"n":4}']);
  const error = await failureOf(
    on
      .jsonFile(path, 1)
      .map(({ n }) => (n === line ? n.missing() : n))
      .collect(),
  );
  expect(error.line).toBe(line);
});
