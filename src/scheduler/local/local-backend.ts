import { rm } from 'node:fs/promises';
import { messageOf } from '../../common/errors.js';
import { DiskBlocks, diskBlocksDirectory } from '../../executor/cache/disk-blocks.js';
import type { DriverApi } from '../../executor/local/protocol.js';
import { shuffleDirectory } from '../../executor/shuffle/shuffle-files.js';
import { currentSurroundings } from '../../executor/local/surroundings.js';
import type { Backend, BackendSettings, BlockSummary, JobListener, JobPlan } from '../backend.js';
import { atExit } from '../at-exit.js';
import { disposeAtExit } from '../disposal.js';
import { createRunDirectory, removeDirectory } from '../run-directory.js';
import { Timetable } from '../timetable.js';
import { BlockTracker } from './block-tracker.js';
import { type Cluster, JobRun } from './job-run.js';
import { defaultWorkerMemory } from './machine.js';
import { Reaper } from './reaper.js';
import { ShuffleStatus } from './shuffle-status.js';
import { WorkerPool } from './worker-pool.js';
import { WorkerProcess } from './worker-process.js';

/** Most jobs have at least this many tasks; more workers start when tasks wait. */
const WARM_WORKERS = 2;

/** Runs jobs in worker processes on this machine. */
export class LocalBackend implements Backend, Cluster {
  readonly parallelism: number;
  readonly settings: BackendSettings;
  readonly pool: WorkerPool;
  readonly blocks = new BlockTracker();
  private readonly timetable = new Timetable();
  private readonly shuffles = new Map<number, ShuffleStatus>();
  private readonly runningJobs = new Set<JobPlan>();
  private opened: { directory: string; reaper: Reaper | undefined; cancelAtExit(): void } | undefined;

  constructor(settings: BackendSettings, workers: number) {
    this.settings = settings;
    this.parallelism = workers;
    this.pool = new WorkerPool(workers, (name) => this.startWorker(name));
  }

  get directory(): string {
    if (!this.opened) {
      const directory = createRunDirectory(this.settings.tempDir);
      const reaper = Reaper.start(directory);
      const cancelAtExit = atExit(() => {
        const askers = this.pool.workers.map(
          ({ channel }) =>
            (receipt: string) =>
              channel.notify('disposeValues', receipt),
        );
        disposeAtExit(askers, directory);
        this.pool.killAll();
        removeDirectory(directory);
        void reaper?.dismiss();
      });
      this.opened = { directory, reaper, cancelAtExit };
    }
    return this.opened.directory;
  }

  warmUp(): void {
    this.pool.grow(WARM_WORKERS);
  }

  async runJob(plan: JobPlan, listener: JobListener): Promise<void> {
    const surroundings = currentSurroundings();
    for (const worker of this.pool.workers) worker.follow(surroundings);
    this.runningJobs.add(plan);
    try {
      await new JobRun(plan, listener, this).run();
    } finally {
      this.runningJobs.delete(plan);
    }
  }

  /** Workers see all that the driver does. */
  checkReachable(): void {}

  shuffle(shuffleId: number): ShuffleStatus {
    if (!this.shuffles.has(shuffleId)) this.shuffles.set(shuffleId, new ShuffleStatus());
    return this.shuffles.get(shuffleId)!;
  }

  releaseShuffle(shuffleId: number): void {
    if (!this.shuffles.delete(shuffleId) || !this.opened) return;
    // Whatever this leaves goes with the run's folder.
    rm(shuffleDirectory(this.directory, shuffleId), { recursive: true, force: true }).catch(() => {});
  }

  releaseBlob(id: string): void {
    for (const { channel } of this.pool.workers) channel.notify('forgetBlob', id);
  }

  dropBlocks(rddId: number): void {
    this.dropBlockIds(this.blocks.blocksOf(rddId));
    this.blocks.forgetVersions(rddId);
    if (this.opened) removeDirectory(diskBlocksDirectory(this.directory, rddId));
  }

  dropBlockIds(blocks: readonly string[]): void {
    if (blocks.length === 0) return;
    this.blocks.forget(blocks);
    const disk = new DiskBlocks(this.directory);
    for (const block of blocks) disk.remove(block);
    for (const { channel } of this.pool.workers) channel.notify('dropBlocks', blocks);
  }

  describeBlocks(rddId: number): BlockSummary {
    return this.blocks.summarize(rddId);
  }

  disposeValues(): Promise<string[]>[] {
    return this.pool.workers.map((worker) => worker.disposeValues());
  }

  async stop(): Promise<void> {
    await this.pool.stop();
    if (!this.opened) return;
    const { directory, reaper, cancelAtExit } = this.opened;
    removeDirectory(directory);
    cancelAtExit();
    this.opened = undefined;
    await reaper?.dismiss();
  }

  private startWorker(name: string): WorkerProcess {
    const { conf, workerMemory = defaultWorkerMemory(this.parallelism), log } = this.settings;
    const api: DriverApi = {
      fetchBlob: (id) => [...this.runningJobs].find(({ blobs }) => blobs.has(id))?.blobs.get(id),
      log: (record) => log.write(record),
      bookTime: this.timetable.book,
      reportBlock: (id, memoryBytes, diskBytes) => this.blocks.note(id, worker, { memoryBytes, diskBytes }),
      fetchBlock: (id, path) => this.fetchBlock(id, path, worker),
      replicateBlock: (id, level, path) => this.replicateBlock(id, level, path, worker),
    };
    const worker: WorkerProcess = new WorkerProcess(
      name,
      { conf, memoryBytes: workerMemory, tempDirectory: this.directory },
      api,
      this.opened!.reaper,
    );
    log.debug(`Started ${name}, process ${worker.pid}`);
    return worker;
  }

  private async fetchBlock(id: string, path: string, asker: WorkerProcess): Promise<boolean> {
    for (const holder of this.blocks.holdersOf(id)) {
      // If the holder dies or cannot encode the block, the asker computes it.
      if (holder !== asker && (await holder.channel.call('exportBlock', id, path).catch(() => false))) return true;
    }
    return false;
  }

  private async replicateBlock(id: string, level: string, path: string, owner: WorkerProcess): Promise<void> {
    this.pool.grow(2);
    const { workers } = this.pool;
    const peer = workers[(workers.indexOf(owner) + 1) % workers.length];
    const failure =
      peer && peer !== owner
        ? await peer.channel.call('importBlock', id, level, path).catch((error: unknown) => error)
        : 'there is no other worker';
    if (failure) this.settings.log.warn(`Block ${id} has no second copy: ${messageOf(failure)}`, 'no second copy');
  }
}
