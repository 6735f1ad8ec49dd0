// The entry point of a worker beside a Spark executor.
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeValue, encodeValue } from '../../records/batch.js';
import { setFileRoot } from '../../closures/file-mapping.js';
import { disposeValues } from '../../closures/per-worker.js';
import { Channel } from '../channel.js';
import { setEngineFlags } from '../engine-tuning.js';
import { Executor } from '../executor.js';
import { reportFailure } from '../failure.js';
import { TaskGuard } from '../task-guard.js';
import { dieWithParent } from '../watchdog.js';
import { withDriverPaths } from './driver-paths.js';
import { JvmLink } from './jvm-link.js';
import type { DriverApi, TaskOrder, WorkerApi } from './protocol.js';
import { SparkPeers } from './spark-peers.js';
import { SparkTaskEnvironment } from './spark-task.js';

/** How long a task whose failure ends the job waits to be cancelled. Failing at once would make Spark retry it. */
const CANCEL_WAIT_MS = 5000;

let started: Promise<{ executor: Executor; peers: SparkPeers; root: string }>;
let running: SparkTaskEnvironment | undefined;

async function start(root: string, tempDirectory: string): typeof started {
  link.send({ kind: 'hello', pid: process.pid });
  setEngineFlags();
  await dieWithParent(process.ppid);
  setFileRoot(root);
  const { env, argv, ...settings } = await driver.call('settings');
  Object.assign(process.env, env);
  process.argv = argv;
  const peers = new SparkPeers(link, driver, tempDirectory);
  const executor = new Executor(
    { ...settings, tempDirectory },
    {
      fetchBlob: async (id) => running?.fetchBlob(id),
      log: (record) => driver.notify('log', record),
      bookTime: (rddId, durationMs) => driver.call('bookTime', rddId, durationMs),
      peers,
    },
  );
  return { executor, peers, root };
}

async function runTask({ taskId, job, ...task }: TaskOrder): Promise<void> {
  const environment = (running = new SparkTaskEnvironment(link));
  const { executor, root } = await started;
  const { outcome, isBroken } = await guard.watch(async () => ({
    outcome: await executor.run({ ...task, ...job }, environment),
    isBroken: false,
  }));
  environment.close();
  const results: Uint8Array[] = [];
  const about = { pid: process.pid, checksum: environment.checksum };
  if (outcome.kind === 'success') {
    const { result } = outcome;
    // Spark picks one attempt's result, and that attempt's additions must count.
    if (result) results.push(encodeValue(outcome));
    const rest = { ...outcome, result: undefined, ...(result && { accumulators: [], reads: undefined }) };
    driver.notify('report', taskId, { ...about, outcome: rest });
  } else if (!environment.signal.aborted) {
    const failure = withDriverPaths(outcome.failure, root);
    const endsJob = await driver.call('report', taskId, { ...about, outcome: { ...outcome, failure } });
    if (endsJob) await sleep(CANCEL_WAIT_MS, undefined, { signal: environment.signal }).catch(() => {});
  }
  running = undefined;
  link.send({ kind: 'done', hasFailed: outcome.kind === 'failure', isBroken }, results);
}

const api: WorkerApi = {
  disposeValues,
  forgetBlob: (id) => void started.then(({ executor }) => executor.blobs.forget(id)),
  dropBlocks: (ids) =>
    void started.then(({ executor: { cache }, peers }) => {
      cache.drop(ids);
      for (const id of ids) {
        cache.disk.remove(id);
        peers.report(id, 0, 0);
      }
    }),
  offerBlock: (id) => started.then(({ executor, peers }) => peers.offer(id, executor.cache)),
};

function die(error?: unknown): void {
  if (error) process.stderr.write(`${reportFailure(error).stack}\n`);
  try {
    process.kill(-process.pid, 'SIGKILL');
  } catch {
    // It leads no process group.
    process.exit(1);
  }
}

const driver = new Channel<WorkerApi, DriverApi>(api, (message) =>
  link.send({ kind: 'relay' }, [encodeValue(message)]),
);
const link = new JvmLink((frame) => {
  if (frame.kind === 'start') started = start(frame.root, frame.tempDirectory);
  else if (frame.kind === 'task') runTask(frame).catch(die);
  else if (frame.kind === 'cancel') running?.cancel();
  else void driver.receive(decodeValue(frame.parts[0]!));
}, die);
const guard = new TaskGuard({ awaitsAnswer: () => link.awaitsAnswer || driver.awaitsAnswer, die });
