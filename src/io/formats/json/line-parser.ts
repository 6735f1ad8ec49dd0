import { shortcutsOf } from '../shortcuts.js';
import { Flaw } from '../text/flaw.js';
import type { TextRun } from '../text/text-reader.js';
import { ValueParser } from './value-parser.js';

export const IF_ANOTHER_LAYOUT =
  "For the items of one array, pass { layout: 'array' }; for values that span lines or share them, { layout: 'concatenated' }";

/** JSON Lines: one value a line. */
export class LineParser extends ValueParser {
  private readonly usual = this.reader.settings.delimiter ? undefined : shortcutsOf(this.reader.split).jsonLines?.();

  parse(run: TextRun): unknown[] {
    const { bytes, offset } = run;
    const parseBetween = (start: number, end: number): boolean =>
      this.parseEach({
        bytes: bytes.subarray(start, end),
        offset: offset + start,
        text: bytes.toString('utf8', start, end),
      });
    if (!run.isUtf8 || !this.usual?.read(bytes, this.values, this.starts, parseBetween)) this.parseEach(run);
    const values = this.takeBatch(offset);
    if (offset === 0 && bytes.length >= this.reader.split.file.size) this.warnOfLoneArray(values);
    return values;
  }

  finish(): unknown[] {
    return [];
  }

  protected flawOf(line: string, problem: string): Flaw {
    if (/^\s*[{[]/.test(line) && /[}\]]\s*[{[]/.test(line))
      return new Flaw(`${problem}. If values share a line, pass { layout: 'concatenated' }`, 'dialect', line);
    if (!/[[{,]$|^[\]}]|^"[^"]*"\s*:/.test(line.trim())) return new Flaw(problem, 'damage', line);
    const advice = `jsonFile takes one whole value a line. ${IF_ANOTHER_LAYOUT}; or read a document with wholeTextFiles`;
    return new Flaw(`${problem}. ${advice}`, 'dialect', line);
  }

  /** Tells whether reading goes on. */
  private parseEach(run: TextRun): boolean {
    const { delimiter } = this.reader.settings;
    const { text } = run;
    let index = 0;
    for (const line of this.reader.recordsOf(run)) {
      const isBlank = line.charCodeAt(0) !== 0x7b && line.trim() === '';
      if (!isBlank && !this.add(line, run, index)) return false;
      index += line.length;
      index += delimiter?.length ?? (text.charCodeAt(index) === 0x0d && text.charCodeAt(index + 1) === 0x0a ? 2 : 1);
    }
    return true;
  }

  /** It is a valid line, but more likely a table that was saved as one document. */
  private warnOfLoneArray(values: unknown[]): void {
    const [only] = values;
    if (values.length !== 1 || !Array.isArray(only) || only.length === 0) return;
    if (!only.every((item) => typeof item === 'object' && item !== null && !Array.isArray(item))) return;
    const advice = "For a record an item, pass { layout: 'array' }, or add .flatMap((items) => items)";
    this.reader.warn('lone array', `the file is one JSON array, and so one record. ${advice}`);
  }
}
