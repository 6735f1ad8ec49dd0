import fs from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { KindlingError } from '../../dist/common/errors.js';
import { LocalStore } from '../../dist/io/stores/local/local-store.js';
import { failureOf, FIXTURES, namesIn, sharedContext, tempDir, until } from '../support/index.js';

const sc = sharedContext({ master: 'local[1]' });
const read = (path) => sc.textFile(path, { recursive: true }).collect();
const partitionBy = (line) => ({ day: line[0] });
const save = (lines, path, mode, options) => sc.parallelize(lines, 1).saveAsTextFile(path, { mode, ...options });
const finish = (path) => save([], path, 'ignore');

afterEach(() => vi.restoreAllMocks());

/** Puts `replacement(original, ...args)` in place of the driver's first call of `method` on a matching path. */
function once(method, pattern, replacement) {
  const original = LocalStore.prototype[method];
  const state = { isCalled: false };
  vi.spyOn(LocalStore.prototype, method).mockImplementation(function (...args) {
    const call = () => original.apply(this, args);
    if (state.isCalled || !pattern.test(args[0].finalPath ?? args[0])) return call();
    state.isCalled = true;
    return replacement(call, ...args);
  });
  return state;
}

async function interrupted(...args) {
  once('publish', /part-/, () => Promise.reject(new Error('power cut')));
  expect((await failureOf(save(...args))).message).toContain('was interrupted');
  vi.restoreAllMocks();
}

/** A table with the partition `day=1`, and a name by which to save to that partition. */
const NAMES = {
  'its own path': (dir) => `${dir}/table/day=1`,
  'a link to it': (dir) => (fs.symlinkSync('table/day=1', `${dir}/alias`), `${dir}/alias`),
  "the target of the table's link": (dir) => {
    fs.renameSync(`${dir}/table/day=1`, `${dir}/disk`);
    fs.symlinkSync('../disk', `${dir}/table/day=1`);
    return `${dir}/disk`;
  },
};

describe.each(Object.keys(NAMES))('a partition saved by %s', (name) => {
  function layOut() {
    const dir = tempDir({ 'table/day=1/part-00007': '1 old\n' });
    return { table: `${dir}/table`, inner: NAMES[name](dir) };
  }

  test("is not undone when the table's interrupted commit is finished", async () => {
    const { table, inner } = layOut();
    await interrupted(['1 dead', '2 dead'], table, 'append', { partitionBy });
    await save(['later'], inner, 'overwrite');
    await finish(table);
    expect(await read(table)).toEqual(['later', '2 dead']);
  });

  test.each([
    ['append', ['dead', '1 later']],
    ['overwritePartitions', ['1 later']],
    ['overwrite', ['1 later']],
  ])("does not undo the table's later %s when its interrupted commit is finished", async (mode, expected) => {
    const { table, inner } = layOut();
    await interrupted(['dead'], inner, 'overwrite');
    await save(['1 later'], table, mode, { partitionBy });
    await finish(inner);
    expect(await read(table)).toEqual(expected);
  });

  test("waits for the table's commit", async () => {
    const { table, inner } = layOut();
    let second;
    once('publish', /part-/, async (publish) => {
      const looks = vi.spyOn(LocalStore.prototype, 'stat');
      second = save(['inner'], inner, 'overwrite');
      await until(() => looks.mock.calls.filter(([path]) => path.endsWith('/_ended')).length >= 2);
      return publish();
    });
    await save(['1 outer'], table, 'append', { partitionBy });
    await second;
    expect(await read(table)).toEqual(['inner']);
  });
});

test('an overwrite keeps the staging of a live save inside it, which commits later', async () => {
  const table = tempDir({ 'a/b/old': 'old\n' });
  once('write', /b\/_kindling_commit/, (lock) => save(['outer'], table, 'overwrite').then(lock));
  await save(['inner'], `${table}/a/b`, 'append');
  expect(await read(table)).toEqual(['inner', 'outer']);
});

test('a run that marks its end just after its commit was finished by another leaves no staging', async () => {
  const out = `${tempDir()}/out`;
  once('write', /_ended$/, (mark) => finish(out).then(mark));
  await interrupted(['saved'], out, 'overwrite');
  expect(namesIn(out)).toEqual(['_SUCCESS', 'part-00000']);
});

test('a sibling saves while another is in its commit', async () => {
  const table = tempDir();
  once('publish', /part-/, (publish) => save(['b'], `${table}/b`).then(publish));
  await save(['a'], `${table}/a`);
  expect(await read(table)).toEqual(['a', 'b']);
});

test('an ancestor that may not be read is passed over', async () => {
  const table = tempDir();
  const look = once('stat', new RegExp(`${table}/_kindling_commit`), () => {
    throw new KindlingError('ACCESS_DENIED', 'permission denied');
  });
  await save(['a'], `${table}/a`);
  expect([look.isCalled, await read(table)]).toEqual([true, ['a']]);
});

test.runIf(process.geteuid() === 0)("another user's journal in a directory open to all is not obeyed", async () => {
  const open = tempDir({ 'mine/kept': 'kept\n' });
  const plan = { remove: [{ path: `file:${open}/mine`, kind: 'directory' }], publish: [] };
  const journal = { version: 1, run: 'kindling-00000000-1-1-00000000', directory: `file:${open}`, plan };
  fs.writeFileSync(`${open}/_kindling_commit`, JSON.stringify(journal));
  fs.chownSync(`${open}/_kindling_commit`, 12345, 12345);
  fs.chmodSync(open, 0o1777);
  await save(['new'], `${open}/mine`, 'append');
  expect((await failureOf(save([], `${open}/one`, 'error', { singleFile: true }))).code).toBe('ACCESS_DENIED');
  expect(await read(`${open}/mine`)).toEqual(['kept', 'new']);
});

describe('a commit is checked', () => {
  test.each([
    ['publish', /part-00000/, 'is missing'],
    ['remove', /part-00007/, 'is still there'],
  ])('for a %s that did nothing, and finished later', async (method, pattern, fault) => {
    const out = tempDir({ 'part-00007': 'old\n' });
    const original = LocalStore.prototype[method];
    vi.spyOn(LocalStore.prototype, method).mockImplementation(async function (...args) {
      if (!pattern.test(args[0].finalPath ?? args[0])) await original.apply(this, args);
    });
    const error = await failureOf(save(['new'], out, 'overwrite')).finally(() => vi.restoreAllMocks());
    expect(error.message).toContain(fault);
    expect(namesIn(out)).not.toContain('_SUCCESS');
    await finish(out);
    expect(await read(out)).toEqual(['new']);
  });

  test('for files that another program adds to an overwrite', async () => {
    const out = tempDir();
    once('publish', /part-/, (publish) => (fs.writeFileSync(`${out}/part-00009`, 'stray\n'), publish()));
    await save(['new'], out, 'overwrite');
    expect(namesIn(out)).toEqual(['_SUCCESS', 'part-00000']);
  });

  test('for its staged files, before the old data is touched', async () => {
    const out = tempDir({ _SUCCESS: '', old: 'old\n' });
    once('write', /_kindling_commit/, (lock) => (fs.rmSync(`${out}/_temporary`, { recursive: true }), lock()));
    expect((await failureOf(save(['new'], out, 'overwrite'))).message).toContain('its staged files were removed');
    expect(namesIn(out)).toEqual(['_SUCCESS', 'old']);
  });
});

test.each([
  ['1-overwrite', ['1 new', '2 new']],
  ['1-append', ['1 new', '1 old', '2 new', '3 old']],
  ['1-overwritePartitions', ['1 new', '2 new', '3 old']],
  ['1-lock', ['1 old', '3 old']],
  ['2-link', ['1 new', '2 new']],
])('the stored journal %s is finished, by a save to the table or inside it', async (name, expected) => {
  for (const inner of ['', '/day=9']) {
    const dir = tempDir();
    const table = `${dir}/table`;
    fs.cpSync(`${FIXTURES}/journals/${name}`, dir, { recursive: true });
    fs.utimesSync(`${table}/_temporary/${namesIn(`${table}/_temporary`)}/_lease`, 1, 1);
    // As if the run had died a step earlier.
    if (name === '2-link') fs.symlinkSync('../archive', `${table}/day=1`);
    await finish(table + inner);
    expect(await read(table)).toEqual(expected);
    expect(namesIn(table).filter((each) => each.startsWith('_'))).toEqual(['_SUCCESS']);
    if (name === '2-link') expect(namesIn(`${dir}/archive`)).toEqual(['part-00007']);
  }
});
