import { EventEmitter } from 'node:events';
import { Checkpointer } from './checkpoint/checkpointer.js';
import type { CheckpointDirOptions } from './checkpoint/directory.js';
import { ReliableCheckpointRDD } from './checkpoint/reliable-checkpoint-rdd.js';
import { checkChoice } from './common/checks.js';
import { invalidArgument, messageOf, showValue } from './common/errors.js';
import { LOG_LEVELS, type LogLevel } from './common/log.js';
import { mixIn } from './common/mix-in.js';
import type { Awaitable } from './common/streams.js';
import { ContextMethods } from './context-methods.js';
import { type ContextOptions, settingsFrom } from './context-options.js';
import { activeContext, noteContext } from './context-registry.js';
import { toItems } from './rdd/batches/batching.js';
import { currentCallSite } from './rdd/describing/call-site.js';
import { watchArguments } from './rdd/describing/slips.js';
import { DRIVER } from './rdd/driver.js';
import { checkSibling } from './rdd/lineage.js';
// Imported bare as well, so that the declarations keep the import and RDD's type has its operators.
import './rdd/operators/index.js';
import { installOperators } from './rdd/operators/index.js';
import type { RDD } from './rdd/rdd.js';
import { Accumulator, Broadcast } from './rdd/shared-variables.js';
import { installSources, type Sources } from './rdd/sources/index.js';
import type { TaskContext } from './rdd/task-context.js';
import { captureFunction, captureSetup } from './closures/user-function.js';
import { refuseContextInWorkerFile } from './closures/worker-files/top-level.js';
import { ContextDriver } from './scheduler/context-driver.js';
import type { Emit, Events } from './scheduler/events.js';
import { REFUSAL } from './serde/values/prototypes.js';

const EVENT_NAMES: readonly (keyof Events)[] = ['jobStart', 'jobEnd', 'stageStart', 'stageEnd', 'taskStart', 'taskEnd'];

declare module './rdd/rdd.js' {
  interface LaterTypes {
    context: Context;
  }
}

// The sources are written a family to a file, and `installSources` adds them to this class.
export interface Context extends Sources, ContextMethods {}

/** The entry point: it makes RDDs, and owns the workers that compute them. */
export class Context implements AsyncDisposable {
  readonly master: string;
  readonly appName: string;
  /** The number of partitions of `parallelize` and `range`, unless they are told otherwise. */
  readonly defaultParallelism: number;
  readonly [DRIVER]: ContextDriver;
  readonly #checkpointer: Checkpointer;
  readonly #events = new EventEmitter().setMaxListeners(0);

  /** Starts nothing: local workers start with the first RDD, and Spark with the first action. An unknown option is an error. */
  constructor(options: ContextOptions = {}) {
    refuseContextInWorkerFile();
    const settings = settingsFrom(options);
    const emit: Emit = (name, event) => {
      for (const listener of this.#events.rawListeners(name)) {
        // The listener runs at once, and what it throws then or later is logged.
        new Promise((resolve) => resolve(listener(event))).catch((error: unknown) =>
          settings.log.error(`A ${name} listener threw: ${messageOf(error)}`),
        );
      }
    };
    this[DRIVER] = new ContextDriver(this, settings, settings.defaultParallelism, emit);
    this.#checkpointer = new Checkpointer(this[DRIVER], this[DRIVER].scheduler);
    this[DRIVER].checkpoints = this.#checkpointer;
    const checkpointDir = settings.conf['spark.checkpoint.dir'];
    if (checkpointDir !== undefined) this.setCheckpointDir(checkpointDir);
    this.master = settings.master;
    this.appName = settings.appName;
    this.defaultParallelism = this[DRIVER].defaultParallelism;
    noteContext(this[DRIVER], options);
  }

  /**
   * The latest context that has not been stopped, such as that of `kindling run`; else a new one with these options.
   * @example Context.getOrCreate() === Context.getOrCreate() // => true
   */
  static getOrCreate(options: ContextOptions = {}): Context {
    return (activeContext(options) as Context | undefined) ?? new this(options);
  }

  /**
   * Shares a read-only value with tasks. It is copied now; each worker fetches and decodes it once.
   * @example { const names = sc.broadcast(new Map([[1, 'one']])); return sc.parallelize([1]).map((n) => names.value.get(n)).collect(); } // => ['one']
   */
  broadcast<T>(value: T): Broadcast<T> {
    return new Broadcast(this[DRIVER].newId('broadcast'), value);
  }

  /**
   * A total that tasks add to and the driver reads once a job has ended. Without `merge`, it adds numbers or bigints.
   * @example { const longest = sc.accumulator(0, (a, b) => Math.max(a, b)); await sc.parallelize(['a', 'bcd']).foreach((s) => longest.add(s.length)); return longest.value; } // => 3
   */
  accumulator(zero: number, merge?: (a: number, b: number) => number): Accumulator<number>;
  accumulator(zero: bigint, merge?: (a: bigint, b: bigint) => bigint): Accumulator<bigint>;
  accumulator<T>(zero: T, merge: (a: T, b: T) => T): Accumulator<T>;
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
    const driver = this[DRIVER];
    return driver.scheduler.accumulators.register(new Accumulator(driver.newId('accumulator'), zero, merge));
  }

  /**
   * Runs `setup` once in every worker, replacements included, before its next task. Use it for package settings, which do not travel.
   * @example { sc.onWorkerStart(() => { process.env.GREETING = 'hi'; }); return sc.range(0, 1).map(() => process.env.GREETING).collect(); } // => ['hi']
   */
  onWorkerStart(setup: () => unknown): void {
    this[DRIVER].scheduler.addSetup(captureSetup('onWorkerStart', setup));
  }

  /**
   * Runs `f` on the records of each partition, or of those listed, and gives what it returns for each. One job.
   * @example await sc.runJob(sc.range(0, 6, 1, 3), (items, task) => task.partitionId, [2, 0]) // => [2, 0]
   */
  async runJob<T, R>(
    rdd: RDD<T>,
    f: (items: AsyncIterable<T>, task: TaskContext) => Awaitable<R>,
    partitions?: readonly number[],
  ): Promise<R[]> {
    const captured = captureFunction('runJob', f);
    if (partitions !== undefined && !Array.isArray(partitions))
      throw invalidArgument(`partitions must be an array of indexes, got ${showValue(partitions)}`);
    const driver = this[DRIVER];
    return driver.runJob(
      checkSibling('runJob', driver, rdd),
      (batches, task) => captured.open()(toItems(batches), task),
      { callSite: currentCallSite(), partitions },
    );
  }

  /**
   * Sets where `checkpoint` writes: a new folder under `path`, on any store. With `resume`, unchanged checkpoints of earlier runs there are reused. No I/O yet.
   * @example { sc.setCheckpointDir(dir, { resume: true }); return sc.range(0, 3).checkpoint().count(); } // => 3
   */
  setCheckpointDir(path: string, options: CheckpointDirOptions = {}): void {
    this.#checkpointer.setDirectory(path, options);
  }

  /**
   * This run's own folder under the path given to `setCheckpointDir`, with its scheme; else `undefined`. No cost.
   * @example { sc.setCheckpointDir(dir); return sc.getCheckpointDir().startsWith('file:/'); } // => true
   */
  getCheckpointDir(): string | undefined {
    return this.#checkpointer.directory?.path;
  }

  /**
   * The records of a checkpoint that Kindling or Spark wrote, given its `rdd-<id>` folder. One partition for each part; no shuffle.
   * @example { sc.setCheckpointDir(dir); const rdd = sc.range(0, 3).checkpoint(); await rdd.count(); return sc.checkpointFile(rdd.getCheckpointFile()).collect(); } // => [0, 1, 2]
   */
  checkpointFile<T = unknown>(path: string): RDD<T> {
    return new ReliableCheckpointRDD<T>(this, path);
  }

  /**
   * Stops every action under way; each rejects with `CANCELLED`. Later ones run as usual. A task that does not yield costs its worker.
   * @example { const count = sc.range(0, 1e12).count(); sc.cancelAllJobs(); return count.catch((error) => error.code); } // => 'CANCELLED'
   */
  cancelAllJobs(): void {
    this[DRIVER].cancelAll('The job was cancelled');
  }

  /**
   * Sets what is logged, here and in later jobs' tasks. No cost.
   * @example sc.setLogLevel('error') // => undefined
   */
  setLogLevel(level: LogLevel): void {
    this[DRIVER].stores.log.level = checkChoice('logLevel', level, LOG_LEVELS);
  }

  /**
   * Listens to jobs, stages or tasks. A listener runs on the driver; if it throws or rejects, that is logged and the job goes on.
   * @example { const seen = []; sc.on('jobEnd', (job) => seen.push(job.status)); await sc.range(0, 1).count(); return seen; } // => ['succeeded']
   */
  on<N extends keyof Events>(name: N, listener: (event: Events[N]) => void): this {
    this.#events.on(checkChoice('The event', name, EVENT_NAMES), listener);
    return this;
  }

  /**
   * Removes a listener that `on` added. No cost.
   * @example { const seen = []; const note = (job) => seen.push(job); sc.on('jobEnd', note).off('jobEnd', note); await sc.range(0, 1).count(); return seen; } // => []
   */
  off<N extends keyof Events>(name: N, listener: (event: Events[N]) => void): this {
    this.#events.off(name, listener);
    return this;
  }

  /**
   * Cancels what is running, ends the workers and removes temporary files. A program that never calls it still exits and cleans up.
   * @example { await sc.stop(); return sc.range(0, 1).count().catch((error) => error.code); } // => 'CANCELLED'
   */
  stop(): Promise<void> {
    return this[DRIVER].stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

Object.assign(Context.prototype, { [REFUSAL]: 'a Context, which lives only on the driver' });
installSources(Context.prototype);
mixIn(Context.prototype, [ContextMethods]);
watchArguments(Context.prototype);
installOperators();
