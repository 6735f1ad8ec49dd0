import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { FIXTURES, readJson, sharedContext, tempDir } from '../support/index.js';
import { entriesOf, kindling, pipeline } from './command.js';

const sc = sharedContext({ master: 'local' });
const fs = (dir, ...args) => kindling(dir, ['fs', ...args]);
const failure = (message) => ({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
const SPARK = join(FIXTURES, 'spark-4.3');
const SAVED = { 'out/part-00000': 'a\n', 'out/day=1/part-00001.gz': gzipSync('b\n'), 'out/_SUCCESS': '' };

describe('fs ls', () => {
  test('lists a directory with its hidden files, and keeps a name from driving the terminal', async () => {
    const dir = tempDir({ ...SAVED, 'out/x\x1b[2J\n': 'abc' });
    const { stdout } = await fs(dir, 'ls', 'out');
    const rows = stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.trim().split(/ +/));
    expect(rows.map(([size, , path]) => [size, path.replace(`file:${dir}/out/`, '')])).toEqual([
      ['0', '_SUCCESS'],
      ['-', 'day=1/'],
      ['2', 'part-00000'],
      ['3', 'x\\x1b[2J\\x0a'],
    ]);
  });

  test('takes globs, and goes down with -r', async () => {
    const dir = tempDir({ 'a1/b/c': 'x', z: '' });
    const { stdout } = await fs(dir, 'ls', '-r', '--json', 'a?');
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { path: `file:${dir}/a1/b`, kind: 'directory' },
      { path: `file:${dir}/a1/b/c`, kind: 'file', size: 1 },
    ]);
  });
});

describe('fs cat', () => {
  test('decodes a saved directory, partitions included', async () => {
    expect(await fs(tempDir(SAVED), 'cat', 'out')).toMatchObject({ status: 0, stdout: 'b\na\n', stderr: '' });
  });

  test('decodes every codec and format, and takes no text for one', async () => {
    const dir = tempDir({ 'z/sequence.csv': 'SEQUENCE,ID\n' });
    const one = (record) => sc.parallelize([record], 1);
    const codecs = ['bzip2', 'deflate', 'lz4', 'snappy', 'zstd'];
    for (const codec of codecs) await one(codec).saveAsTextFile(join(dir, `a-${codec}`), { codec });
    await one(['k', 7n]).saveAsSequenceFile(join(dir, 'b'), { codec: 'gzip' });
    await one([null, Buffer.from([1, 255])]).saveAsSequenceFile(join(dir, 'c'));
    await one({ id: 2n ** 60n }).saveAsObjectFile(join(dir, 'd'));
    await one(['jvm', 1]).saveAsObjectFile(join(dir, 'e'), { jvm: '(String, Int)' });
    sc.setCheckpointDir(join(dir, 'f'));
    const checkpointed = one(['checkpoint']);
    checkpointed.checkpoint();
    await checkpointed.count();

    const records = ['k\t7', 'null\t01ff', '{"id":1152921504606846976}', '["jvm",1]', '["checkpoint"]', 'SEQUENCE,ID'];
    const stdout = `${[...codecs, ...records].join('\n')}\n`;
    expect(await fs(dir, 'cat', '*')).toMatchObject({ status: 0, stdout, stderr: '' });
  });

  test("decodes Spark's checkpoints, and --raw decodes nothing", async () => {
    const saved = readJson(join(SPARK, 'index.json')).filter(({ kind }) => kind === 'checkpoint');
    const { stdout } = await fs(SPARK, 'cat', ...saved.map(({ path }) => path));
    expect(saved).toHaveLength(3);
    expect(stdout.trimEnd().split('\n')).toHaveLength(saved.flatMap(({ partitions }) => partitions.flat()).length);
    expect((await fs(SPARK, 'cat', '--raw', 'sequence/text-int/part-00000')).stdout).toMatch(/^SEQ.*apache\.hadoop/s);
  });

  test('refuses a checkpoint part that is shorter than its manifest says', async () => {
    sc.setCheckpointDir(tempDir());
    const rdd = sc.parallelize(['first', 'second'], 1).checkpoint({ jvm: 'String' });
    await rdd.count();
    const folder = rdd.getCheckpointFile().slice('file:'.length);
    truncateSync(join(folder, 'part-00000'), 12);
    expect(await fs(folder, 'cat', 'part-00000')).toMatchObject(failure('differs from its manifest: it has 12 bytes'));
  });

  test('gives the rows of Parquet as JSON, whose schema fs schema prints, and takes no text for it', async () => {
    const dir = tempDir({ text: 'PAR1,PAR2\n', 'z-packed': gzipSync('packed\n') });
    await sc
      .parallelize([{ id: 7, tags: ['a'] }], 1)
      .saveAsParquetFile(join(dir, 'rows'), { schema: 'id int, tags array<string>' });
    expect(await fs(dir, 'cat', '*')).toMatchObject({
      stdout: '{"id":7,"tags":["a"]}\nPAR1,PAR2\npacked\n',
      stderr: '',
    });
    expect(await fs(dir, 'schema', 'rows')).toMatchObject({ stdout: 'id int, tags array<string>\n', stderr: '' });
  });

  test('names a damaged file', async () => {
    const dir = tempDir({ 'cut.gz': gzipSync('text').subarray(0, 12) });
    const result = await fs(dir, 'cat', 'cut.gz');
    expect(result).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^kindling: CORRUPT_DATA: .*cut\.gz.*\n$/),
    });
  });

  test('ends quietly when piped into head', async () => {
    const dir = tempDir({ big: 'line\n'.repeat(1e6) });
    const result = await pipeline(dir, '(kindling fs cat big; echo $? >&2) | head -n 1');
    expect(result).toMatchObject({ stdout: 'line\n', stderr: '0\n' });
  });
});

describe('fs cp', () => {
  test('copies a directory byte for byte, and replaces one only with -f, leaving no old part', async () => {
    const dir = tempDir({ ...SAVED, 'backup/out/part-00009': 'old' });
    expect(await fs(dir, 'cp', 'out', 'backup')).toMatchObject(failure(/backup\/out already exists; -f replaces it/));
    expect(entriesOf(join(dir, 'backup/out'))).toEqual(['part-00009']);

    expect(await fs(dir, 'cp', '-f', 'out', 'backup')).toMatchObject({ status: 0, stderr: '' });
    expect(entriesOf(join(dir, 'backup'))).toEqual(['out']);
    expect(entriesOf(join(dir, 'backup/out'))).toEqual(['_SUCCESS', 'day=1', 'part-00000']);
    expect(readFileSync(join(dir, 'backup/out/day=1/part-00001.gz'))).toEqual(gzipSync('b\n'));
  });

  test('refuses to copy a directory onto itself, or two files to one name', async () => {
    const dir = tempDir({ 'a/x': '1', 'b/x': '2' });
    expect(await fs(dir, 'cp', '-f', 'a', '.')).toMatchObject(failure(/one holds the other/));
    expect(await fs(dir, 'cp', '*/x', 'c')).toMatchObject(failure(/Two sources would both be copied to .*c\/x/));
    expect(entriesOf(dir)).toEqual(['a', 'b']);
  });
});

test('fs mkdir makes a directory, and fs mv moves the matches of a glob into it, or none of them', async () => {
  const dir = tempDir({ 'in/a.csv': 'a', 'in/b.csv': 'b', 'taken/b.csv': 'old' });
  expect(await fs(dir, 'mv', 'in/*.csv', 'taken')).toMatchObject(failure(/b\.csv already exists; -f replaces it/));
  expect(await fs(dir, 'mkdir', 'done/[1]')).toMatchObject({ status: 0, stderr: '' });
  expect(await fs(dir, 'mv', 'in/*.csv', 'done/[1]')).toMatchObject({ status: 0, stderr: '' });
  expect([entriesOf(join(dir, 'in')), entriesOf(join(dir, 'done/[1]'))]).toEqual([[], ['a.csv', 'b.csv']]);
});

describe('fs rm', () => {
  test('removes nothing unless it can remove all', async () => {
    const dir = tempDir({ ...SAVED, 'a.txt': '', 'b.txt': '', 'keep.csv': '' });
    expect(await fs(dir, 'rm', 'a.txt', 'gone')).toMatchObject(failure(/^kindling: PATH_NOT_FOUND: .*gone\n$/));
    expect(await fs(dir, 'rm', 'a.txt', 'out')).toMatchObject(failure(/out is a directory; -r removes it/));
    expect(await fs(join(dir, 'out'), 'rm', '-r', './')).toMatchObject(failure(/holds the working directory/));
    expect(entriesOf(dir)).toEqual(['a.txt', 'b.txt', 'keep.csv', 'out']);

    expect(await fs(dir, 'rm', '-rf', '*.txt', 'out', 'gone')).toMatchObject({ status: 0, stderr: '' });
    expect(entriesOf(dir)).toEqual(['keep.csv']);
  });
});

test('splits shows the partitions that textFile makes', async () => {
  const dir = tempDir({ 'in/a.txt': 'line\n'.repeat(60), 'in/b.gz': gzipSync('x\n'.repeat(500)) });
  const { stdout } = await kindling(dir, ['splits', 'in', '--min-partitions', '3', '--json']);
  const splits = JSON.parse(stdout);
  expect(splits).toHaveLength(await sc.textFile(join(dir, 'in'), 3).getNumPartitions());
  const goal = Math.floor((300 + splits.at(-1).length) / 3);
  expect(splits).toMatchObject([
    { index: 0, path: `file:${dir}/in/a.txt`, start: 0, length: goal, hosts: [] },
    { start: goal, length: goal },
    { start: 2 * goal, length: 300 - 2 * goal },
    { index: 3, path: `file:${dir}/in/b.gz`, start: 0 },
  ]);
  const text = await kindling(dir, ['splits', 'in/a.txt', '--conf', 'fs.local.block.size=100']);
  expect(text.stdout).toMatch(/\n +2 +200 +100 {2}file:.*a\.txt\n3 splits of 1 file, 300 B\n$/);
});
