import { type OutputContext, OutputFormat } from '../output-format.js';
import type { Warn } from './json-text.js';
import { jsonWriter } from './json-writer.js';

export type BatchWriter<C = Uint8Array | string> = (batch: readonly unknown[]) => Iterable<C>;

/** A format in which each record is a line that does not depend on the others. */
export abstract class LineOutputFormat<
  C extends Uint8Array | string = Uint8Array | string,
> extends OutputFormat<unknown> {
  abstract batchWriter(warn: Warn): BatchWriter<C>;

  async *write(batches: AsyncIterable<unknown[]>, context?: OutputContext): AsyncIterable<C> {
    const write = this.batchWriter(warnerOf(context));
    for await (const batch of batches) for (const chunk of write(batch)) yield chunk;
  }
}

/** A string as it is; a number, bigint or boolean as `String` writes it; anything else as JSON. */
export class TextOutputFormat extends LineOutputFormat<string> {
  batchWriter(warn: Warn): BatchWriter<string> {
    const toJson = jsonWriter(warn);
    const lineOf = (record: unknown): string => toLine(record, toJson);
    return (batch) => linesOf(batch, lineOf);
  }
}

/** Warns once for each save. */
export function warnerOf(context: Pick<OutputContext, 'path' | 'stores'> | undefined): Warn {
  let last: string | undefined;
  return (message) => {
    if (message !== last)
      context?.stores.log.warn(`${context.path}: ${message}`, `${message} ${outputOf(context.path)}`);
    last = message;
  };
}

function outputOf(file: string): string {
  return file.replace(/(?:\/[^/=]+=[^/]*)*\/part-[^/]*$/, '');
}

/** Long enough to make few writes, and far below the longest string. */
const MAX_JOINED_LENGTH = 1 << 20;

export async function* joinLines<T>(batches: AsyncIterable<T[]>, lineOf: (record: T) => string): AsyncIterable<string> {
  for await (const batch of batches) for (const text of linesOf(batch, lineOf)) yield text;
}

/** Apart from the async loop, which the engine compiles anew for each task. */
export function* linesOf<T>(batch: readonly T[], lineOf: (record: T) => string): Iterable<string> {
  let text = '';
  for (let i = 0; i < batch.length; i++) {
    text += `${lineOf(batch[i] as T)}\n`;
    if (text.length < MAX_JOINED_LENGTH) continue;
    yield text;
    text = '';
  }
  if (text !== '') yield text;
}

function toLine(record: unknown, toJson: (record: unknown) => string): string {
  if (typeof record === 'string') return record;
  const type = typeof record;
  return type === 'number' || type === 'bigint' || type === 'boolean' ? String(record) : toJson(record);
}
