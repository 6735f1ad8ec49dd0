import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve, sep } from 'node:path';
import { localFileOf } from '../closures/file-mapping.js';
import { OWN_DIRECTORY } from '../common/own-files.js';
import { findUp } from '../common/packages.js';
import { findCaller } from './caller.js';
import { digestFile } from './file-digest.js';
import { type FileListener, watchFiles } from './file-reads.js';
import { watchModules } from './module-reads.js';
import { digestProcess, type ProcessListener, watchProcess } from './process-reads.js';
import type { Read, ReadKind, ReadReport, Subject } from './read.js';

/** These describe the machine of the moment, and never hold still. */
const OF_THE_MACHINE = /^\/(proc|sys|dev(?!\/shm\/))\//;

/** Reads that outlast a task. They are encoded once, however many tasks report them. */
class LastingReads {
  text = '[]';
  private readonly reads = new Set<string>();

  add(reads: Iterable<Read>): void {
    const { size } = this.reads;
    for (const read of reads) this.reads.add(JSON.stringify(read));
    if (this.reads.size > size) this.text = `[${[...this.reads].join()}]`;
  }
}

/**
 * Notes what a worker's tasks read of their surroundings. A module may keep what it read for a later task, so each
 * task that can reach such state reports the reads of all the earlier ones that could.
 */
export class ReadWatcher implements FileListener, ProcessListener {
  isInTask = false;
  private readonly ofSetups = new LastingReads();
  private readonly ofState = new LastingReads();
  private readonly current = new Map<string, Read>();
  private readonly written = new Set<string>();
  /** A loaded module stays as it is, whatever becomes of its file. */
  private readonly loaded = new Set<string>();
  /** Where a worker on another machine has its copies of the driver's files. */
  private readonly shippedRoot = localFileOf(sep);
  private readonly ignored: readonly string[];
  private readonly collectImports: () => void;
  private isBusy = false;

  constructor(tempDirectory: string) {
    // What tsx keeps follows from the sources that it reads.
    this.ignored = [tempDirectory + sep, OWN_DIRECTORY, join(tmpdir(), 'tsx-')];
    this.collectImports = watchModules((path, digest) => this.unwatched(() => this.noteModule(path, digest)));
    watchFiles(this);
    watchProcess(this);
    syncBuiltinESMExports();
  }

  beginTask(): void {
    this.ofState.add(this.take());
    this.written.clear();
    this.isInTask = true;
  }

  /** What was read so far in this task is behind every later one. */
  endSetups(): void {
    // The engine reads it for every local date, out of our sight.
    this.note('variable', 'TZ');
    this.ofSetups.add(this.take());
  }

  endTask(keepsState: boolean): ReadReport {
    this.isInTask = false;
    const reads = this.take();
    if (!keepsState && reads.every(({ kind }) => kind !== 'code')) return [this.ofSetups.text, JSON.stringify(reads)];
    this.ofState.add(reads);
    return [this.ofSetups.text, this.ofState.text];
  }

  wants(kind: ReadKind, name: string): boolean {
    return !this.isBusy && !this.current.has(`${kind} ${name}`);
  }

  note(kind: ReadKind, name: string): void {
    this.unwatched(() => this.add({ kind, name, digest: digestSubject({ kind, name }) }));
  }

  onRead(kind: ReadKind, path: string): void {
    if (!this.wants(kind, path)) return;
    this.unwatched(() => {
      const whole = resolve(path);
      if (this.isIgnored(whole) || this.written.has(whole)) return;
      const caller = findCaller();
      if (caller === 'loader') return this.noteModule(whole);
      if (caller !== 'user') return;
      // A copy has another path and time in each run, so the driver's file stands for it.
      const isCopy = this.shippedRoot !== sep && whole.startsWith(this.shippedRoot) && path === whole;
      if (isCopy) this.noteCode(whole);
      else this.add({ kind, name: path, digest: digestFile(kind, path) });
    });
  }

  onWrite(path: string): void {
    if (!this.isBusy) this.unwatched(() => this.written.add(resolve(path)));
  }

  private noteModule(path: string, digest?: string): void {
    if (this.isIgnored(path) || this.loaded.has(path)) return;
    this.noteCode(path, digest);
    // It decides which of a package's files an import finds.
    const manifest = findUp(dirname(path), 'package.json');
    if (manifest && !this.loaded.has(manifest)) this.noteCode(manifest);
  }

  private noteCode(path: string, digest = digestFile('code', path)): void {
    this.loaded.add(path);
    const name = path.startsWith(this.shippedRoot) ? path.slice(this.shippedRoot.length - 1) : path;
    this.add({ kind: 'code', name, digest });
  }

  private isIgnored(path: string): boolean {
    return OF_THE_MACHINE.test(path) || this.ignored.some((prefix) => path.startsWith(prefix));
  }

  private add(read: Read): void {
    this.current.set(`${read.kind} ${read.name}`, read);
  }

  private take(): Read[] {
    this.collectImports();
    const reads = [...this.current.values()];
    this.current.clear();
    return reads;
  }

  /** Our own look at a file is no read of the task's. */
  private unwatched(look: () => unknown): void {
    const wasBusy = this.isBusy;
    this.isBusy = true;
    try {
      look();
    } finally {
      this.isBusy = wasBusy;
    }
  }
}

/** What a read would give now, in this process. */
export function digestSubject(subject: Subject): string {
  const { kind, name } = subject;
  const isOfProcess = kind === 'variable' || kind === 'variableNames' || kind === 'arguments';
  return isOfProcess ? digestProcess(subject) : digestFile(kind, name);
}
