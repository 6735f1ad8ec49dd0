import { codeOf, KindlingError, showValue } from '../../common/errors.js';
import { parsePath, type Path } from '../paths/path.js';
import type { FileStatus } from './store.js';

/** For `catch`: an error with one of these codes gives nothing, and any other is thrown again. */
export function allow(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(codeOf(error) ?? '')) throw error;
    return undefined;
  };
}

export const allowDenial = allow('ACCESS_DENIED');

export function changedSinceListing({ path }: FileStatus, how: 'replaced' | 'cut short' | 'changed'): KindlingError {
  return new KindlingError('CORRUPT_DATA', `${path} was ${how} after it was listed`, { path });
}

/** For `stage`, where a bad name fails the job. Found by `publish`, it would leave a commit that no one can finish. */
export function checkNames(path: Path, maxBytes: number, forbidden: string): void {
  for (const name of parsePath(path).pathname.split('/')) {
    const isForbidden = name.includes(forbidden);
    if (!isForbidden && Buffer.byteLength(name) <= maxBytes) continue;
    const fault = isForbidden ? `hold ${showValue(forbidden)}` : `be longer than ${maxBytes} bytes`;
    throw new KindlingError('INVALID_ARGUMENT', `Cannot write ${path}: a name on this store cannot ${fault}`, { path });
  }
}
