import { originOf } from '../closures/scripts.js';
import { isPackageFile } from '../closures/scripts.js';
import type { Logger } from '../common/log.js';
import { mentionsOwnFile } from '../common/own-files.js';
import { setWarningHost } from '../serde/warnings.js';

/** Sends this process's warnings about values and keys to `log`. */
export function warnOfValuesIn(log: Logger): void {
  setWarningHost({ log, isFromPackage });
}

function isFromPackage(constructor: object): boolean {
  const file = originOf(constructor)?.script.file;
  return file !== undefined && isPackageFile(file) && !mentionsOwnFile(file);
}
