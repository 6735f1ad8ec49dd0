import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';

const SHELL = '/bin/sh';
/**
 * Each line lists the process groups that are alive. Input ends when the driver does, however that happens.
 * The workers are stopped first, so that none adds a file, and the folder is gone by the time they are.
 */
const SCRIPT = `groups=; while read -r line; do groups=$line; done
  signal() { for id in $groups; do kill -s "$1" -- "-$id"; done; }
  signal STOP; rm -rf -- "$1"; signal KILL`;

/**
 * Ends the workers of a driver that is killed, even in an endless loop, and removes its temporary folder.
 * A thread in each worker does the same where there is no shell, at a quarter of a worker's time to start.
 */
export class Reaper {
  private readonly shell: ChildProcess;
  private readonly groups = new Set<number>();

  /** Gives nothing where it cannot run. */
  static start(directory: string): Reaper | undefined {
    return process.platform !== 'win32' && existsSync(SHELL) ? new Reaper(directory) : undefined;
  }

  private constructor(directory: string) {
    this.shell = spawn(SHELL, ['-c', SCRIPT, 'kindling-reaper', directory], {
      stdio: ['pipe', 'ignore', 'ignore'],
      cwd: '/',
      detached: true,
    });
    // Workers that start after it has gone watch for themselves.
    this.shell.on('error', () => {}).unref();
    (this.shell.stdin as Socket | null)?.on('error', () => {}).unref();
  }

  get isAlive(): boolean {
    const { pid, exitCode, signalCode } = this.shell;
    return pid !== undefined && exitCode === null && signalCode === null;
  }

  watch(group: number, exited: Promise<void>): void {
    this.groups.add(group);
    this.tell();
    void exited.then(() => {
      this.groups.delete(group);
      this.tell();
    });
  }

  /** For a driver that cleans up by itself. */
  async dismiss(): Promise<void> {
    if (!this.isAlive) return;
    this.shell.ref();
    this.shell.kill('SIGKILL');
    await once(this.shell, 'exit');
  }

  private tell(): void {
    this.shell.stdin?.write(`${[...this.groups].join(' ')}\n`);
  }
}
