import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { type Conf, confInteger } from '../../common/conf.js';
import { KindlingError } from '../../common/errors.js';
import { OWN_DIRECTORY } from '../../common/own-files.js';
import { describeOutOfMemory, workerFlags } from '../../executor/memory/plan.js';
import type { Frame } from '../../executor/spark/frames.js';
import { withAuthorities } from '../../io/stores/remote/authorities.js';
import { atExit } from '../at-exit.js';
import type { BackendSettings, JobListener, JobPlan, StagePlan } from '../backend.js';
import { createRunDirectory, removeDirectory } from '../run-directory.js';
import { BridgeProcess } from './bridge-process.js';
import { bridgeJar, findSpark } from './installation.js';
import { JobSender } from './job-sender.js';
import { clusterOptionsFrom, NODE_KEY, SHIP_NODE_KEY } from './options.js';
import type { Command, Launch, News } from './protocol.js';
import { RemoteWorkers } from './remote-workers.js';
import { RunningJobs } from './running-jobs.js';
import { Shipment } from './shipment.js';
import { planApplication, submitArguments, workerEnvironment } from './spark-conf.js';
import { SparkJob } from './spark-job.js';

/** One Spark application, from spark-submit to its end. */
export class SparkApplication {
  isAlive = true;
  readonly workers: RemoteWorkers;
  private readonly settings: BackendSettings;
  private readonly jobs = new RunningJobs();
  private readonly stopping = new AbortController();
  private readonly shipment = new Shipment();
  private readonly cleanUps: (() => void)[] = [];
  /** Fulfilled when the JVM has gone, or could not be started. */
  private readonly ended: Promise<void>;
  private bridge: BridgeProcess | undefined;
  /** Set once Spark has its configuration. */
  private configured: { sender: JobSender; workerMemory: number } | undefined;
  /** Jobs wait here while Spark starts, or another job restarts. */
  private readonly unsent = new Set<JobPlan>();
  private hasStarted = false;
  private crash: unknown;

  constructor(settings: BackendSettings) {
    this.settings = settings;
    const { conf, log } = settings;
    const forWorkers = withAuthorities(conf);
    this.workers = new RemoteWorkers(
      {
        settings: () => ({
          conf: forWorkers,
          memoryBytes: this.configured!.workerMemory,
          env: workerEnvironment(),
          argv: process.argv,
        }),
        log: (record) => log.write(record),
        report: (taskId, report) => this.jobs.report(taskId, report),
      },
      (command, parts) => this.send(command, parts),
    );
    this.ended = this.run().catch((error: unknown) => {
      this.isAlive = false;
      for (const job of this.jobs.values()) job.abandon(error);
      for (const cleanUp of this.cleanUps) cleanUp();
    });
  }

  async runJob(plan: JobPlan, listener: JobListener): Promise<void> {
    const { jobId } = plan;
    const job: SparkJob = new SparkJob(plan, listener, {
      log: this.settings.log,
      maxTaskAttempts: confInteger(this.settings.conf, 'spark.task.maxFailures', this.settings.maxTaskAttempts),
      cancel: () => (this.unsent.delete(plan) ? job.ended(null) : this.send({ kind: 'cancel', jobId })),
      resubmit: () => this.submit(plan),
      noteOutput: (stage, partition, checksum) => this.noteOutput(stage, partition, checksum),
    });
    this.jobs.set(jobId, job);
    this.bridge?.keepDriverAlive(true);
    this.submit(plan);
    try {
      await job.settled;
    } finally {
      this.jobs.delete(jobId);
      this.sendJobs();
      if (this.hasStarted) this.bridge!.forgetProblems();
      if (this.jobs.size === 0 && !this.stopping.signal.aborted) this.bridge?.keepDriverAlive(false);
    }
  }

  releaseShuffle(shuffleId: number): void {
    this.configured?.sender.releaseShuffle(shuffleId);
  }

  releaseBlob(id: string): void {
    this.configured?.sender.releaseBlob(id);
    this.workers.forgetBlob(id);
  }

  dropBlocks(rddId: number): void {
    this.workers.dropBlocks(rddId);
    if (this.hasStarted) this.send({ kind: 'dropBlocks', rddId });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.bridge?.stop();
    await this.ended;
  }

  /** Always rejects, with the reason why no more jobs can run. */
  private async run(): Promise<never> {
    const { master, log } = this.settings;
    const spark = await findSpark();
    const jar = await bridgeJar(spark, () => this.makeDirectory(), log, this.stopping.signal);
    this.stopping.signal.throwIfAborted();
    this.bridge = new BridgeProcess(spark.home, submitArguments(this.settings, jar), log, (news) => this.receive(news));
    this.bridge.keepDriverAlive(this.jobs.size > 0);
    const reason = await this.bridge.exited;
    if (this.crash instanceof Error) throw this.crash;
    const what = this.hasStarted ? `The Spark application on ${master} ended` : `Spark could not start on ${master}`;
    // That a context has stopped is only the result of what Spark logged before.
    const why =
      typeof this.crash === 'string' && !/context.* stopped|stopped SparkContext/i.test(this.crash)
        ? this.crash
        : reason;
    throw new KindlingError('TASK_FAILED', `${what}: ${why.replace(/\.$/, '')}. logLevel 'debug' shows Spark's log`);
  }

  private receive(news: Frame<News>): void {
    switch (news.kind) {
      case 'defaults':
        return this.configure(news.conf);
      case 'started':
        this.hasStarted = true;
        this.settings.log.info(`Started Spark application ${news.id}${news.ui ? `; its UI is at ${news.ui}` : ''}`);
        return this.sendJobs();
      case 'crashed':
        return void (this.crash ??= news.message.split('\n')[0]);
      case 'relay':
      case 'holds':
      case 'workerGone':
      case 'executorGone':
        return this.workers.receive(news);
      default:
        return this.jobs.receive(news);
    }
  }

  private configure(site: Conf): void {
    try {
      const { conf, workerMemory } = planApplication(this.settings, site);
      const { node, ship } = clusterOptionsFrom(this.settings.master, conf);
      const launch = launchOf(node, workerMemory);
      this.shipment.addKindling();
      if (launch.isNodeShipped) this.shipment.addFile(launch.node);
      for (const entry of ship) this.shipment.addNamed(entry);
      const sender = new JobSender((command, parts) => this.send(command, parts), this.shipment, launch);
      this.configured = { sender, workerMemory };
      this.send({ kind: 'start', conf: Object.entries(conf) });
    } catch (error) {
      this.crash = error;
      void this.stop();
    }
  }

  private noteOutput({ stageId, name, writes }: StagePlan, partition: number, checksum: number): void {
    if (!this.configured!.sender.history.noteOutput(writes!.shuffleId, partition, checksum)) return;
    this.settings.log.info(
      `Stage ${stageId} (${name}) ran partition ${partition} again and wrote something else, so all that read it must run again`,
    );
    for (const job of this.jobs.values()) if (job.stages.has(stageId)) job.restart();
  }

  private submit(plan: JobPlan): void {
    this.unsent.add(plan);
    this.sendJobs();
  }

  private sendJobs(): void {
    // Until its tasks have ended, a job that is restarting could cache more of what is out of date.
    if (!this.hasStarted || [...this.jobs.values()].some(({ isRestarting }) => isRestarting)) return;
    const { sender } = this.configured!;
    const outdated = sender.history.takeOutdated();
    for (const shuffleId of outdated.shuffles) sender.releaseShuffle(shuffleId, true);
    for (const rddId of outdated.rdds) this.dropBlocks(rddId);
    for (const plan of this.unsent) {
      this.unsent.delete(plan);
      try {
        sender.sendJob(plan);
      } catch (error) {
        this.jobs.get(plan.jobId)!.abandon(error);
      }
    }
  }

  private send(command: Command, parts?: readonly Uint8Array[]): void {
    if (this.isAlive) this.bridge?.send(command, parts);
  }

  private makeDirectory(): string {
    const directory = createRunDirectory(this.settings.tempDir);
    const remove = (): void => removeDirectory(directory);
    this.cleanUps.push(remove, atExit(remove));
    return directory;
  }
}

function launchOf(node: string | undefined, workerMemory: number): Launch {
  return {
    node: node ?? realpathSync(process.execPath),
    isNodeShipped: node === undefined,
    flags: workerFlags(workerMemory),
    entry: join(OWN_DIRECTORY, 'executor/spark/worker-main.js'),
    workingDirectory: process.cwd(),
    outOfMemory: describeOutOfMemory(workerMemory),
    cannotStart: node
      ? `Executors need Node 20.19 or later: install it there, give its path in ${NODE_KEY}, or set ${SHIP_NODE_KEY} to true`
      : `The driver's Node runs only on the same kind of system, with the shared libraries that it is linked against: install Node on the executors, and unset ${SHIP_NODE_KEY}`,
  };
}
