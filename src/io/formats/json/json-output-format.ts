import { randomUUID } from 'node:crypto';
import type { Warn } from '../text/json-text.js';
import { jsonWriter } from '../text/json-writer.js';
import { type BatchWriter, LineOutputFormat, linesOf } from '../text/text-output-format.js';

/**
 * A record that is saved just as it was read may hold its line in this field, as a character for each byte, and lack
 * the fields that no function reads. The driver chooses the name, so that no data can hold it.
 */
export const LINE_FIELD = randomUUID();

/** JSON Lines: one value a line. */
export class JsonOutputFormat extends LineOutputFormat {
  override readonly extension = '.json';
  private readonly lineField = LINE_FIELD;

  batchWriter(warn: Warn): BatchWriter {
    const { lineField } = this;
    const toJson = jsonWriter(warn);
    const lineIn = (record: unknown): string | undefined =>
      typeof record === 'object' && record !== null && Object.hasOwn(record, lineField)
        ? (record as Record<string, string>)[lineField]
        : undefined;
    const toBytes = (record: unknown): string => lineIn(record) ?? Buffer.from(toJson(record)).toString('latin1');
    return (batch) =>
      batch.some(lineIn)
        ? Array.from(linesOf(batch, toBytes), (text) => Buffer.from(text, 'latin1'))
        : linesOf(batch, toJson);
  }
}
