import { KindlingError, messageOf } from '../../../common/errors.js';
import type { BadRecords } from '../text/bad-records.js';
import { Flaw } from '../text/flaw.js';
import type { TextReader, TextRun } from '../text/text-reader.js';
import { JsonLimitError, parseJson } from './parse-json.js';

/** Turns runs of text into values. A subclass knows where one value ends and the next begins. */
export abstract class ValueParser {
  protected readonly reader: TextReader;
  protected readonly bad: BadRecords;
  /** The values since the last batch, and where each starts: in the text of the next of `runs`, or inverted, in the batch's bytes. */
  protected values: unknown[] = [];
  protected starts: number[] = [];
  private runs: TextRun[] = [];

  constructor(reader: TextReader, bad: BadRecords) {
    this.reader = reader;
    this.bad = bad;
  }

  /** Stops early at a record that ends the read. */
  abstract parse(run: TextRun): unknown[];

  /** At the end of the split. Gives any value that only the end completes. */
  abstract finish(): unknown[];

  /** `problem` says that `text` is not JSON. */
  protected abstract flawOf(text: string, problem: string): Flaw;

  protected takeBatch(offset = 0): unknown[] {
    const { reader, values, runs, starts } = this;
    [this.values, this.runs, this.starts] = [[], [], []];
    return reader.placed(values, (i) => {
      if (starts[i]! < 0) return offset + ~starts[i]!;
      return reader.offsetOfIndex(runs[starts.slice(0, i).filter((start) => start >= 0).length]!, starts[i]!);
    });
  }

  /** Adds the value of `text`, which starts at `index` of `run`. Tells whether reading goes on. */
  protected add(text: string, run: TextRun, index: number): boolean {
    try {
      this.values.push(parseJson(text));
      this.runs.push(run);
      this.starts.push(index);
      return true;
    } catch (error) {
      const [{ path }, offset] = [this.reader.split, this.reader.offsetOfIndex(run, index)];
      if (!(error instanceof JsonLimitError))
        return this.bad.add(this.flawOf(text, `is not JSON (${reasonOf(error)})`), offset, text);
      throw new KindlingError('LIMIT_EXCEEDED', `The JSON at byte ${offset} of ${path} ${error.message}`, {
        path,
        offset,
      });
    }
  }
}

/** The engine's message, less what it quotes of the record. */
function reasonOf(error: unknown): string {
  const message = messageOf(error);
  if (/^(?:Unexpected token|")/.test(message)) return 'Unexpected token';
  return message.replace(/(?: in JSON)? at position.*/s, '');
}
