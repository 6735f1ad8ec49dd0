import { basename, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, KindlingError } from '../../common/errors.js';
import type { Context } from '../../context.js';
import { localError } from '../../common/local-errors.js';
import { protectProgram } from '../../io/stores/removal-guard.js';
import { DRIVER } from '../../rdd/driver.js';
import { EXIT, ExitError, exitStatusOf, signalError } from '../exit-status.js';
import { describeFailure } from '../terminal/failure.js';
import { formatDuration } from '../terminal/format.js';
import { openContext } from '../open-context.js';
import type { RunFlags } from '../options.js';
import { canShowProgress, showProgress } from '../terminal/progress.js';
import type { LiveReport } from './report/live-report.js';
import { RunRecord } from '../terminal/run-record.js';
import type { Outcome, RunState } from './run-state.js';
import { onStopSignal } from '../terminal/signals.js';
import { flushOutput } from '../terminal/terminal.js';
import { waitForStragglers, whenNothingIsLeft } from './idleness.js';
import { loadJob, readJobFile } from './load-job.js';
import { ResultFile } from './result-file.js';
import { RunLog } from './run-log.js';
import { renderSummary } from './summary.js';

/** How long tasks, uploads and staging get to go. What is left then, the next run clears. */
const CLEAN_UP_MS = 60_000;
/** How long a stopped job's `finally` blocks get, and its reader for the last output. */
const LAST_STEPS_MS = 1000;
/** One Ctrl-C can arrive twice: from the terminal, and passed on by npm or timeout(1). */
const ECHO_MS = 1000;

const SUCCESS: Outcome = { status: 'succeeded', exitCode: EXIT.done, error: undefined };

export async function runJobFile(file: string, args: string[], flags: RunFlags): Promise<never> {
  process.exit(await new Run(file, flags).complete(args));
}

/** One `kindling run`. Many things can end it; the first decides the outcome. */
class Run {
  private readonly path: string;
  private readonly flags: RunFlags;
  private readonly log: RunLog;
  private readonly record = new RunRecord();
  private readonly resultFiles: ResultFile[] = [];
  private sc: Context | undefined;
  private liveReport: LiveReport | undefined;
  private outcome: Outcome | undefined;
  private decidedAt = Infinity;
  private onDecided = (): void => {};
  private isConcluded = false;

  constructor(file: string, flags: RunFlags) {
    this.path = resolve(file);
    this.flags = flags;
    this.log = new RunLog(flags);
  }

  async complete(args: string[]): Promise<number> {
    const decided = new Promise<void>((resolve) => (this.onDecided = resolve));
    this.watchProcess();
    const work = this.work(args).then(
      () => this.decide(outcomeOfExit(Number(process.exitCode ?? 0))),
      (error: unknown) => this.fail(error),
    );
    await decided;
    await this.stopContext(work);
    const exitCode = this.conclude();
    const flushed = Promise.all([flushOutput(), this.liveReport?.close(this.state())]);
    await (this.outcome?.status === 'cancelled' ? Promise.race([flushed, sleep(LAST_STEPS_MS)]) : flushed);
    return exitCode;
  }

  private async work(args: string[]): Promise<void> {
    const { flags, log } = this;
    await this.openResultFiles();
    const file = readJobFile(this.path);
    const contextFlags = flags.inspect === undefined ? flags : (await import('./inspect.js')).withDebugger(flags);
    const sc = (this.sc = openContext(basename(this.path), contextFlags));
    sc[DRIVER].stores.log.sink = log.sink;
    if (flags.lock !== undefined) (await import('./lock.js')).takeLock(flags.lock, this.path);
    protectProgram(this.path);
    for (const each of this.resultFiles) each.clear();
    if (flags.timeout !== undefined) await this.limitTime(flags.timeout);
    await this.startViews(sc);

    const stuck = whenNothingIsLeft().then(() => {
      throw new KindlingError('TASK_FAILED', 'The job awaits a promise that can never settle: nothing is left running');
    });
    await Promise.race([stuck, loadJob(file).then((job) => this.outcome ?? job(sc, args))]);
    if (this.outcome) return;
    // A pool that the job opened through `perWorker` is not left open by mistake.
    if (!sc[DRIVER].isBusy) await sc[DRIVER].disposal.run();
    if (await waitForStragglers(() => sc[DRIVER].isBusy || process.stdout.writableLength > 0)) {
      if (sc[DRIVER].isBusy) await stuck;
    } else {
      log.warn('The job returned but left a timer, a socket or other work open, which ends now. Await it or close it');
    }
  }

  private async openResultFiles(): Promise<void> {
    const { summary, report, lock } = this.flags;
    const add = (flag: string, file: string, render: (state: RunState) => string): void => {
      const taken = [this.path, ...(lock ? [resolve(lock)] : []), ...this.resultFiles.map(({ path }) => path)];
      this.resultFiles.unshift(new ResultFile(flag, file, render, taken));
    };
    if (summary !== undefined) add('--summary', summary, renderSummary);
    if (report !== undefined) add('--report', report, (await import('./report/page.js')).renderPage);
  }

  private async limitTime(timeoutMs: number): Promise<void> {
    const message = `Timed out after ${formatDuration(timeoutMs)}`;
    const killed = { level: 'error', message: `${message}, and killed: the job is blocked in a system call` } as const;
    (await import('./deadline.js')).setDeadline(
      timeoutMs,
      this.log.lineOf(killed, new Date(Date.now() + timeoutMs)),
      () => this.interrupt(new ExitError(EXIT.timedOut, 'CANCELLED', message)),
    );
  }

  private async startViews(sc: Context): Promise<void> {
    const { ui, logFormat, logLevel } = this.flags;
    const hasBars = canShowProgress() && logFormat === 'text' && logLevel !== 'silent';
    if (hasBars || ui !== undefined || this.resultFiles.length > 0) this.record.listenTo(sc);
    if (hasBars) showProgress(sc, this.record);
    if (ui === undefined) return;
    const { serveReport } = await import('./report/live-report.js');
    this.liveReport = await serveReport(ui === true ? undefined : ui, () => this.state());
    this.log.announce(`The live report is at ${this.liveReport.url}`);
  }

  private watchProcess(): void {
    onStopSignal((reason) => this.interrupt(reason));
    process.on('uncaughtException', (error) => this.fail(error));
    process.on('unhandledRejection', (error) => this.fail(error));
    process.stdout.on('error', (error) => {
      // A reader that has seen enough, such as head(1), is not worth a message.
      if (codeOf(error) === 'EPIPE') this.decide(outcomeOf(signalError('SIGPIPE'), 'cancelled'));
      else this.fail(localError(error, 'write to stdout', '/dev/stdout'));
    });
    process.on('exit', (status) => {
      if (status === EXIT.done && this.sc?.[DRIVER].isBusy)
        this.fail(new KindlingError('CANCELLED', 'The job called process.exit while an action was running'));
      this.decide(outcomeOfExit(status));
      process.exitCode = this.conclude();
    });
  }

  /** A second interruption ends the process without waiting for the clean-up. */
  private interrupt(reason: ExitError): void {
    if (Date.now() - this.decidedAt > ECHO_MS) process.exit(this.conclude());
    if (this.decide(outcomeOf(reason, 'cancelled'))) this.log.failure(reason);
  }

  private fail(error: unknown): void {
    if (this.decide(outcomeOf(error, 'failed'))) this.log.failure(error);
  }

  private decide(outcome: Outcome): boolean {
    if (this.outcome) return false;
    this.outcome = outcome;
    this.decidedAt = Date.now();
    this.onDecided();
    return true;
  }

  private async stopContext(work: Promise<unknown>): Promise<void> {
    const driver = this.sc?.[DRIVER];
    if (!driver) return;
    const wasBusy = driver.isBusy;
    const stopped = driver.stop(this.outcome?.status === 'cancelled' ? this.outcome.error?.message : undefined).then(
      () => undefined,
      (error: unknown) => describeFailure(error).message,
    );
    const problem = await Promise.race([stopped, sleep(CLEAN_UP_MS, `it took over ${formatDuration(CLEAN_UP_MS)}`)]);
    if (problem !== undefined) this.log.warn(`The clean-up is unfinished, and left to the next run: ${problem}`);
    if (wasBusy) await Promise.race([work, sleep(LAST_STEPS_MS)]);
  }

  /** Writes the result files, once, and gives the exit status. The summary comes last, to tell of a failed report. */
  private conclude(): number {
    if (!this.isConcluded) {
      this.isConcluded = true;
      this.record.abandonJobs(Date.now());
      for (const file of this.resultFiles) {
        try {
          file.write(this.state());
        } catch (error) {
          this.log.failure(error);
          if (this.outcome === SUCCESS) this.outcome = outcomeOf(error, 'failed');
        }
      }
    }
    return this.outcome!.exitCode;
  }

  private state(): RunState {
    const { path: job, sc, outcome, record, log } = this;
    return { job, master: sc?.master, time: Date.now(), outcome, record, warnings: log.warnings };
  }
}

function outcomeOf(error: unknown, status: Outcome['status']): Outcome {
  return { status, exitCode: exitStatusOf(error), error: describeFailure(error) };
}

/** A job may choose its own status, with `process.exit` or `process.exitCode`. */
function outcomeOfExit(status: number): Outcome {
  if (status === EXIT.done) return SUCCESS;
  return outcomeOf(new ExitError(status, 'TASK_FAILED', `The job set the exit status ${status}`), 'failed');
}
