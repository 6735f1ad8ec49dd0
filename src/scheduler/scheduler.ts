// oxlint-disable-next-line import/default -- it is the whole of a CommonJS file
import codeCache from '../common/code-cache.cjs';
import { codeOf, invalidArgument, KindlingError, showValue } from '../common/errors.js';
import { collectGarbage } from '../common/garbage.js';
import type { Logger } from '../common/log.js';
import { packCode } from '../executor/stage-program.js';
import { sinksAmong } from '../rdd/bad-records/sinks.js';
import { describeCallSite } from '../rdd/describing/call-site.js';
import type { JobOptions, PartitionAction } from '../rdd/driver.js';
import { resolvedOf, resolveLineage, stateOf } from '../rdd/lineage.js';
import { keepingEffects } from '../rdd/planning/planning-pass.js';
import type { RDD } from '../rdd/rdd.js';
import { StorageLevel } from '../rdd/storage-level.js';
import { decodeValue } from '../records/batch.js';
import type { Captured } from '../closures/captured.js';
import type { Attachment } from '../closures/snapshot.js';
import { AccumulatorTotals, JobUpdates } from './accumulator-totals.js';
import type { Backend, JobListener, JobPlan } from './backend.js';
import { JobSkips } from './bad-records/job-skips.js';
import type { BadRecordLedger } from './bad-records/ledger.js';
import type { Emit } from './events.js';
import type { JobLabels } from './job-groups.js';
import { JoinFilters } from './join-filters.js';
import { type PlannedStage, Planner } from './planner.js';
import { ReadLedger } from './read-ledger.js';
import { UndefinedKeys } from './undefined-keys.js';

type LabelledJob = JobOptions & { readonly labels: JobLabels };

/** A driver allocates little, so without help it might never notice that an RDD, and so its files, can go. */
const SHUFFLES_PER_COLLECTION = 32;

/** Turns an action into a plan, has the backend run it, and gathers the results. */
export class Scheduler {
  readonly accumulators = new AccumulatorTotals();
  readonly setups: Captured<() => unknown>[] = [];
  readonly reads = new ReadLedger();
  readonly badRecords: BadRecordLedger;
  private readonly backend: Backend;
  private readonly log: Logger;
  private readonly emit: Emit;
  private readonly planner = new Planner((dependency) => {
    this.shufflesSinceCollection++;
    this.cleanUps.register(dependency, this.shuffleCleanUp(dependency.shuffleId));
  });
  private readonly joinFilters = new JoinFilters();
  private readonly cleanUps = new FinalizationRegistry<() => void>((cleanUp) => cleanUp());
  private readonly watched = new WeakSet<object>();
  /** Keeps the lineage of running jobs, and so its files, from being collected. */
  private readonly runningLineages = new Set<readonly RDD<unknown>[]>();
  private readonly runningUpdates = new Set<JobUpdates>();
  private jobCount = 0;
  private shufflesSinceCollection = 0;

  constructor(backend: Backend, log: Logger, emit: Emit, badRecords: BadRecordLedger) {
    this.badRecords = badRecords;
    this.backend = backend;
    this.log = log;
    this.emit = emit;
  }

  addSetup(setup: Captured<() => unknown>): void {
    this.setups.push(setup);
  }

  dropBlocks(rddId: number): void {
    this.backend.dropBlocks(rddId);
    this.accumulators.forget('rdd', rddId);
  }

  /** Lets go of the shuffles, blocks and broadcasts that the program can no longer reach. */
  collectUnreachable(): void {
    this.shufflesSinceCollection = 0;
    collectGarbage();
  }

  async explain(rdd: RDD<unknown>): Promise<string> {
    await resolveLineage(rdd);
    return this.planner.explain(rdd);
  }

  async runJob<T, R>(
    rdd: RDD<T>,
    action: PartitionAction<T, R>,
    options: LabelledJob,
    signal: AbortSignal,
  ): Promise<R[]> {
    if (this.shufflesSinceCollection >= SHUFFLES_PER_COLLECTION) this.collectUnreachable();
    this.backend.warmUp();
    const lineage = await resolveLineage(rdd);
    // The dependencies are listed too, since a checkpoint may take them from their RDDs while the job runs.
    const held = Object.assign(lineage, { dependencies: lineage.map(resolvedOf) });
    this.runningLineages.add(held);
    const planAndRun = async (): Promise<R[]> => {
      const partitions = checkPartitions(rdd, options.partitions);
      await this.planner.optimizing.prepare(lineage);
      const joins = this.joinFilters.choose(lineage);
      // The filters' jobs write shuffles for this one, which must hold its fields.
      if (joins.length > 0) this.planner.settle(rdd, action);
      const planning = { callSite: options.callSite, labels: options.labels, isPlanning: true };
      for (const join of joins) await this.joinFilters.make(join, (...job) => this.runJob(...job, planning, signal));
      const stages = await this.planner.plan(rdd, action, [...new Set(partitions)], options.callSite);
      for (const each of lineage)
        if (stateOf(each).level !== StorageLevel.NONE) this.whenUnreachable(each, this.dropBlocks.bind(this, each.id));
      signal.throwIfAborted();
      const plan = this.jobPlan(stages, options);
      const sinks = sinksAmong(lineage);
      const skips = sinks.length > 0 ? new JobSkips(this.badRecords, sinks, plan, options) : undefined;
      const results = await this.run(plan, options, signal, skips);
      return partitions.map((partition) => results.get(partition) as R);
    };
    try {
      return await keepingEffects(lineage, options, planAndRun);
    } finally {
      this.runningLineages.delete(held);
      codeCache.saveCompiledCode();
    }
  }

  private async run(
    plan: JobPlan,
    options: LabelledJob,
    signal: AbortSignal,
    skips?: JobSkips,
  ): Promise<Map<number, unknown>> {
    const { jobId, name } = plan;
    const results = new Map<number, unknown>();
    const updates = new JobUpdates();
    const undefinedKeys = new UndefinedKeys(plan, this.log);
    const listener: JobListener = {
      signal,
      emit: this.emit,
      taskSucceeded: (stage, partition, success) => {
        const { result, accumulators } = success;
        this.reads.note(plan, stage, success, options.checkpointing?.id);
        undefinedKeys.note(stage, partition, success);
        updates.note(stage, partition, accumulators);
        skips?.note(stage, partition, accumulators);
        if (!result) return;
        results.set(partition, decodeValue(result));
        options.onResult?.(results.get(partition), partition);
      },
    };
    const stages = plan.stages.map(({ stageId, name, numTasks, parents, rdds }) => ({
      stageId,
      name,
      numTasks,
      parents,
      rdds,
    }));
    const started = Date.now();
    this.log.info(`Starting job ${jobId}: ${name}`);
    this.emit('jobStart', { jobId, time: started, name, stages, ...options.labels });
    try {
      const run = (): Promise<void> => this.runCounting(plan, listener, updates, !options.isPlanning);
      await (skips ? skips.around(run) : run());
    } catch (error) {
      const status = codeOf(error) === 'CANCELLED' ? 'cancelled' : 'failed';
      this.emit('jobEnd', {
        jobId,
        time: Date.now(),
        status,
        error: error instanceof KindlingError ? error : undefined,
        ...(skips && { badRecords: skips.summary }),
      });
      throw error;
    }
    this.log.info(`Job ${jobId} finished in ${((Date.now() - started) / 1000).toFixed(2)} s: ${name}`);
    this.emit('jobEnd', { jobId, time: Date.now(), status: 'succeeded', ...(skips && { badRecords: skips.summary }) });
    return results;
  }

  private async runCounting(
    plan: JobPlan,
    listener: JobListener,
    updates: JobUpdates,
    countsResults: boolean,
  ): Promise<void> {
    let hasSucceeded = false;
    this.runningUpdates.add(updates);
    try {
      await this.backend.runJob(plan, listener);
      hasSucceeded = true;
    } finally {
      this.runningUpdates.delete(updates);
      // Another job, still running, may have computed a shuffle that this one read.
      for (const other of this.runningUpdates) this.accumulators.apply(other.sharedWith(plan.stages), false);
      // A failed job's finished shuffles and blocks stay, and a later job will not run them again.
      this.accumulators.apply(updates, hasSucceeded && countsResults);
    }
  }

  private jobPlan(stages: readonly PlannedStage[], { callSite, labels }: LabelledJob): JobPlan {
    const blobs = new Map(stages.map(({ plan, code }) => [plan.codeBlob, code]));
    const setupBlobs = this.setups.map(({ snapshot, needs }, index) => {
      blobs.set(`setup_${index}`, packCode(snapshot, needs));
      return `setup_${index}`;
    });
    const attachments = [...stages, ...this.setups.map(({ needs }) => needs)].flatMap((each) => each.attachments);
    for (const attachment of attachments) this.addBlob(attachment, blobs);
    return {
      jobId: this.jobCount++,
      name: labels.description ? `${labels.description} (${describeCallSite(callSite)})` : describeCallSite(callSite),
      stages: stages.map(({ plan }) => plan),
      setup: { blobs: setupBlobs, modules: this.setups.flatMap(({ needs }) => needs.modules) },
      blobs,
      logLevel: this.log.level,
      watchesReads: this.reads.isWatching,
    };
  }

  private addBlob(attachment: Attachment, blobs: Map<string, Uint8Array>): void {
    if (attachment.content) blobs.set(attachment.id, attachment.content);
    attachment.onDestroy = this.backend.releaseBlob.bind(this.backend, attachment.id);
    this.whenUnreachable(attachment, attachment.onDestroy);
  }

  /** `cleanUp` must come from a scope that does not hold `target`. */
  private whenUnreachable(target: object, cleanUp: () => void): void {
    if (this.watched.has(target)) return;
    this.watched.add(target);
    this.cleanUps.register(target, cleanUp);
  }

  private shuffleCleanUp(shuffleId: number): () => void {
    return () => {
      this.backend.releaseShuffle(shuffleId);
      this.accumulators.forget('shuffle', shuffleId);
      this.badRecords.ofShuffles.delete(shuffleId);
    };
  }
}

function checkPartitions(rdd: RDD<unknown>, wanted: readonly number[] | undefined): readonly number[] {
  const { partitions } = resolvedOf(rdd);
  const missing = wanted?.findIndex((index) => typeof index !== 'number' || !partitions[index]) ?? -1;
  if (missing >= 0)
    throw invalidArgument(
      `RDD ${rdd.id} has ${partitions.length} partitions, and none is ${showValue(wanted![missing])}`,
    );
  return wanted ?? partitions.map(({ index }) => index);
}
