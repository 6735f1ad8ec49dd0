import { constants, ftruncateSync, mkdirSync, openSync, readFileSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import { KindlingError, messageOf } from '../../common/errors.js';
import { localError } from '../../common/local-errors.js';
import { EXIT, ExitError } from '../exit-status.js';

const NOTE_START = 'kindling lock: ';

/**
 * Holds `file` until this process ends. The lock is the kernel's, so it needs no clean-up and no guess at whether its
 * holder lives. The file is never removed: two runs could then lock two different files of the same name.
 */
export function takeLock(file: string, job: string): void {
  const path = resolve(file);
  const { tryLock } = loadLocking();
  try {
    mkdirSync(dirname(path), { recursive: true });
    const fd = openSync(path, constants.O_RDWR | constants.O_CREAT);
    const isTaken = tryLock(fd);
    const content = readFileSync(fd, 'utf8');
    const hasNote = content.startsWith(NOTE_START);
    if (!isTaken) {
      const holder = hasNote ? content.slice(NOTE_START.length).trim() : 'another process';
      throw new ExitError(EXIT.locked, 'PATH_EXISTS', `Already running: the lock ${path} is held by ${holder}`, path);
    }
    // Any other content is the user's.
    if (!hasNote && content !== '') return;
    ftruncateSync(fd);
    const holder = `process ${process.pid} on ${hostname()}, running ${job} since ${new Date().toISOString()}`;
    writeSync(fd, `${NOTE_START}${holder}\n`, 0);
  } catch (error) {
    throw localError(error, `lock ${path}`, path);
  }
}

/** package.json pins this package exactly: its 1.6 binaries crash Node 20 as they load. */
function loadLocking(): { tryLock(fd: number): boolean } {
  try {
    return createRequire(import.meta.url)('fs-native-extensions') as ReturnType<typeof loadLocking>;
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0];
    const message = `--lock does not work on this system; start the command under flock(1) instead. ${reason}`;
    throw new KindlingError('INVALID_ARGUMENT', message, { cause });
  }
}
