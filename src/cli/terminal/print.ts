import { codeOf } from '../../common/errors.js';
import type { AnyIterable } from '../../common/streams.js';
import { localError } from '../../common/local-errors.js';

/** Writes to stdout at its reader's pace, and stops quietly if the reader goes, as head(1) does. */
export async function printAll(chunks: AnyIterable<string | Uint8Array>): Promise<void> {
  for await (const chunk of chunks) {
    const error = await new Promise((resolve) => process.stdout.write(chunk, resolve));
    if (codeOf(error) === 'EPIPE') return;
    if (error) throw localError(error, 'write to stdout', '/dev/stdout');
  }
}
