import { accessSync, constants, lstatSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { localError } from '../../common/local-errors.js';
import { usageError } from '../exit-status.js';
import type { RunState } from './run-state.js';

/** A local file that says how a run went. Its calls are synchronous, since the job may call `process.exit`. */
export class ResultFile {
  readonly path: string;
  private readonly render: (state: RunState) => string;

  /** Fails now, not after hours of work, if the file cannot be written. `taken` are paths with another purpose. */
  constructor(flag: string, file: string, render: (state: RunState) => string, taken: readonly string[]) {
    const path = (this.path = resolve(file));
    this.render = render;
    if (/^[a-z][a-z\d]+:\/\//i.test(file)) throw usageError(`${flag} takes a local path, not a URL`);
    if (taken.includes(path)) throw usageError(`${flag} would overwrite ${path}, which this run also uses`);
    this.attempt(() => {
      mkdirSync(dirname(path), { recursive: true });
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
        throw usageError(`${flag} takes a file, and ${path} is a directory`);
      if (this.isReplaceable()) accessSync(dirname(path), constants.W_OK);
    });
  }

  /** If this run is killed outright, the last run's success must not pass for its own. */
  clear(): void {
    this.attempt(() => this.isReplaceable() && rmSync(this.path, { force: true }));
  }

  write(state: RunState): void {
    const text = this.render(state);
    this.attempt(() => {
      if (!this.isReplaceable()) return writeFileSync(this.path, text);
      const temporary = `${this.path}.${process.pid}.tmp`;
      try {
        writeFileSync(temporary, text);
        renameSync(temporary, this.path);
      } finally {
        rmSync(temporary, { force: true });
      }
    });
  }

  /** A link, a pipe or a device, such as /dev/stdout, is written through. */
  private isReplaceable(): boolean {
    return lstatSync(this.path, { throwIfNoEntry: false })?.isFile() ?? true;
  }

  private attempt(act: () => unknown): void {
    try {
      act();
    } catch (error) {
      throw localError(error, `write ${this.path}`, this.path);
    }
  }
}
