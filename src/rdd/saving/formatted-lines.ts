// A partitioned save holds all of a task's records until it has sorted them by directory. As lines, they are a few buffers.
import { OutputFormat } from '../../io/formats/output-format.js';
import type { BatchWriter } from '../../io/formats/text/text-output-format.js';
import type { PairColumns } from '../../records/batch.js';

export interface FormattedLines {
  readonly count: number;
  readonly bytes: Uint8Array;
}

/** Turns the records of each batch into lines, for each directory apart. */
export async function* formatEarly<T>(
  input: AsyncIterable<PairColumns<string, T>>,
  write: BatchWriter,
): AsyncIterable<PairColumns<string, FormattedLines>> {
  for await (const batch of input) {
    const groups = byDirectory(batch);
    const values = Array.from(groups.values(), (records) => {
      const chunks = Array.from(write(records), (chunk) => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
      return { count: records.length, bytes: chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks) };
    });
    yield { keys: [...groups.keys()], values };
  }
}

function byDirectory<T>({ keys, values }: PairColumns<string, T>): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (let i = 0; i < keys.length; i++) {
    const group = groups.get(keys[i]!);
    if (group) group.push(values[i]!);
    else groups.set(keys[i]!, [values[i]!]);
  }
  return groups;
}

export class FormattedLinesFormat extends OutputFormat<FormattedLines> {
  override readonly extension: string | undefined;

  constructor(extension: string | undefined) {
    super();
    this.extension = extension;
  }

  async *write(batches: AsyncIterable<FormattedLines[]>): AsyncIterable<Uint8Array> {
    for await (const batch of batches) for (const { bytes } of batch) yield bytes;
  }
}
