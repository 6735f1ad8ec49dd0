import { isUtf8 } from 'node:buffer';
import { parsePath, type Path } from '../../paths/path.js';
import { localError } from '../../../common/local-errors.js';

/** A path as the system takes it. */
export type SystemPath = string | Buffer;

/** A name is any bytes. As in Python, a byte that is not UTF-8 stands in a path as this plus its value, a lone surrogate. */
const ESCAPE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

export function decodeName(name: Buffer): string {
  if (isUtf8(name)) return name.toString();
  return name.toString('latin1').replace(SEQUENCE, (sequence) => {
    const bytes = Buffer.from(sequence, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : String.fromCharCode(...Array.from(bytes, (byte) => ESCAPE + byte));
  });
}

export function fileOf(path: Path): SystemPath {
  const { pathname } = parsePath(path);
  if (pathname.isWellFormed()) return pathname;
  const pieces = pathname.split(ESCAPED_BYTE);
  return Buffer.concat(pieces.map((text, i) => (i % 2 ? Buffer.of(text.charCodeAt(0) - ESCAPE) : Buffer.from(text))));
}

/** Calls the system on `path`, and turns its errors into ours. */
export async function attempt<T>(verb: string, path: Path, act: (file: SystemPath) => T | Promise<T>): Promise<T> {
  try {
    return await act(fileOf(path));
  } catch (error) {
    throw localError(error, `${verb} ${path}`, path);
  }
}
