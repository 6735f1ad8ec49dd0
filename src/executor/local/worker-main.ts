// What a local worker process does.
import { rmSync, writeFileSync } from 'node:fs';
import { disposeValues } from '../../closures/per-worker.js';
// oxlint-disable-next-line import/default -- it is the whole of a CommonJS file
import codeCache from '../../common/code-cache.cjs';
import { storageLevelNamed } from '../../rdd/storage-level.js';
import { readChunks, withTransferFile, writeChunks } from '../cache/disk-blocks.js';
import { Channel } from '../channel.js';
import type { BlockPeers } from '../environment.js';
import { Executor } from '../executor.js';
import { reportFailure } from '../failure.js';
import { TaskGuard } from '../task-guard.js';
import { dieWithParent } from '../watchdog.js';
import { LocalTaskEnvironment } from './local-task.js';
import type { DriverApi, WorkerApi } from './protocol.js';
import { applyChange } from './surroundings.js';

let driver: Channel<WorkerApi, DriverApi>;
let guard: TaskGuard;
let executor: Executor;
let watching = Promise.resolve();
let running: LocalTaskEnvironment | undefined;

const printedSoFar = () => ({ stdout: process.stdout.bytesWritten, stderr: process.stderr.bytesWritten });

const api: WorkerApi = {
  start(settings, { pid, argv, isReaped }) {
    process.argv = argv;
    if (!isReaped) watching = dieWithParent(pid, settings.tempDirectory);
    executor = new Executor(settings, {
      fetchBlob: (id) => driver.call('fetchBlob', id),
      log: (record) => driver.notify('log', record),
      bookTime: (rddId, durationMs) => driver.call('bookTime', rddId, durationMs),
      peers,
    });
  },

  async runTask(task) {
    const environment = (running = new LocalTaskEnvironment(executor, task));
    const report = await guard.watch(() => watching.then(() => environment.run()));
    running = undefined;
    codeCache.saveCompiledCode();
    return { ...report, printed: printedSoFar() };
  },

  async disposeValues(receipt) {
    const problems = await disposeValues();
    if (receipt) writeFileSync(receipt, '');
    return { problems, printed: printedSoFar() };
  },

  changeSurroundings: applyChange,
  cancelTask: () => running?.cancel(),
  forgetBlob: (id) => executor.blobs.forget(id),
  dropBlocks: (ids) => executor.cache.drop(ids),
  exportBlock: (id, path) => executor.cache.exportTo(path, id),
  importBlock: (id, level, path) => executor.cache.acceptReplica(id, storageLevelNamed(level)!, () => readChunks(path)),
};

const peers: BlockPeers = {
  fetch: (id) =>
    withTransferFile(executor.tempDirectory, async (path) =>
      (await driver.call('fetchBlock', id, path)) ? readChunks(path) : undefined,
    ),
  replicate: (id, level, chunks) =>
    withTransferFile(executor.tempDirectory, (path) => {
      writeChunks(path, chunks);
      return driver.call('replicateBlock', id, level, path);
    }),
  report: (id, memoryBytes, diskBytes) => driver.notify('reportBlock', id, memoryBytes, diskBytes),
};

export function serveDriver(): void {
  // The channel is ours alone: a package that finds `process.send` would talk to the driver.
  const send = process.send!.bind(process);
  process.send = undefined;
  driver = new Channel(api, (message) => send(message, undefined, undefined, () => {}));
  process.on('message', (message) => void driver.receive(message));
  process.on('disconnect', () => {
    try {
      // The driver was killed, so it could not do this itself.
      rmSync(executor.tempDirectory, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL');
    }
  });
  process.channel!.unref();
  guard = new TaskGuard({
    awaitsAnswer: () => driver.awaitsAnswer,
    die(error) {
      process.stderr.write(`${reportFailure(error).stack}\n`);
      process.exit(1);
    },
  });
}
