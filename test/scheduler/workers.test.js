import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { StorageLevel } from 'kindling-rdd';
import { describe, expect, test } from 'vitest';
import { callLog, killWorker } from '../recovery/helpers.js';
import {
  failureOf,
  isProcessAlive,
  namesIn,
  recordEvents,
  start,
  startNode,
  tempDir,
  tempProject,
  testContext,
  until,
} from '../support/index.js';

/** A program with `sc` in scope, whose tempDir is the folder `temp`. */
function program(body) {
  const dir = tempProject({
    'job.mjs': `import { Context } from 'kindling-rdd';
      const sc = new Context({ master: 'local', tempDir: 'temp' });
      ${body}`,
  });
  return { dir, temp: join(dir, 'temp'), run: () => startNode(['job.mjs'], { cwd: dir }) };
}

test('workers are reused and replaced, each runs onWorkerStart once, and stop leaves nothing', async () => {
  const temp = tempDir();
  const sc = testContext({ tempDir: temp });
  const { note, take } = callLog();
  sc.onWorkerStart(() => void (globalThis.setUpIn = note(process.pid)));
  const pids = async () =>
    [...new Set(await sc.runJob(sc.range(0, 6, 1, 6), () => globalThis.setUpIn))].sort((a, b) => a - b);
  const first = await pids();
  expect(first).toHaveLength(2);
  expect(await pids()).toEqual(first);
  expect(take()).toEqual(first);

  await killWorker(first[0]);
  const second = await pids();
  expect(second.filter((pid) => first.includes(pid))).toEqual([first[1]]);
  expect(take()).toEqual(second.filter((pid) => pid !== first[1]));

  expect(namesIn(temp)).toHaveLength(1);
  const running = failureOf(sc.range(0, 1e12).count());
  await sc.stop();
  expect([(await running).code, namesIn(temp), second.filter(isProcessAlive)]).toEqual(['CANCELLED', [], []]);
  expect((await failureOf(sc.range(0, 1).count())).code).toBe('CANCELLED');
});

test('running workers follow the environment and working directory of the driver, and keep their own variables', async () => {
  const { dir, run } = program(`
    Object.assign(process.env, { GONE: 'early', TZ: 'UTC' });
    sc.onWorkerStart(() => void (process.env.OWN = 'kept'));
    const look = () => [process.env.GONE, process.env.LATE, process.env.OWN, new Date(0).getHours(), process.cwd()];
    console.log(JSON.stringify(await sc.runJob(sc.range(0, 1), look)));
    Object.assign(process.env, { LATE: 'late', TZ: 'Asia/Tokyo' });
    delete process.env.GONE;
    process.chdir('temp');
    console.log(JSON.stringify(await sc.runJob(sc.range(0, 1), look)));`);
  expect((await run()).stdout.trim().split('\n').map(JSON.parse)).toEqual([
    [['early', null, 'kept', 0, dir]],
    [[null, 'late', 'kept', 9, join(dir, 'temp')]],
  ]);
});

describe('the end of a program', () => {
  test.each([
    ['never calls stop', '', 0],
    ['throws', 'throw new Error("boom");', 1],
  ])('one that %s exits, with no worker or file left', async (_, ending, expected) => {
    const { temp, run } = program(`
      console.log(await sc.range(0, 2).map((n) => [n, process.pid]).partitionBy(2).values().reduce((a) => a));
      ${ending}`);
    const { status, stdout } = await run();
    expect([status, namesIn(temp)]).toEqual([expected, []]);
    expect(Number(stdout)).toBeGreaterThan(0);
    await until(() => !isProcessAlive(Number(stdout)));
  });

  test.each([
    ['in an endless loop', 'for (;;);'],
    ['waiting', 'return new Promise(() => {});'],
  ])('a worker that is %s dies with a driver that gets SIGKILL, and removes its files', async (_, work) => {
    const { temp, run } = program(`await sc.runJob(sc.range(0, 1), () => { console.log(process.pid); ${work} });`);
    const running = run();
    const pid = Number(await until(() => running.output.stdout));
    expect(namesIn(temp)).toHaveLength(1);
    running.child.kill('SIGKILL');
    await until(() => !isProcessAlive(pid));
    expect(namesIn(temp)).toEqual([]);
  });

  test('the next run removes the folder of one that was killed with no worker alive', async () => {
    // With no `rm` on its path, the reaper leaves the folder too.
    const { temp, run } = program(`
      process.env.PATH = process.cwd();
      const [pid] = await sc.runJob(sc.range(0, 1), () => process.pid);
      process.kill(pid, 'SIGKILL');
      process.kill(process.pid, 'SIGKILL');`);
    await run();
    const [left] = namesIn(temp);
    expect(left).toMatch(/^kindling-/);
    mkdirSync(join(temp, 'not-ours'));
    await testContext({ master: 'local', tempDir: temp }).range(0, 1).count();
    await until(() => !namesIn(temp).includes(left));
    expect(namesIn(temp)).toContain('not-ours');
  });
});

test.skipIf(process.platform === 'win32')(
  'a worker that cannot be started fails the job, and a later job runs',
  async () => {
    const { dir } = program(`
    const { closeSync, openSync } = await import('node:fs');
    process.kill((await sc.runJob(sc.range(0, 1), () => process.pid))[0], 'SIGKILL');
    const files = [];
    const hoard = () => { try { for (;;) files.push(openSync('job.mjs')); } catch {} };
    sc.on('taskEnd', hoard).on('stageStart', hoard);
    console.log(await sc.range(0, 1).count().catch((error) => error.message));
    sc.off('taskEnd', hoard).off('stageStart', hoard);
    files.forEach((fd) => closeSync(fd));
    console.log(await sc.range(0, 3).count());`);
    const { stdout } = await start('sh', ['-c', 'ulimit -n 200; exec "$0" job.mjs', process.execPath], { cwd: dir });
    expect(stdout).toMatch(/could not be started: .*EMFILE\n3\n$/);
  },
);

describe('a full disk', () => {
  test('the error names tempDir or the output, and the task is not retried', async () => {
    const [temp, out] = [tempDir(), tempDir()];
    const sc = testContext({ master: 'local', tempDir: temp });
    sc.setCheckpointDir(out);
    sc.onWorkerStart(() => {
      process.getBuiltinModule('node:fs').writeFileSync = () => {
        throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
      };
      process.getBuiltinModule('node:module').syncBuiltinESMExports();
    });
    const starts = recordEvents(sc, 'taskStart');
    const pairs = () => sc.parallelize([[1, 1]], 1);
    for (const [job, place] of [
      [() => pairs().partitionBy(1).count(), `${temp}/.* in tempDir`],
      [() => pairs().persist(StorageLevel.DISK_ONLY).count(), `${temp}/.* in tempDir`],
      [() => pairs().saveAsTextFile(join(out, 'saved')), `file:${out}/saved/part-00000`],
      [() => pairs().checkpoint().count(), `${sc.getCheckpointDir()}/rdd-\\d+/part-00000`],
    ]) {
      const { code, message } = await failureOf(job);
      expect([code, message]).toEqual([
        'LIMIT_EXCEEDED',
        expect.stringMatching(`Cannot write ${place}: the disk is full`),
      ]);
    }
    expect(starts).toHaveLength(4);
  });

  test.skipIf(process.platform === 'win32')('so does a real limit on file sizes', async () => {
    const { dir, temp } = program(`await sc.range(0, 1e6).map((n) => [n, n]).partitionBy(1).count();`);
    const { status, stderr } = await start('sh', ['-c', 'ulimit -f 64; exec "$0" job.mjs', process.execPath], {
      cwd: dir,
    });
    expect(stderr).toMatch(/in tempDir: the file would pass the limit on file sizes/);
    expect([status, namesIn(temp)]).toEqual([1, []]);
  });
});
