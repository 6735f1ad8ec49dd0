import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { entriesOf, jobOf, kindling, printed, runJob } from '../../cli/command.js';
import { isProcessAlive, tempDir, until } from '../../support/index.js';

test.each([
  ['an endless loop', 'for (;;);'],
  ['an endless retry', 'for (;;) await sc.range(0, 1e15).count().catch(() => {});'],
])('--timeout ends a driver that is stuck in %s', async (_, body) => {
  const run = runJob(body, ['--timeout', '1s']);
  expect(await run).toMatchObject({ status: 124, stderr: 'kindling: CANCELLED: Timed out after 1 s\n' });
  expect(run.summary()).toMatchObject({ status: 'cancelled' });
});

test('--timeout kills a driver that is blocked in a system call', async () => {
  const body = `process.getBuiltinModule('child_process').execFileSync('mkfifo', ['pipe']);
    process.getBuiltinModule('fs').readFileSync('pipe');`;
  const result = await runJob(body, ['--timeout', '2s']);
  expect(result).toMatchObject({ signal: 'SIGKILL', stderr: expect.stringContaining('blocked in a system call') });
});

test('a timer that the job leaves running ends with a warning', async () => {
  const run = runJob('setInterval(() => {}, 1000);');
  expect(await run).toMatchObject({ status: 0, stderr: expect.stringContaining('left a timer, a socket') });
  expect(run.summary().warnings).toHaveLength(1);
});

test('an action that the job does not await is finished, and so is what follows it', async () => {
  const run = runJob("sc.range(0, 3).count().then((count) => sc.parallelize([count]).saveAsTextFile('out'));");
  expect(await run).toMatchObject({ status: 0, stderr: '' });
  expect(entriesOf(join(run.dir, 'out'))).toEqual(['_SUCCESS', 'part-00000']);
});

test('all output reaches a reader that is slow to start', async () => {
  const run = runJob("process.stdout.write('x'.repeat(5e6)); console.error('returned');");
  run.child.stdout.pause();
  await printed(run, /returned/, 'stderr');
  await sleep(3500);
  run.child.stdout.resume();
  const { status, stdout, stderr } = await run;
  expect([status, stdout.length, stderr]).toEqual([0, 5e6, 'returned\n']);
});

test.runIf(existsSync('/dev/full'))('output that cannot be written fails the run', async () => {
  const full = openSync('/dev/full', 'w');
  const result = await runJob("console.log('lost');", [], { stdio: ['ignore', full, 'pipe'] });
  closeSync(full);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('stdout: the disk is full') });
});

test('the run after a killed one clears its temporary files and its staging', async () => {
  const body = `await sc.range(0, 1).map((n) => {
    if (args[0] === 'hang') { console.log('busy', process.pid); for (;;); }
    return n;
  }).saveAsTextFile('out');`;
  const killed = runJob(body, ['--', 'hang']);
  const { dir } = killed;
  const worker = Number((await printed(killed, /busy (\d+)/))[1]);
  // As in a power cut, nothing is left that could clear the folder.
  const { pid } = killed.child;
  killed.child.kill('SIGSTOP');
  for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').match(/\d+/g))
    process.kill(Number(child), 'SIGKILL');
  killed.child.kill('SIGKILL');
  await killed;
  await until(() => !isProcessAlive(worker));
  expect(entriesOf(join(dir, 'tmp'))).toHaveLength(1);

  expect(await runJob('', [], { dir })).toMatchObject({ status: 0, stderr: '' });
  expect(entriesOf(join(dir, 'tmp'))).toEqual([]);
  expect(entriesOf(join(dir, 'out'))).toEqual(['_SUCCESS', 'part-00000']);
});

test('SIGHUP exits 129', async () => {
  const run = runJob("console.log('started'); await new Promise(() => setInterval(() => {}, 1000));");
  await printed(run, /started/);
  run.child.kill('SIGHUP');
  expect((await run).status).toBe(129);
});

test('lines that tasks print in pieces stay whole', async () => {
  const body = `await sc.range(0, 400, 1, 4).foreach(async (n) => {
    process.stdout.write(n + ' is ');
    await new Promise(setImmediate);
    process.stdout.write(n + '\\n');
  });`;
  const { stdout } = await runJob(body, ['--master', 'local[2]']);
  expect(stdout.trimEnd().split('\n').sort()).toEqual(Array.from({ length: 400 }, (_, n) => `${n} is ${n}`).sort());
});

test.each([
  ['job.ts', '{ "type": "module" }'],
  ['job.ts', '{ "type": "commonjs" }'],
  ['job.cts', '{ "type": "module" }'],
  ['job.mts', '{}'],
])('%s under %s uses the tsconfig beside it, from any directory', async (name, manifest) => {
  const body = `console.log(await sc.parallelize([1]).map((n: number) => triple(n) + kindling.TaskContext.get()!.partitionId).persist(kindling.StorageLevel.DISK_ONLY).sum());`;
  const dir = tempDir({
    'package.json': manifest,
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    'lib/maths.ts': 'export const triple = (n: number): number => n * 3;',
    'node_modules/kindling-rdd/package.json': '{ "main": "index.js" }',
    'node_modules/kindling-rdd/index.js': 'throw new Error("the other copy");',
    [name]: `import * as kindling from 'kindling-rdd';\nimport { triple } from '@lib/maths';\n${jobOf(body)}`,
  });
  const result = await kindling(tempDir(), ['run', join(dir, name), '--master', 'local']);
  expect(result).toMatchObject({ status: 0, stdout: '3\n', stderr: '' });
});
