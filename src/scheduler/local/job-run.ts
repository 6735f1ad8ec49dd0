import { once, setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { KindlingError } from '../../common/errors.js';
import type { LostMapOutput } from '../../executor/local/protocol.js';
import { mapOutputPath } from '../../executor/shuffle/shuffle-files.js';
import { type BackendSettings, derivedCachesOf, type JobListener, type JobPlan, type StagePlan } from '../backend.js';
import type { BlockTracker } from './block-tracker.js';
import type { ShuffleStatus } from './shuffle-status.js';
import { type StageContext, StageRun } from './stage-run.js';
import type { WorkerPool } from './worker-pool.js';

/** What the jobs of one backend share. */
export interface Cluster {
  readonly settings: BackendSettings;
  readonly pool: WorkerPool;
  readonly blocks: BlockTracker;
  readonly directory: string;
  shuffle(shuffleId: number): ShuffleStatus;
  dropBlockIds(blocks: readonly string[]): void;
}

type Progress = Pick<ShuffleStatus, 'done' | 'inputVersions'>;

/** Runs one job: each stage once its parents are whole, and again for whatever is lost. */
export class JobRun {
  private readonly job: JobPlan;
  private readonly listener: JobListener;
  private readonly cluster: Cluster;
  private readonly stages: Map<number, StagePlan>;
  private readonly controller = new AbortController();
  private readonly aborted: Promise<unknown>;
  private readonly attempts = new Map<StagePlan, StageContext['attempts']>();
  private readonly losses = new Map<string, number>();

  constructor(job: JobPlan, listener: JobListener, cluster: Cluster) {
    this.job = job;
    this.listener = listener;
    this.cluster = cluster;
    this.stages = new Map(job.stages.map((stage) => [stage.stageId, stage]));
    setMaxListeners(0, this.controller.signal);
    this.aborted = once(this.controller.signal, 'abort');
  }

  async run(): Promise<void> {
    const cancel = (): void => this.controller.abort(this.listener.signal.reason);
    this.listener.signal.addEventListener('abort', cancel);
    try {
      if (this.listener.signal.aborted) cancel();
      await this.complete(this.job.stages.at(-1)!, { done: new Set(), inputVersions: '' });
      this.controller.signal.throwIfAborted();
    } finally {
      this.listener.signal.removeEventListener('abort', cancel);
    }
  }

  /** Returns when the stage is whole or the job has been aborted. */
  private async complete(stage: StagePlan, progress: Progress): Promise<void> {
    const { signal } = this.controller;
    const parents = stage.parents.map((id) => this.stages.get(id)!);
    const inputVersions = (): string => parents.map((parent) => this.statusOf(parent).version).join();
    // Waiting first keeps the stack flat along a chain of stages.
    await Promise.resolve();
    while (!signal.aborted && stage.tasks.length > 0) {
      await Promise.all(parents.map((parent) => this.completeShuffle(parent)));
      // If a shuffle was written anew, records may have moved between partitions: old and new results must not be mixed.
      const hasChanged = progress.inputVersions !== inputVersions();
      this.dropOutdatedBlocks(stage, parents, hasChanged && progress.done.size > 0);
      if (hasChanged) progress.done.clear();
      progress.inputVersions = inputVersions();
      const tasks = stage.tasks.filter(({ partition }) => !progress.done.has(partition));
      if (tasks.length > 0 && !signal.aborted)
        await new StageRun(this.contextOf(stage, parents, progress), this.cluster.blocks).run(tasks, this.cluster.pool);
      if (progress.done.size === stage.tasks.length && progress.inputVersions === inputVersions()) return;
    }
  }

  private dropOutdatedBlocks(stage: StagePlan, parents: readonly StagePlan[], areAllOutdated: boolean): void {
    const { blocks } = this.cluster;
    for (const { id } of derivedCachesOf(stage)) {
      const outdated = parents.filter((parent) =>
        blocks.isOutdated(id, parent.writes!.shuffleId, this.statusOf(parent).version),
      );
      if (areAllOutdated || outdated.length > 0) this.cluster.dropBlockIds(blocks.blocksOf(id));
    }
  }

  private async completeShuffle(stage: StagePlan): Promise<void> {
    const status = this.statusOf(stage);
    while (!this.controller.signal.aborted && (status.computing || status.done.size < stage.tasks.length)) {
      if (status.computing) await Promise.race([status.computing, this.aborted]);
      else await (status.computing = this.complete(stage, status).finally(() => (status.computing = undefined)));
    }
  }

  private contextOf(stage: StagePlan, parents: readonly StagePlan[], progress: Progress): StageContext {
    const { job, listener, controller } = this;
    const { maxTaskAttempts, log } = this.cluster.settings;
    if (!this.attempts.has(stage)) this.attempts.set(stage, new Map());
    return {
      job,
      stage,
      mapCounts: Object.fromEntries(parents.map(({ writes, tasks }) => [writes!.shuffleId, tasks.length])),
      sourcesOf: ({ reads }) =>
        reads.map((read) => ({ ...read, maps: this.cluster.shuffle(read.shuffleId).mapsFor(read.reducer) })),
      attempts: this.attempts.get(stage)!,
      maxTaskAttempts,
      signal: controller.signal,
      emit: listener.emit,
      log,
      onSuccess: (partition, success, written) => {
        if (stage.writes) this.statusOf(stage).add(partition, written!);
        progress.done.add(partition);
        listener.taskSucceeded(stage, partition, success);
      },
      onLost: (lost) =>
        this.noteLoss(
          lost,
          parents.find(({ writes }) => writes!.shuffleId === lost.shuffleId)!,
        ),
      fail: (error) => controller.abort(error),
    };
  }

  private noteLoss({ shuffleId, map }: LostMapOutput, stage: StagePlan): void {
    const { directory, settings } = this.cluster;
    const { done } = this.statusOf(stage);
    if (!done.delete(map)) return;
    settings.log.warn(
      `The shuffle output of stage ${stage.stageId} (${stage.name}), partition ${map}, is missing or damaged; computing it again`,
    );
    // Whatever removed one file has probably removed others.
    for (const other of done) if (!existsSync(mapOutputPath(directory, shuffleId, other))) done.delete(other);
    const losses = (this.losses.get(`${shuffleId} ${map}`) ?? 0) + 1;
    this.losses.set(`${shuffleId} ${map}`, losses);
    if (losses <= settings.maxTaskAttempts) return;
    const message = `The shuffle output of stage ${stage.stageId} (${stage.name}), partition ${map}, was lost after each of ${losses} attempts. Check the disk under tempDir, ${settings.tempDir}`;
    throw new KindlingError('TASK_FAILED', message, { stage: stage.stageId, partition: map });
  }

  private statusOf(stage: StagePlan): ShuffleStatus {
    return this.cluster.shuffle(stage.writes!.shuffleId);
  }
}
