import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { newOwnedName, ownerStateOf } from '../common/process-identity.js';
import { localError } from '../common/local-errors.js';

/** Makes a run's private folder in `tempDir`, and clears those of runs that were killed. */
export function createRunDirectory(tempDir: string): string {
  const path = resolve(tempDir, newOwnedName());
  try {
    mkdirSync(tempDir, { recursive: true });
    mkdirSync(path, { mode: 0o700 });
    for (const name of readdirSync(tempDir)) {
      // Another user's folder is not ours to remove, and the attempt just fails.
      if (ownerStateOf(name) === 'dead') rm(join(tempDir, name), { recursive: true, force: true }).catch(() => {});
    }
  } catch (error) {
    throw localError(error, `use tempDir ${tempDir}`, tempDir);
  }
  return path;
}

/** A worker that was killed a moment ago may still be adding a file, hence the retries. */
export function removeDirectory(path: string): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 5, retryDelay: 20 });
}
