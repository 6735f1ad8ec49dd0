// Programs that the optimiser could get wrong, each with the value that it has as written.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedContext, tempDir } from '../support/index.js';

const sc = sharedContext({
  master: 'local[1]',
  maxTaskAttempts: 1,
  conf: { 'kindling.optimizer': 'true', 'kindling.optimizer.minBytes': '0' },
});
const EVENTS = '{"id":1,"secret":"x","n":2}\n{"id":2,"secret":"y","n":3}\n{"id":2,"secret":"z","n":4}\n';
const events = () => sc.jsonFile(join(tempDir({ file: EVENTS }), 'file'), 1);

async function savedLines(rdd) {
  const out = join(tempDir(), 'out');
  await rdd.saveAsJsonFile(out);
  return sc.textFile(out).collect();
}

test('a field that a pattern leaves out of the rest is not saved', async () => {
  expect(await savedLines(events().map(({ secret, ...rest }) => secret && rest))).toEqual([
    '{"id":1,"n":2}',
    '{"id":2,"n":3}',
    '{"id":2,"n":4}',
  ]);
});

test("a JSON record is saved with its directory's columns", async () => {
  const table = tempDir({ 'day=7/part.json': '{"id":1}\n', 'day=8/part.json': '{"id":2}\n' });
  expect(await savedLines(sc.jsonFile(table, { partitionColumns: true }))).toEqual([
    '{"id":1,"day":"7"}',
    '{"id":2,"day":"8"}',
  ]);
});

test('reduce with no start gives a lone item whole', async () => {
  const totals = events()
    .groupBy((event) => event.id, 1)
    .map(([, group]) => group.reduce((a, b) => ({ n: a.n + b.n })));
  expect(await totals.collect()).toEqual([{ id: 1, secret: 'x', n: 2 }, { n: 7 }]);
});

test('a field of what reduce gives is read of a lone item too', async () => {
  const secrets = events()
    .groupBy((event) => event.id, 1)
    .map(([, group]) => group.reduce(() => ({ secret: 'many' })).secret);
  expect(await secrets.collect()).toEqual(['x', 'many']);
});

test('a line function is left as written if its broadcast holds what may have effects', async () => {
  const tools = sc.broadcast({ log: console.log });
  const logged = sc
    .textFile(join(tempDir({ file: 'a;b\n' }), 'file'))
    .map((line) => tools.value.log(line.split(';')[0]));
  expect(await logged.explain()).toContain('as written, since it uses a broadcast');
});

test('a line function is left as written if its broadcast holds an accumulator', async () => {
  const tools = sc.broadcast({ seen: sc.accumulator(0) });
  const counted = sc
    .textFile(join(tempDir({ file: 'a;b\n' }), 'file'))
    .map((line) => [line.split(';')[0], tools.value]);
  expect(await counted.explain()).toContain('as written, since it uses a broadcast');
});

test('a later job sees the whole of the records that were shuffled as their lines', async () => {
  const shuffled = events().repartition(1);
  expect((await savedLines(shuffled)).join('\n')).toBe(EVENTS.trim());
  expect(await savedLines(shuffled.map((event) => (delete event.secret, event)))).toContain('{"id":1,"n":2}');
  expect(await shuffled.first()).toEqual({ id: 1, secret: 'x', n: 2 });
});

test('readers that take turns in one task keep their own cells over many runs', async () => {
  const ids = Array.from({ length: 30_000 }, (_, n) => n);
  const directory = tempDir({
    json: ids.map((n) => `{"name":"j${n % 50}","pad":"${'x'.repeat(n % 40)}"}`).join('\n'),
    csv: `name,pad\n${ids.map((n) => `c${n % 70},${'é'.repeat(n % 30)}`).join('\n')}`,
    text: ids.map((n) => `t${n % 90};${'x'.repeat(n % 60)}`).join('\n'),
  });
  const fromText = () => sc.textFile(join(directory, 'text'), 1).map((line) => line.split(';')[0]);
  const names = sc
    .jsonFile(join(directory, 'json'), 1)
    .map(({ name }) => name)
    .zip(sc.csvFile(join(directory, 'csv'), { minPartitions: 1 }).map(({ name }) => name))
    .zip(fromText().zip(fromText()));
  expect((await names.collect()).join()).toBe(ids.map((n) => `j${n % 50},c${n % 70},t${n % 90},t${n % 90}`).join());
});
