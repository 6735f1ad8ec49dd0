import { randomBytes } from 'node:crypto';
import { Logger } from '../common/log.js';
import { Stores } from '../io/stores/stores.js';
import { ShuffleDependency } from '../rdd/dependencies.js';
import { readColumns } from '../rdd/kinds/map-partitions-rdd.js';
import { enterTask, leaveTask } from '../rdd/task-context.js';
import type { ReadWatcher } from '../reads/watcher.js';
import { decodeValue, encodeValue } from '../records/batch.js';
import { warnOfValuesIn } from '../records/warnings.js';
import { sample } from '../serde/values/sample.js';
import { saltClassIds } from '../closures/class-registry.js';
import { reportBlame } from './blame-report.js';
import { BlobCache } from './blob-cache.js';
import { BlockCache } from './cache/block-cache.js';
import { DiskBlocks } from './cache/disk-blocks.js';
import { waitForDebugger } from './debugger.js';
import type {
  TaskDescription,
  TaskEnvironment,
  TaskOutcome,
  TaskSuccess,
  WorkerEnvironment,
  WorkerSettings,
} from './environment.js';
import { reportFailure } from './failure.js';
import { MemoryBudget } from './memory/budget.js';
import { planMemory } from './memory/plan.js';
import { type KeyFilters, writeShuffle } from './shuffle/shuffle-writer.js';
import type { StageProgram } from './stage-program.js';
import { RunningTask, type WorkerResources } from './task-runtime.js';

/** The one task runner, behind every backend. A process has one, and it runs one task at a time. */
export class Executor implements WorkerResources {
  readonly stores: Stores;
  readonly budget: MemoryBudget;
  readonly cache: BlockCache;
  readonly blobs: BlobCache;
  readonly tempDirectory: string;
  readonly bookTime: WorkerEnvironment['bookTime'];
  private watcher: ReadWatcher | undefined;

  constructor({ conf, memoryBytes, tempDirectory }: WorkerSettings, environment: WorkerEnvironment) {
    saltClassIds(randomBytes(4).toString('hex'));
    this.stores = new Stores(conf, new Logger('warn', (record) => environment.log(record)));
    warnOfValuesIn(this.stores.log);
    this.budget = new MemoryBudget(planMemory(memoryBytes), conf);
    this.cache = new BlockCache(this.budget, new DiskBlocks(tempDirectory), environment.peers);
    this.blobs = new BlobCache(environment);
    this.tempDirectory = tempDirectory;
    this.bookTime = environment.bookTime;
  }

  /** Never rejects: a failure is an outcome. */
  async run(description: TaskDescription, environment: TaskEnvironment): Promise<TaskOutcome> {
    const task = new RunningTask(this, description, environment);
    const { metrics } = task;
    this.stores.log.level = description.logLevel;
    sample.beginTask();
    enterTask(task.context, task);
    try {
      if (description.watchesReads)
        this.watcher ??= new (await import('../reads/watcher.js')).ReadWatcher(this.tempDirectory);
      this.watcher?.beginTask();
      waitForDebugger(this.stores.conf);
      await this.blobs.runSetups(description.setupBlobs);
      this.watcher?.endSetups();
      const program = await this.blobs.stage(description.codeBlob);
      // A retry runs as written, so that its error can show the whole record.
      if (program.optimization && description.attempt === 0)
        task.optimizer = (await import('../optimizer/task-optimizer.js')).optimizerFor(program.optimization);
      const output = await this.compute(task, program, environment);
      const reads = this.watcher?.endTask(program.keepsState());
      return { kind: 'success', ...output, reads, accumulators: task.ledger.updates(), metrics };
    } catch (error) {
      this.watcher?.endTask(true);
      // A failed attempt may have left the stage's objects half changed.
      this.blobs.forget(description.codeBlob);
      const failure = { ...reportFailure(error, task.input), blame: await reportBlame(error, task) };
      return { kind: 'failure', failure, metrics };
    } finally {
      await task.close();
      leaveTask();
    }
  }

  private async compute(
    task: RunningTask,
    { rdd, output }: StageProgram,
    environment: TaskEnvironment,
  ): Promise<Pick<TaskSuccess, 'result' | 'hasOnlyUndefinedKeys'>> {
    const partition = { index: task.context.partitionId };
    if (!(output instanceof ShuffleDependency)) {
      const batches = rdd.iterator(partition, task.context) as AsyncIterable<never[]>;
      return { result: encodeValue(await output(batches, task.context)) };
    }
    const emit = (reducer: number, block: Buffer): void => {
      task.metrics.shuffleBytesWritten += block.length;
      environment.writeShuffle(reducer, block);
    };
    const filters = output.keyFilters && decodeValue<KeyFilters>(await task.fetch(output.keyFilters));
    return writeShuffle(readColumns(rdd, partition, task.context), output, emit, task.space, filters);
  }
}
