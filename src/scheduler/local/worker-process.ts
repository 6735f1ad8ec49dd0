import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { emptyMetrics } from '../../common/metrics.js';
import { Channel } from '../../executor/channel.js';
import { ENGINE_FLAGS } from '../../executor/engine-tuning.js';
import type { WorkerSettings } from '../../executor/environment.js';
import type { DriverApi, LocalTask, LocalTaskReport, WorkerApi } from '../../executor/local/protocol.js';
import { changeBetween, currentSurroundings, type Surroundings } from '../../executor/local/surroundings.js';
import { describeOutOfMemory, workerFlags } from '../../executor/memory/plan.js';
import type { Reaper } from './reaper.js';
import { WorkerOutput } from './worker-output.js';

const ENTRY = fileURLToPath(new URL('../../worker.cjs', import.meta.url));
/** How long a cancelled task has to notice before its worker is killed. */
const CANCEL_GRACE_MS = 500;
/** A command that a dead worker started may keep its pipes open. */
const LAST_WORDS_MS = 200;

/** The driver's handle on one worker process. */
export class WorkerProcess {
  readonly name: string;
  readonly channel: Channel<DriverApi, WorkerApi>;
  /** Fulfilled when the process is gone. */
  readonly exited: Promise<void>;
  isAlive = true;
  private readonly child: ChildProcess;
  private readonly memoryBytes: number;
  private readonly stdout: WorkerOutput;
  private readonly stderr: WorkerOutput;
  private surroundings = currentSurroundings();

  constructor(name: string, settings: WorkerSettings, api: DriverApi, reaper: Reaper | undefined) {
    this.name = name;
    this.memoryBytes = settings.memoryBytes;
    // In its own process group, so that Ctrl-C reaches only the driver, and killing it also ends the commands it started.
    const child = (this.child = spawn(
      process.execPath,
      [...workerFlags(settings.memoryBytes), ...ENGINE_FLAGS, ENTRY],
      {
        stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
        serialization: 'advanced',
        detached: process.platform !== 'win32',
      },
    ));
    // With too many files open it gets no pipes and no channel, and `error` reports why.
    this.stdout = new WorkerOutput(child.stdout ?? Readable.from([]), 'stdout');
    this.stderr = new WorkerOutput(child.stderr ?? Readable.from([]), 'stderr');
    // A failed send means that the worker died, which `exit` reports.
    this.channel = new Channel(api, (message) => child.send?.(message, () => {}));
    child.on('message', (message) => void this.channel.receive(message));
    this.exited = new Promise<string>((resolve) => {
      child.on('error', (error) => resolve(`could not be started: ${error.message}`));
      child.on('exit', (code, signal) => resolve(signal ? `was killed by ${signal}` : `exited with status ${code}`));
    }).then((how) => this.afterExit(how));
    if (child.pid !== undefined) reaper?.watch(child.pid, this.exited);
    this.channel.notify('start', settings, {
      pid: process.pid,
      argv: process.argv,
      isReaped: reaper?.isAlive === true,
    });
    this.keepDriverAlive(false);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Without this, a task's answer could depend on whether its worker is an old one or a replacement. */
  follow(surroundings: Surroundings): void {
    const change = changeBetween(this.surroundings, surroundings);
    if (change) this.channel.notify('changeSurroundings', change);
    this.surroundings = surroundings;
  }

  /** Never rejects: the worker's death is the task's failure. */
  async run(task: LocalTask, signal: AbortSignal): Promise<Omit<LocalTaskReport, 'printed'>> {
    let killer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      this.channel.notify('cancelTask');
      killer = setTimeout(() => this.kill(), CANCEL_GRACE_MS);
    };
    signal.addEventListener('abort', cancel);
    this.keepDriverAlive(true);
    try {
      const { printed, ...report } = await this.channel.call('runTask', task);
      await Promise.all([this.stdout.flush(printed.stdout), this.stderr.flush(printed.stderr)]);
      if (report.isBroken) await this.stop();
      return report;
    } catch (error) {
      const failure = { name: 'Worker lost', message: (error as Error).message, stack: '' };
      return { outcome: { kind: 'failure', failure, metrics: emptyMetrics() } };
    } finally {
      clearTimeout(killer);
      signal.removeEventListener('abort', cancel);
      this.keepDriverAlive(false);
    }
  }

  async disposeValues(): Promise<string[]> {
    const { problems, printed } = await this.channel.call('disposeValues');
    await Promise.all([this.stdout.flush(printed.stdout), this.stderr.flush(printed.stderr)]);
    return problems;
  }

  kill(): void {
    this.isAlive = false;
    try {
      if (this.pid !== undefined) process.kill(process.platform === 'win32' ? this.pid : -this.pid, 'SIGKILL');
    } catch {
      // It has gone already.
    }
  }

  stop(): Promise<void> {
    this.keepDriverAlive(true);
    if (this.isAlive) this.kill();
    return this.exited;
  }

  private async afterExit(how: string): Promise<void> {
    this.kill();
    const waiting = new AbortController();
    await Promise.race([
      this.stderr.flush(),
      sleep(LAST_WORDS_MS, undefined, { signal: waiting.signal }).catch(() => {}),
    ]);
    waiting.abort();
    this.channel.close(
      new Error(`${this.name} ${this.stderr.ranOutOfMemory ? describeOutOfMemory(this.memoryBytes) : how}`),
    );
  }

  /** An idle worker must not keep a finished program running. */
  private keepDriverAlive(keep: boolean): void {
    const { child } = this;
    for (const handle of [child, child.channel, child.stdout as Socket | null, child.stderr as Socket | null])
      handle?.[keep ? 'ref' : 'unref']();
  }
}
