import { codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { TaskSuccess } from '../../executor/environment.js';
import type { LocalTask, LostMapOutput } from '../../executor/local/protocol.js';
import type { MapOutput } from '../../executor/shuffle/shuffle-files.js';
import type { JobPlan, StagePlan, TaskPlan } from '../backend.js';
import type { Emit, Events } from '../events.js';
import { isRetryable, taskError } from '../task-errors.js';
import type { BlockTracker } from './block-tracker.js';
import { LOCALITY_WAIT_MS, TaskQueue } from './task-queue.js';
import type { Assignment, TaskSource, WorkerPool } from './worker-pool.js';
import type { WorkerProcess } from './worker-process.js';

/** A stage's place in its job. The counts last from one round of its tasks to the next. */
export interface StageContext {
  readonly job: JobPlan;
  readonly stage: StagePlan;
  readonly mapCounts: LocalTask['mapCounts'];
  readonly attempts: Map<number, { started: number; failed: number }>;
  readonly maxTaskAttempts: number;
  readonly signal: AbortSignal;
  readonly emit: Emit;
  readonly log: Logger;
  sourcesOf(task: TaskPlan): LocalTask['sources'];
  onSuccess(partition: number, success: TaskSuccess, written: MapOutput | undefined): void;
  onLost(lost: LostMapOutput): void;
  /** Aborts `signal`. */
  fail(error: unknown): void;
}

/** One round of a stage's tasks, with their retries. It ends early if one finds its input lost. */
export class StageRun implements TaskSource {
  private readonly context: StageContext;
  private readonly blocks: BlockTracker;
  private readonly queue: TaskQueue;
  private running = 0;
  private hasLostInput = false;
  private finish = (): void => {};

  constructor(context: StageContext, blocks: BlockTracker) {
    this.context = context;
    this.blocks = blocks;
    this.queue = new TaskQueue(blocks, context.job.jobId);
  }

  get waiting(): number {
    return this.queue.length;
  }

  /** Fulfilled when none of the tasks is running, whatever became of them. */
  async run(tasks: readonly TaskPlan[], pool: WorkerPool): Promise<void> {
    const { job, stage, signal, emit } = this.context;
    const ids = { jobId: job.jobId, stageId: stage.stageId };
    const abandon = (): void => this.stopEarly();
    for (const task of tasks) this.queue.push(task);
    emit('stageStart', { ...ids, time: Date.now(), name: stage.name, numTasks: tasks.length });
    const retrier = setInterval(() => pool.dispatch(), LOCALITY_WAIT_MS / 3);
    signal.addEventListener('abort', abandon);
    try {
      await new Promise<void>((resolve) => {
        this.finish = resolve;
        if (signal.aborted) this.stopEarly();
        else pool.add(this);
      });
    } finally {
      clearInterval(retrier);
      signal.removeEventListener('abort', abandon);
      pool.remove(this);
    }
    const isCancelled = codeOf(signal.reason) === 'CANCELLED';
    emit('stageEnd', {
      ...ids,
      time: Date.now(),
      status: isCancelled ? 'cancelled' : signal.aborted || this.hasLostInput ? 'failed' : 'succeeded',
    });
  }

  offer(worker: WorkerProcess, anyTask: boolean): Assignment | undefined {
    const task = this.queue.take(worker, anyTask);
    if (!task) return undefined;
    this.running++;
    const release = this.blocks.claim(task.blocks, this.context.job.jobId);
    return async () => {
      await this.attempt(task, worker).catch((error: unknown) => this.context.fail(error));
      release();
      if (--this.running === 0 && this.queue.length === 0) this.finish();
    };
  }

  private async attempt(task: TaskPlan, worker: WorkerProcess): Promise<void> {
    const { job, stage, mapCounts, attempts, maxTaskAttempts, signal, emit, log } = this.context;
    const { partition } = task;
    const { stageId, codeBlob, writes } = stage;
    const counts = attempts.get(partition) ?? { started: 0, failed: 0 };
    attempts.set(partition, counts);
    const attempt = counts.started++;
    const identity = { jobId: job.jobId, stageId, partition, attempt, worker: worker.name, pid: worker.pid };
    const started = Date.now();

    const description = {
      stageId,
      codeBlob,
      partition,
      attempt,
      setupBlobs: job.setup.blobs,
      logLevel: job.logLevel,
      watchesReads: job.watchesReads,
      mapCounts,
      sources: this.context.sourcesOf(task),
      writes,
    };
    const running = worker.run(description, signal);
    emit('taskStart', { ...identity, time: started });
    const { outcome, written, lost } = await running;
    const end = (details: Pick<Events['taskEnd'], 'status' | 'error'>): void =>
      emit('taskEnd', {
        ...identity,
        ...details,
        time: Date.now(),
        durationMs: Date.now() - started,
        metrics: outcome.metrics,
      });

    if (outcome.kind === 'success' && !lost) {
      end({ status: 'succeeded' });
      return this.context.onSuccess(partition, outcome, written);
    }
    if (signal.aborted) return end({ status: 'cancelled' });
    if (lost || outcome.kind === 'success') {
      // Not this task's fault, so it does not use up an attempt.
      end({ status: 'failed' });
      this.hasLostInput = true;
      this.stopEarly();
      return this.context.onLost(lost!);
    }
    const error = taskError(outcome.failure, stage, partition, ++counts.failed);
    end({ status: 'failed', error });
    if (!isRetryable(outcome.failure) || counts.failed >= maxTaskAttempts) throw error;
    log.info(`Retrying. ${messageOf(error)}`);
    if (!this.hasLostInput && !signal.aborted) this.queue.push(task);
  }

  private stopEarly(): void {
    this.queue.clear();
    if (this.running === 0) this.finish();
  }
}
