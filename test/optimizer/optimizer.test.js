import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { failureOf, recordEvents, sharedContext, startKindling, tempDir, testContext } from '../support/index.js';
import { compareOnAndOff } from './support/on-and-off.js';

const FORCED = { 'kindling.optimizer': 'true', 'kindling.optimizer.minBytes': '0' };
const sc = sharedContext({ master: 'local[1]', conf: FORCED });
const fileOf = (content) => join(tempDir({ file: content }), 'file');
const csv = (options) => sc.csvFile(fileOf('a,b,c,d\n1,x,2,y\n1,z,3,w\n'), { minPartitions: 1, ...options });
const lines = () => sc.textFile(fileOf('x;1\ny;2.5\nx\n'), 1);
const columnsOf = async (rdd) => /reads (.*)/.exec(await rdd.explain())[1];
const total = (row) => row.a + row.c;
const helpers = { total };

test('random programs over dirty files give the same with the optimiser on and off', async () => {
  const { differences, tally } = await compareOnAndOff(1, 60);
  expect(differences).toEqual([]);
  expect(tally.failed).toBeLessThan(tally.programs / 2);
});

describe('the fields that are read', () => {
  test.each([
    ['members', (rows) => rows.filter((row) => row.a > 0).map((row) => row?.['c'])],
    ['a pattern', (rows) => rows.map(({ a, c: other }) => a + other)],
    ['a helper', (rows) => rows.map((row) => helpers.total(row))],
    ['a spread', (rows) => rows.map((row) => ({ ...row, sum: row.a })).map((row) => row.c)],
    [
      'a join',
      (rows) =>
        rows
          .keyBy((row) => row.a)
          .join(sc.parallelize([['1', 0]]))
          .map(([, [row]]) => row.c),
    ],
    ['groups', (rows) => rows.groupBy((row) => row.a).mapValues((group) => group.reduce((sum, { c }) => sum + c, ''))],
    ['the length of a group', (rows) => rows.groupBy((row) => row.a).mapValues((group) => [group.length, group[0].c])],
    ['mapGroups', (rows) => rows.keyBy((row) => row.a).mapGroups((_, group) => [...group].map((row) => row.c))],
    ['a test with in', (rows) => rows.filter((row) => 'a' in row).map((row) => row.c)],
    [
      'operators that only hand records on',
      (rows) =>
        rows
          .sample(false, 0.5)
          .zipWithIndex()
          .repartition(2)
          .map(([row]) => row.a + row.c),
    ],
    [
      'a reducer',
      (rows) =>
        rows
          .keyBy((row) => row.a)
          .reduceByKey((x, y) => (x.c > y.c ? x : y))
          .keys(),
    ],
  ])('are found through %s', async (_, chain) => {
    expect(await columnsOf(chain(csv()))).toBe('a, c');
  });

  test.each([
    [(rows) => rows, /it is a result/],
    [(rows) => rows.map((row) => JSON.stringify(row)), /not known at optimizer\.test\.js:\d+/],
    [(rows) => rows.cache().map((row) => row.a), /cached/],
    [(rows) => rows.mapPartitions((each) => each).map((row) => row.a), /mapPartitions at .* not analysed/],
    [
      (rows) =>
        rows
          .keyBy(() => Math.random())
          .groupByKey()
          .keys(),
      /cannot be repeated: it uses Math/,
    ],
  ])('are all of them where a record escapes, with the reason (%#)', async (chain, reason) => {
    expect(await columnsOf(chain(csv()))).toMatch(new RegExp(`^all columns, since .*${reason.source}`));
  });

  test('a bad field is bad though no function reads it', async () => {
    const error = await failureOf(
      csv({ types: { b: 'number' } })
        .map((row) => row.a)
        .collect(),
    );
    expect(error.message).toMatch(/line 2.*column 'b' is not a number/);
  });

  test('a shuffle of fewer fields is written again for a reader of more, once', async () => {
    const groups = csv().groupBy((row) => row.a, 1);
    const ended = recordEvents(sc, 'taskEnd');
    const read = (name) => groups.flatMap(([, rows]) => rows.map((row) => row[name])).collect();
    expect([await read('b'), await read('b'), await read('c'), await read('d')]).toEqual([
      ['x', 'z'],
      ['x', 'z'],
      ['2', '3'],
      ['y', 'w'],
    ]);
    const written = ended.map(({ metrics }) => metrics.shuffleBytesWritten).filter(Boolean);
    expect(written).toHaveLength(2);
    expect(written[0]).toBeLessThan(written[1]);
  });

  test('a shuffle before zipWithIndex is written once', async () => {
    const ended = recordEvents(sc, 'taskEnd');
    expect(
      await csv()
        .repartition(2)
        .zipWithIndex()
        .map(([row]) => row.b)
        .collect(),
    ).toHaveLength(2);
    expect(ended.filter(({ metrics }) => metrics.shuffleBytesWritten > 0)).toHaveLength(1);
  });

  test('a function with effects before a shuffle runs once, whatever later jobs read', async () => {
    const log = fileOf('');
    const groups = csv().groupBy((row) => (appendFileSync(log, 'x'), row.a), 1);
    await groups.keys().collect();
    expect(
      await groups
        .values()
        .flatMap((rows) => rows.map((row) => row.d))
        .collect(),
    ).toEqual(['y', 'w']);
    expect(readFileSync(log, 'utf8')).toBe('xx');
  });

  test("Parquet's other columns are not fetched", async () => {
    const path = join(tempDir(), 'table');
    await sc
      .range(0, 3000, 1, 1)
      .map((id) => ({ id, note: String(Math.sqrt(id)).repeat(9) }))
      .saveAsParquetFile(path, { codec: 'none' });
    const ended = recordEvents(sc, 'taskEnd');
    const ids = (f) => sc.parquetFile(path, 1).map(f).sum();
    expect([await ids((row) => row.id), await ids((row) => Object.values(row)[0])]).toEqual([4_498_500, 4_498_500]);
    expect(ended[0].metrics.bytesRead * 5).toBeLessThan(ended[1].metrics.bytesRead);
  });

  test("Parquet's rows share a date only where nothing can tell", async () => {
    const path = join(tempDir(), 'table');
    await sc
      .range(0, 300, 1, 1)
      .map((n) => ({ day: new Date(86_400_000 * (n % 2)) }))
      .saveAsParquetFile(path);
    const rows = sc.parquetFile(path, 1).filter((row) => row.day > 0);
    const groups = rows.groupBy(() => 0, 1).values();
    expect(await rows.map((row) => row.day - 0).sum()).toBe(150 * 86_400_000);
    expect(await rows.map((row) => row.day.setTime(row.day - 1)).min()).toBe(86_399_999);
    expect(await rows.map((row) => (row.day.seen = (row.day.seen ?? 0) + 1)).max()).toBe(1);
    expect(
      await rows.aggregate(
        [0],
        ([n, last], { day }) => [n + (day === last), day],
        ([a], [b]) => [a + b],
      ),
    ).toEqual([0]);
    expect(await groups.map(([a, b]) => a.day - b.day).collect()).toEqual([0]);
    expect(await groups.map(([a, b]) => a.day === b.day).collect()).toEqual([false]);
  });

  test('names of columns stay text', async () => {
    const name = '"] + process.exit(3) + ["\u2028*/`${1}`';
    const row = { [name]: 'x', other: 'y' };
    const csvFile = fileOf(`"${name.replaceAll('"', '""')}",other\nx,y\nx,y\n`);
    for (const rows of [
      sc.csvFile(csvFile, { separator: ',' }),
      sc.jsonFile(fileOf(`${JSON.stringify(row)}\n`.repeat(2)), 1),
    ])
      expect(await rows.map((each) => each[name]).collect()).toEqual(['x', 'x']);
  });
});

describe('the start of a chain', () => {
  test.each([
    [(rdd) => rdd.map((line) => +line.split(';')[1]), [1, 2.5, NaN]],
    [
      (rdd) =>
        rdd
          .map((line) => line.split(';'))
          .filter((f) => f.length > 1)
          .map(([key]) => key),
      ['x', 'y'],
    ],
    [(rdd) => rdd.map((line) => line.slice(line.indexOf(';') + 1)), ['1', '2.5', 'x']],
    [(rdd) => rdd.flatMap((line) => line.split(';')), ['x', '1', 'y', '2.5', 'x']],
    [(rdd) => rdd.map((line) => line.trim()).map((line) => line.split(';')[0]), ['x', 'y', 'x']],
    [
      (rdd) => {
        const names = sc.broadcast(new Map([['x', 'ex']]));
        return rdd.map((line) => names.value.get(line.split(';')[0]));
      },
      ['ex', undefined, 'ex'],
    ],
  ])('is compiled (%#)', async (chain, expected) => {
    const rdd = chain(lines());
    expect(await rdd.explain()).not.toContain('as written');
    expect(await rdd.collect()).toEqual(expected);
  });

  test('a function that is left as written has its reason and its line', async () => {
    const seen = new Set();
    const text = await lines()
      .map((line) => seen.add(line.split(';')[0]).size)
      .explain();
    expect(text).toMatch(
      /map at optimizer\.test\.js:(\d+): as written, since it changes a captured value at optimizer\.test\.js:\1/,
    );
  });

  test('a function that moves a captured pattern is left as written', async () => {
    const digit = /\d/g;
    expect(
      await lines()
        .map((line) => digit.test(line.split(';')[0]))
        .explain(),
    ).toContain('changes a captured value');
  });

  test('an error has its usual text and its line', async () => {
    const once = testContext({ master: 'local[1]', maxTaskAttempts: 1, conf: FORCED });
    const error = await failureOf(
      once
        .textFile(fileOf('x;1\n;2\n'), 1)
        .map((line) => line.split(';')[0] || line.split(';')[1].missing())
        .collect(),
    );
    expect(error).toMatchObject({
      line: 2,
      record: "';2'",
      message: expect.stringContaining('line.split(...)[1].missing is not a function'),
    });
  });

  test('a built-in that a worker has replaced is called', async () => {
    const patched = testContext({ master: 'local[1]', logLevel: 'silent', conf: FORCED });
    patched.onWorkerStart(() => void (globalThis.parseFloat = () => 7));
    expect(
      await patched
        .textFile(fileOf('x;1\n'))
        .map((line) => parseFloat(line.split(';')[1]))
        .collect(),
    ).toEqual([7]);
  });
});

test('a reducer updates in place only the totals that it made', async () => {
  const shared = { n: 1 };
  const sums = sc
    .parallelize(['a', 'a', 'a', 'b'], 1)
    .map((key) => [key, shared])
    .reduceByKey((x, y) => ({ n: x.n + y.n }), 1);
  expect(await sums.explain()).toContain('updates its total in place');
  expect(await sums.collect()).toEqual([
    ['a', { n: 3 }],
    ['b', { n: 1 }],
  ]);
});

test.each([{}, { 'spark.shuffle.spill.numElementsForceSpillThreshold': '50' }])(
  'a reducer that keeps the first value gives that of each key, with %j',
  async (conf) => {
    const keyOf = (n) => (n > 9000 && n % 7 === 0 ? [n % 3] : `key ${(n * n) % 3001}`);
    const firsts = testContext({ master: 'local[1]', conf: { ...FORCED, ...conf } })
      .range(0, 12_000, 1, 12)
      .keyBy(keyOf)
      .reduceByKey((first) => first, 1);
    expect(await firsts.explain()).toContain('keeps the first value');
    const expected = new Map();
    for (let n = 0; n < 12_000; n++) if (!expected.has(String(keyOf(n)))) expected.set(String(keyOf(n)), n);
    const found = await firsts.values().collect();
    expect(Object.keys(conf).length > 0 ? found.sort((a, b) => a - b) : found).toEqual([...expected.values()]);
  },
);

describe('dates', () => {
  const compare = ([a, b]) => [a - b, a < b, a <= b, a > b, a >= b];

  test('are compared and subtracted as the engine does it, whatever they are mixed with', async () => {
    const pairs = sc.parallelize([0], 1).flatMap(() => {
      class Late extends Date {
        valueOf = () => 7;
      }
      const own = Object.assign(new Date(1), { getTime: () => 99 });
      const values = [new Date(1), new Date(2), new Date(NaN), new Late(1), own, 2, '10', '9', null, undefined, [3]];
      return values.flatMap((a) => values.map((b) => [a, b]));
    });
    const compiled = pairs.map(compare);
    expect(await compiled.explain()).toContain('works on their times');
    expect(await compiled.collect()).toEqual(
      await pairs
        .mapPartitions(async function* (all) {
          for await (const pair of all) yield compare(pair);
        })
        .collect(),
    );
  });

  test('are parsed as the engine does it', async () => {
    const days = ['2024-02-29', '2023-02-29', '0000-01-01', '1969-12-31', '2024-13-01', '2024/02/01'];
    const times = ['', 'T23:59', ' 10:00:01', 'T24:00:00', 'T01:02:03.4', 'T01:02:03.004999', 'T01:02:03.0000000019'];
    const zones = ['', 'Z', 'z', '+05:30', '-00:00', '+0530', '+23:00', ' '];
    const texts = [...days.flatMap((day) => times.flatMap((time) => zones.map((zone) => day + time + zone))), 5, null];
    const parsed = sc.parallelize(texts, 1).map((text) => new Date(text).getTime());
    expect(await parsed.explain()).toContain('works on their times');
    expect(await parsed.collect()).toEqual(texts.map((text) => new Date(text).getTime()));
  });
});

test('keys that were cut from lines are counted right among other texts, filters and long keys', async () => {
  const keyOf = (n) => (n % 97 === 0 ? 'long'.repeat(20) : `k${(n * n) % 1013}`);
  const rows = Array.from({ length: 40_000 }, (_, n) => [keyOf(n), keyOf(n + 1), n % 5]);
  const pick = (line) => {
    const [a, b, n] = line.split(';');
    return [+n > 2 ? a : b, +n];
  };
  const texts = rows.map((row) => row.join(';'));
  const expected = {};
  for (const [key, n] of texts.map(pick)) if (n > 0) expected[key] = (expected[key] ?? 0) + n;
  const sums = sc
    .textFile(fileOf(texts.join('\n')), 2)
    .map(pick)
    .filter(([, n]) => n > 0)
    .reduceByKey((a, b) => a + b);
  expect(Object.fromEntries(await sums.collect())).toEqual(expected);
});

test('explain says when a job runs as written', async () => {
  const explained = (conf) =>
    testContext({ conf })
      .csvFile(fileOf('a,b\n1,2\n'))
      .map((row) => row.a)
      .explain();
  expect(await explained({ 'kindling.optimizer': 'false' })).toBe(
    'Every function runs as written, since kindling.optimizer is false',
  );
  expect(await explained({ ...FORCED, 'kindling.optimizer.minBytes': '1m' })).toMatch(
    /reads a\n[^]*runs as written, since its files hold less/,
  );
});

test('what tsx makes of imported helpers and inner functions gains alike', async () => {
  const cwd = tempDir({
    'in.csv': 'a,b,c\n1,2,3\n',
    'in.txt': 'x;1\n',
    'helpers.ts': `export const total = (row: any) => row.a + row.c;
      export function parse(line: string) { const [key, n] = line.split(';'); const twice = (x: number) => 2 * x; return [key, twice(+n)]; }`,
    'job.ts': `import { parse, total } from './helpers';
      export default async (sc: any) => {
        for (const rdd of [sc.csvFile('in.csv').map((row: any) => total(row)), sc.textFile('in.txt').map((line: string) => parse(line))])
          console.log(await rdd.explain(), JSON.stringify(await rdd.collect()));
      };`,
  });
  const { stdout, stderr } = await startKindling(
    ['run', 'job.ts', '--master', 'local', '--conf', 'kindling.optimizer.minBytes=0'],
    { cwd },
  );
  expect(stderr).toBe('');
  expect(stdout).toMatch(/reads a, c\n.*\["13"\]\n[^]*map at job\.ts:3: compiled.*\[\["x",2\]\]/);
});
