import { builtinModules } from 'node:module';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type REPLEval, Recoverable, type REPLServer, start, writer } from 'node:repl';
import { PassThrough } from 'node:stream';
import type { Context } from '../../context.js';
import * as kindling from '../../index.js';
import { DRIVER } from '../../rdd/driver.js';
import { EXIT } from '../exit-status.js';
import { describeFailure, formatFailure, recordLineOf } from '../terminal/failure.js';
import { openContext } from '../open-context.js';
import type { ContextFlags } from '../options.js';
import { canShowProgress, showProgress } from '../terminal/progress.js';
import { RunRecord } from '../terminal/run-record.js';
import { onStopSignal } from '../terminal/signals.js';
import { flushOutput, printable } from '../terminal/terminal.js';
import { CELL_LENGTH, formatTable, isRow } from '../../rdd/describing/table.js';
import { registerCompiler } from '../../closures/loading/load-file.js';
import { redirectImports, redirectOwnRequires } from '../own-package.js';
import { acceptImports } from './imports.js';

/** As many items as the REPL shows of any array. */
const MOST_ROWS = 100;

export async function runShell(flags: ContextFlags): Promise<never> {
  const sc = openContext('kindling shell', flags);
  shareModuleGlobals(sc);
  await registerCompiler(join(process.cwd(), 'shell'));
  redirectImports();
  redirectOwnRequires();
  Object.assign(globalThis, kindling, { sc });
  const status = await new Promise<number>((resolve, reject) => {
    const isInteractive = process.stdin.isTTY && process.stdout.isTTY;
    onStopSignal(({ exitStatus }) => resolve(exitStatus), isInteractive ? ['SIGTERM', 'SIGHUP'] : undefined);
    process.stdout.on('error', () => resolve(EXIT.done));
    (isInteractive ? converse(sc) : runPipedInput(sc)).then(resolve, reject);
  });
  await sc.stop();
  await flushOutput();
  process.exit(status);
}

async function converse(sc: Context): Promise<number> {
  console.log(`sc is a Context on ${sc.master}. Try: await sc.range(0, 100).count()`);
  console.log('Ctrl-C cancels a job; Ctrl-D leaves.');
  const repl = start({ prompt: 'kindling> ', useGlobal: true, breakEvalOnSigint: true, writer: show });
  acceptImports(repl);
  if (canShowProgress()) {
    const record = new RunRecord();
    record.listenTo(sc);
    showProgress(sc, record);
  }
  process.stdin.on('keypress', (_, key?: { ctrl: boolean; name: string }) => {
    if (key?.ctrl && key.name === 'c') sc.cancelAllJobs();
  });
  // If the file cannot be used, the REPL says so and goes on without it.
  repl.setupHistory(process.env.KINDLING_HISTORY ?? join(homedir(), '.kindling_history'), () => {});
  await exitOf(repl);
  return EXIT.done;
}

/** Node's REPL would run piped lines without waiting for an `await` among them, so it gets them one at a time. */
async function runPipedInput(sc: Context): Promise<number> {
  const input = new PassThrough();
  const repl = start({
    prompt: '',
    input,
    output: process.stdout,
    terminal: false,
    useGlobal: true,
    ignoreUndefined: true,
    writer: show,
  });
  acceptImports(repl);
  let isUnfinished = false;
  let onReady = (): void => {};
  // The REPL asks for a prompt whenever it is ready for another line, whatever became of the last.
  repl.displayPrompt = () => onReady();
  const evaluate = repl.eval;
  const noteUnfinished: REPLEval = (code, context, file, done) => {
    isUnfinished = false;
    evaluate.call(repl, code, context, file, (error, result) => {
      isUnfinished = error instanceof Recoverable;
      done(error, result);
    });
  };
  Object.assign(repl, { eval: noteUnfinished });
  let hasExited = false;
  void exitOf(repl).then(() => ((hasExited = true), onReady()));
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
    await new Promise<void>((resolve) => {
      onReady = resolve;
      input.write(`${line}\n`);
    });
    if (hasExited) break;
  }
  if (isUnfinished) throw new SyntaxError('The input ends in the middle of a statement');
  await sc[DRIVER].settle();
  await new Promise(setImmediate);
  return (repl as { lastError?: unknown }).lastError === undefined ? EXIT.done : EXIT.failed;
}

function exitOf(repl: REPLServer): Promise<void> {
  return new Promise((resolve) => repl.on('exit', resolve));
}

function show(this: REPLServer, value: unknown): string {
  if (value instanceof kindling.KindlingError) {
    const record = process.stdout.isTTY ? recordLineOf(value) : '';
    return printable(`${formatFailure(describeFailure(value))}\n${record}`.trimEnd(), '\n\t');
  }
  if (value instanceof kindling.RDD) return `${value.constructor.name}[${value.id}]`;
  if (value instanceof kindling.Context) return `Context(${value.master})`;
  return isTable(value) ? tableOf(value) : writer.call(this, value);
}

function isTable(value: unknown): value is unknown[] {
  return (
    Array.isArray(value) && value.length > 0 && value.every((item) => isRow(item) && !(item instanceof kindling.RDD))
  );
}

function tableOf(rows: unknown[]): string {
  const rest = rows.length > MOST_ROWS ? `\nand ${rows.length - MOST_ROWS} more` : '';
  return formatTable(rows.slice(0, MOST_ROWS), CELL_LENGTH) + rest;
}

/** The REPL offers `path`, `os` and the rest as lazy globals, which closures do not carry; workers get the same ones. */
function shareModuleGlobals(sc: Context): void {
  const names = builtinModules.filter((name) => /^[a-z]\w*$/.test(name));
  sc.onWorkerStart(() => {
    for (const name of names) {
      if (name in globalThis) continue;
      Object.defineProperty(globalThis, name, { configurable: true, get: () => process.getBuiltinModule(name) });
    }
  });
}
