import {
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Context } from 'kindling-rdd';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, namesIn, sharedContext, tempDir, testContext } from '../support/index.js';
import { fileCallsContract, openFolder } from './support/file-calls.js';
import { s3Error, startMockS3 } from './support/mock-s3.js';
import { startVersionedS3 } from './support/mock-versioned-s3.js';

const sc = sharedContext({ master: 'local[1]' });

describe('on local files', () => {
  fileCallsContract(() => ({ sc, url: tempDir() }));

  test('a failed copy removes the directories that it made', async () => {
    const dir = tempDir({ a: 'x' });
    await failureOf(sc.fs.copy(join(dir, 'a'), join(dir, 'table/day=1', 'n'.repeat(300))));
    expect(namesIn(dir)).toEqual(['a']);
  });

  test('many copies into one directory run side by side', async () => {
    const dir = tempDir({ a: 'x' });
    const names = Array.from({ length: 30 }, (_, i) => `${10 + i}`);
    await Promise.all(names.map((name) => sc.fs.copy(join(dir, 'a'), join(dir, 'to', name))));
    expect(namesIn(join(dir, 'to'))).toEqual(names);
  });

  test('what holds the working directory is not removed, moved or replaced', async () => {
    const dir = tempDir({ 'project/work/a': '', 'other/b': '' });
    const cwd = vi.spyOn(process, 'cwd').mockReturnValue(join(dir, 'project/work'));
    onTestFinished(() => cwd.mockRestore());
    const project = join(dir, 'project');
    for (const work of [
      () => sc.fs.remove(project, { recursive: true }),
      () => sc.fs.move(project, join(dir, 'moved')),
      () => sc.fs.copy(join(dir, 'other'), project, { overwrite: true }),
    ])
      expect((await failureOf(work)).message).toContain('holds the working directory');
  });

  test('a directory in the middle of a commit is not copied, at any depth', async () => {
    const journal = JSON.stringify({ version: 1, run: 'r', plan: { remove: [], publish: [] } });
    const dir = tempDir({ 'a/table/_kindling_commit': journal });
    for (const from of ['a', 'a/table'])
      expect((await failureOf(sc.fs.copy(join(dir, from), join(dir, 'b')))).message).toContain('middle of a commit');
  });
});

describe('links', () => {
  function withLinks(files, links) {
    const dir = tempDir(files);
    for (const [name, target] of Object.entries(links)) symlinkSync(join(dir, target), join(dir, name));
    return (name) => join(dir, name);
  }

  test('do not hide that a source and its target are one', async () => {
    const at = withLinks({ 'd/f': 'kept' }, { alias: 'd', pointer: 'd/f' });
    linkSync(at('d/f'), at('hard'));
    for (const [from, to] of [
      ['pointer', 'd/f'],
      ['d/f', 'alias/f'],
      ['d', 'alias/inside'],
      ['alias', 'd'],
      ['d/f', 'hard'],
    ])
      expect((await failureOf(sc.fs.move(at(from), at(to), { overwrite: true }))).message).toContain('the same');
    expect(readFileSync(at('d/f'), 'utf8')).toBe('kept');
  });

  test('are removed and replaced themselves, and what they point to stays', async () => {
    const at = withLinks(
      { 'outside/f': 'kept', 'new/sub/f': 'new', 'old/x': '' },
      { 'old/sub': 'outside', link: 'outside', broken: 'absent', pointer: 'outside/f' },
    );
    await sc.fs.copy(at('new'), at('old'), { overwrite: true });
    await sc.fs.write(at('pointer'), 'new', { overwrite: true });
    for (const name of ['link', 'broken']) await sc.fs.remove(at(name));
    expect(namesIn(at('.'))).toEqual(['new', 'old', 'outside', 'pointer']);
    expect(lstatSync(at('old/sub')).isDirectory()).toBe(true);
    expect(readFileSync(at('outside/f'), 'utf8')).toBe('kept');
  });

  test('that form a loop are an error', async () => {
    const at = withLinks({ 'd/e/f': '' }, { 'd/e/up': 'd' });
    expect((await failureOf(sc.fs.list(at('d'), { recursive: true }))).message).toContain('form a loop');
  });

  const hasOtherDisk = existsSync('/dev/shm') && statSync('/dev/shm').dev !== statSync(tmpdir()).dev;
  test.runIf(hasOtherDisk)('are followed by a move to another disk, which removes only them', async () => {
    const at = withLinks({ 'd/f': 'own', 'outside/deep/g': 'linked' }, { 'd/link': 'outside' });
    const far = mkdtempSync('/dev/shm/kindling-test-');
    onTestFinished(() => rmSync(far, { recursive: true }));
    mkdirSync(join(far, 'd/old'), { recursive: true });
    await sc.fs.move(at('d'), `${far}/`, { overwrite: true });
    expect([namesIn(at('.')), namesIn(far), namesIn(join(far, 'd'))]).toEqual([['outside'], ['d'], ['f', 'link']]);
    for (const file of [at('outside/deep/g'), join(far, 'd/link/deep/g')])
      expect(readFileSync(file, 'utf8')).toBe('linked');
  });
});

describe('on S3', () => {
  async function open(s3, files) {
    const context = testContext({ conf: s3.conf, logLevel: 'silent' });
    return { fs: context.fs, ...(await openFolder(context, s3.url, files)) };
  }
  const keyOf = (path) => path.slice('s3://bucket/'.length);
  const isCompletion = ({ method, query }) => method === 'POST' && query.uploadId;

  test.each([
    ['is refused', () => (call) => isCompletion(call) && s3Error(call, 403, 'AccessDenied'), /AccessDenied/],
    [
      'is damaged',
      (s3) => (call) => void (isCompletion(call) && (s3.uploads.get(call.query.uploadId).parts[0][0] ^= 1)),
      /differs/,
    ],
    [
      'is outdated',
      (s3, key) => (call) => void (isCompletion(call) && s3.objects.set(key, Buffer.from('kept!'))),
      /changed while/,
    ],
  ])('a move whose copy %s keeps its source', async (_, faultFor, message) => {
    const s3 = await startMockS3();
    const { fs, at } = await open(s3, { 'd/a': 'kept' });
    s3.fault = faultFor(s3, keyOf(at('d/a')));
    expect((await failureOf(fs.move(at('d'), at('e')))).message).toMatch(message);
    expect(await fs.readText(at('d/a'))).toMatch(/^kept/);
    expect(s3.uploads.size).toBe(0);
  });

  test('a file that arrives in a directory as it is moved stays', async () => {
    const s3 = await startMockS3();
    const { fs, at, tree } = await open(s3, { 'd/a': 'early' });
    s3.fault = (call) => void (isCompletion(call) && s3.objects.set(keyOf(at('d/b')), Buffer.from('late')));
    await fs.move(at('d'), at('e'));
    expect(await tree()).toEqual({ 'd/b': 'late', 'e/a': 'early' });
  });

  test('removing a file spares a directory of the same name', async () => {
    const s3 = await startMockS3();
    const { fs, at, tree } = await open(s3, { 'a/b': 'kept' });
    s3.objects.set(keyOf(at('a')), Buffer.from('file'));
    await fs.remove(at('a'));
    expect(await tree()).toEqual({ 'a/b': 'kept' });
  });

  test('with versioning, a copy over a directory is not hidden by the removal of the old one', async () => {
    const { fs, at, tree } = await open(await startVersionedS3(), {
      'a/p': 'new',
      'a/_SUCCESS': '',
      'b/p/q': 'old',
      'b/_SUCCESS': '',
    });
    await fs.move(at('a'), at('b'), { overwrite: true });
    expect(await tree()).toEqual({ 'b/p': 'new', 'b/_SUCCESS': '' });
  });

  test('a bucket that does not exist is named by every call, source and save', async () => {
    const s3 = await startMockS3();
    s3.fault = (call) => s3Error(call, 404, 'NoSuchBucket');
    const context = testContext({ conf: s3.conf });
    const { fs } = context;
    const path = 's3://typo/in';
    for (const work of [
      ...['exists', 'stat', 'read', 'list', 'mkdir'].map((call) => () => fs[call](path)),
      () => fs.exists('s3://typo'),
      () => fs.list(`${path}/*.csv`),
      () => fs.write(path, ''),
      () => fs.remove(path, { force: true }),
      () => fs.move(join(tempDir({ a: '' }), 'a'), path),
      ...[path, `${path}/*`, `${path},${path}`].map(
        (paths) => () => context.textFile(paths, { allowEmpty: true }).count(),
      ),
      ...['error', 'ignore', 'append'].map((mode) => () => context.emptyRDD().saveAsTextFile(path, { mode })),
    ]) {
      const message = expect.stringContaining('the bucket typo does not exist');
      expect(await failureOf(work), String(work)).toMatchObject({ code: 'PATH_NOT_FOUND', message });
    }
  });
});

test.each([
  [(dir) => sc.fs.write(`${dir}/a`, { secret: 1 }), /^(?!.*secret).*string or a Uint8Array/],
  [(dir) => sc.fs.write(`${dir}/a/`, ''), /ends in a slash/],
  [(dir) => sc.fs.write(`${dir}/a`, '', { overwrite: 'no' }), /overwrite must be a boolean/],
  [(dir) => sc.fs.list(dir, { deep: true }), /Unknown option 'deep'/],
  [(dir) => sc.fs.move(dir, undefined), /non-empty string/],
  [() => sc.fs.exists(''), /non-empty string/],
])('%s rejects', async (call, message) => {
  await expect(call(tempDir())).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  });
});

test('a closure that captures sc.fs is refused', async () => {
  const { fs } = sc;
  expect(
    (
      await failureOf(() =>
        sc
          .range(0, 1)
          .map(() => fs.exists('a'))
          .collect(),
      )
    ).message,
  ).toContain('only on the driver');
});

test('a subclass of Context keeps an fs of its own', async () => {
  class Assigns extends Context {
    constructor() {
      super();
      this.fs = 'own';
    }
  }
  class Declares extends Context {
    fs = 'own';
  }
  class Defines extends Context {
    get fs() {
      return 'own';
    }
  }
  for (const Subclass of [Assigns, Declares, Defines]) expect(new Subclass().fs).toBe('own');
  expect(await sc.fs.exists(tempDir())).toBe(true);
});
