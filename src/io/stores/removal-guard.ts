import { realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { KindlingError } from '../../common/errors.js';
import { homeDirectory } from '../hadoop-conf.js';
import { ancestorsOf, formatPath, isWithin, parentOf, parsePath, type Path } from '../paths/path.js';
import { fileOf, type SystemPath } from './local/system.js';
import type { Stores } from './stores.js';

// Under `node -e`, what follows Node's own name is an argument, not a program.
const isEvaluating = process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag));
const programs = new Set([process.execPath, ...(isEvaluating ? [] : process.argv.slice(1, 2))]);

/** For a program that Node did not start itself, as with `kindling run`. */
export function protectProgram(file: string): void {
  programs.add(resolve(file));
}

/**
 * Refuses what an unset variable in `"$BUCKET/$DAY"` or `"./$OUT"` leaves. Links are followed, so leave out a link
 * that is itself to be removed. `verb` completes "Refusing to …".
 */
export function checkRemovable(stores: Stores, paths: readonly Path[], verb: string): void {
  let local: Map<string | undefined, string> | undefined;
  for (const path of paths) {
    let reason: string | undefined;
    if (parentOf(path) === path) reason = 'is the root of its store';
    else if (path.startsWith('file:')) reason = (local ??= protectedFiles()).get(identityOf(fileOf(path)));
    else if (holdsRemoteHome(stores, path)) reason = 'holds the home directory';
    if (reason) throw new KindlingError('INVALID_ARGUMENT', `Refusing to ${verb} ${path}, which ${reason}`, { path });
  }
}

/** A bucket has a home only if relative paths start there; in any other, `user` is a name like the rest. */
function holdsRemoteHome(stores: Stores, path: Path): boolean {
  const parts = parsePath(path);
  const isHdfs = parts.scheme.endsWith('hdfs');
  return isWithin(isHdfs ? formatPath({ ...parts, pathname: homeDirectory(stores.conf) }) : stores.qualify('.'), path);
}

/** The reason to keep each, by its identity: a directory may have many names. */
function protectedFiles(): Map<string | undefined, string> {
  const reasons = new Map<string | undefined, string>();
  function protect(file: string | undefined, reason: string): void {
    for (const name of file ? [resolve(file), ifPossible(() => realpathSync(file)) ?? '/'] : [])
      for (const path of [`file:${name}`, ...ancestorsOf(`file:${name}`)])
        reasons.set(identityOf(fileOf(path)), reason);
  }
  for (const program of programs) protect(program, 'holds the running program');
  protect(ifPossible(homedir), 'holds the home directory');
  protect(ifPossible(process.cwd), 'holds the working directory');
  protect('/', 'is the root of its store');
  reasons.delete(undefined);
  return reasons;
}

function identityOf(file: SystemPath): string | undefined {
  const stats = ifPossible(() => statSync(file, { bigint: true }));
  return stats && `${stats.dev} ${stats.ino}`;
}

function ifPossible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
