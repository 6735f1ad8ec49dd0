import { codeOf, type ErrorCode, KindlingError, messageOf } from './errors.js';

const MEANINGS: Record<string, [ErrorCode, string]> = {
  ENOENT: ['PATH_NOT_FOUND', 'it does not exist'],
  ENOTDIR: ['PATH_NOT_FOUND', 'a part of the path is not a directory'],
  EEXIST: ['PATH_EXISTS', 'it, or a file in place of one of its directories, already exists'],
  EACCES: ['ACCESS_DENIED', 'permission denied'],
  EPERM: ['ACCESS_DENIED', 'permission denied'],
  EROFS: ['ACCESS_DENIED', 'the file system is read-only'],
  ENOSPC: ['LIMIT_EXCEEDED', 'the disk is full'],
  EDQUOT: ['LIMIT_EXCEEDED', 'the disk quota is used up'],
  EFBIG: ['LIMIT_EXCEEDED', 'the file would pass the limit on file sizes'],
  EMFILE: ['LIMIT_EXCEEDED', 'too many files are open'],
  ENAMETOOLONG: ['INVALID_ARGUMENT', 'the name is too long'],
  ELOOP: ['INVALID_ARGUMENT', 'symbolic links form a loop'],
  ERR_INVALID_ARG_VALUE: ['INVALID_ARGUMENT', 'the name holds a NUL character'],
};

/** Turns a system error into ours. `action` completes "Cannot …", and should name the path. */
export function localError(error: unknown, action: string, path: string): KindlingError {
  if (error instanceof KindlingError) return error;
  const [code, reason] = MEANINGS[codeOf(error) ?? ''] ?? ['STORE_UNAVAILABLE', messageOf(error)];
  return new KindlingError(code, `Cannot ${action}: ${reason}`, { path, cause: error });
}
