import { isUtf8 } from 'node:buffer';
import { KindlingError } from '../../../common/errors.js';
import { MiB } from '../../../common/sizes.js';
import { resume } from '../../../common/streams.js';
import { type FileSplit, isPacked, rangeOf } from '../../splits.js';
import type { FormatContext, RecordPlace } from '../input-format.js';
import { firstBytesOf, uncounted, type UnpackingInputFormat } from '../unpacking-input-format.js';
import { byteOrderMarkOf, type Charset, charsetNamed, decodeValidUtf8, unmarkedUtf16Of, UTF_8 } from './charsets.js';
import { describeBinaryFile, LONGEST_SIGNATURE } from './not-text.js';
import { readRecordRuns, type RecordRun, recordTooLong } from './record-runs.js';
import { type Terminator, terminatorOf } from './terminators.js';
import type { TextSettings } from './text-options.js';

/** A run of whole records, decoded. `text` has their terminators, and no byte order mark. */
export interface TextRun extends RecordRun {
  readonly text: string;
  /** The bytes are `text` in UTF-8. */
  readonly isUtf8?: boolean;
}

/** It is decoded only if something asks, which a reader of bytes seldom does. */
class Utf8Run implements TextRun {
  readonly bytes: Buffer;
  readonly offset: number;
  readonly isUtf8 = true;
  private decoded: string | undefined;

  constructor({ bytes, offset }: RecordRun) {
    this.bytes = bytes;
    this.offset = offset;
  }

  get text(): string {
    return (this.decoded ??= decodeValidUtf8(this.bytes));
  }
}

/** Only an error needs a line number, and finding one means reading the file again up to that place. */
const FARTHEST_NUMBERED_LINE = 256 * MiB;

const INVALID_BYTES = 'invalid bytes';
const CTRL_Z = '\x1a';
const ZEROS = Buffer.alloc(2);

/** Turns the bytes of one split into text. Every text format decodes here, and nowhere else. */
export class TextReader {
  readonly split: FileSplit;
  readonly context: FormatContext;
  readonly settings: TextSettings;
  /** A byte order mark changes these two when reading begins. A file that it would change is never split. */
  charset: Charset;
  terminator: Terminator;
  private readonly format: UnpackingInputFormat<unknown>;
  private markLength = 0;
  private readonly warned = new Set<string>();
  /** The start of the last record whose offset was asked for, from which the next is found. */
  private cursor: { run: TextRun; index: number; byte: number } | undefined;

  constructor(format: UnpackingInputFormat<unknown>, split: FileSplit, context: FormatContext, settings: TextSettings) {
    this.format = format;
    this.split = split;
    this.context = context;
    this.settings = settings;
    this.charset = charsetNamed(settings.encoding);
    this.terminator = terminatorOf(this.charset, settings);
  }

  /** The records that `range` owns. Bytes that do not fit fail the read only after the records before them. */
  async *runs(range = this.split, context = this.context): AsyncIterable<TextRun> {
    for await (const run of await this.undecodedRuns(range, context)) {
      const decoded = this.decode(run);
      if (run.offset === 0) this.checkUnmarked(run.bytes);
      if (!decoded) {
        yield* this.withInvalidBytes(run);
      } else {
        if (run.bytes.includes(0)) this.checkZeros(run);
        yield decoded;
      }
    }
  }

  /** Like `runs`, for a part of the file that another task counts as its input. */
  runsBeside(start: number, end?: number): AsyncIterable<TextRun> {
    return this.runs(rangeOf(this.split.file, start, end), uncounted(this.context.stores));
  }

  /** Like `runsBeside`, but leaves the bytes as they are. */
  undecodedRunsBeside(start: number, end?: number): Promise<AsyncIterable<RecordRun>> {
    return this.undecodedRuns(rangeOf(this.split.file, start, end), uncounted(this.context.stores));
  }

  decodeReplacing(run: RecordRun): string {
    return this.charset.decodeReplacing(this.contentOf(run));
  }

  /** All of the file as one string. */
  async whole(): Promise<string> {
    const { path, file } = this.split;
    const { maxRecordBytes } = this.settings;
    const tooLong = (): KindlingError => recordTooLong(path, 0, maxRecordBytes, '. A whole file is one record');
    if (file.size > maxRecordBytes && !isPacked(file)) throw tooLong();
    const texts: string[] = [];
    for await (const { bytes, offset, text } of this.runs()) {
      if (offset + bytes.length > maxRecordBytes) throw tooLong();
      texts.push(text);
    }
    return texts.join('');
  }

  /** The records of a run, without their terminators. */
  recordsOf({ text }: TextRun): string[] {
    const records = this.terminator.split(text);
    if (records.at(-1) === '') records.pop();
    return records;
  }

  /** Gives `batch` back. If a user's function fails on one of its records, the error can then say where that stands. */
  placed<T>(batch: T[], offsetOf: (index: number) => number): T[] {
    this.context.origin = { batch, locate: (index) => this.placeOf(offsetOf(index)) };
    return batch;
  }

  /** The byte offset of a run's record, by its number in the run. */
  offsetOfRecord({ bytes, offset }: RecordRun, record: number): number {
    let start = 0;
    for (let i = 0; i < record; i++) start = this.terminator.endAfter(bytes, start, true);
    return offset + start;
  }

  /** The byte offset of the record that starts at `index` of a run's text. Asked in order, it reads the run once. */
  offsetOfIndex(run: TextRun, index: number): number {
    const { text, bytes, offset } = run;
    if (text.length === bytes.length || index === 0) return offset + index;
    if (index === text.length) return offset + bytes.length;
    const from = this.cursor?.run === run && this.cursor.index <= index ? this.cursor : { index: 0, byte: 0 };
    const passed = this.terminator.split(text.slice(from.index, index));
    const rest = passed.pop()!;
    const byte = passed.reduce((start) => this.terminator.endAfter(bytes, start, true), from.byte);
    this.cursor = { run, index: index - rest.length, byte };
    return (offset + byte || this.markLength) + (rest === '' ? 0 : this.charset.encode(rest).length);
  }

  /** Once for each file and topic. */
  warn(topic: string, problem: string): void {
    if (this.warned.has(topic)) return;
    this.warned.add(topic);
    this.context.stores.log.warn(`${this.split.path}: ${problem}`, `${topic} ${this.split.path}`);
  }

  /** A `CORRUPT_DATA` error for the record at `offset`, with its line number where that can be had. */
  async corruptAt(offset: number, problem: string): Promise<KindlingError> {
    const { path } = this.split;
    const number = await this.numberOfRecord(offset).catch(() => undefined);
    const unit = this.settings.delimiter ? 'record' : 'line';
    const place = number === undefined ? `byte ${offset}` : `${unit} ${number} (byte ${offset})`;
    return new KindlingError('CORRUPT_DATA', `${path}, ${place}: ${problem}`, { path, offset });
  }

  private async undecodedRuns(range: FileSplit, context: FormatContext): Promise<AsyncIterable<RecordRun>> {
    const { chunks, start, end } = this.format.openRange(range, context);
    const { maxRecordBytes, isParsed } = this.settings;
    const source = chunks[Symbol.asyncIterator]();
    const first = start === 0 ? await takeBytes(source, LONGEST_SIGNATURE) : undefined;
    const binary = isParsed && first && describeBinaryFile(first);
    if (binary) {
      await source.return?.();
      throw new KindlingError('CORRUPT_DATA', `${range.path} is not text. The file is ${binary}`, {
        path: range.path,
        offset: 0,
      });
    }
    const mark = first && byteOrderMarkOf(first);
    if (mark) {
      this.charset = mark.charset;
      this.markLength = mark.length;
      this.terminator = terminatorOf(mark.charset, this.settings);
    }
    const bounds = { path: range.path, start, end, terminator: this.terminator, maxRecordBytes };
    return readRecordRuns(resume(source, first), bounds);
  }

  private decode(run: RecordRun): TextRun | undefined {
    const content = this.contentOf(run);
    const isBare =
      this.charset === UTF_8 && content.length === run.bytes.length && content.at(-1) !== CTRL_Z.charCodeAt(0);
    if (isBare) return isUtf8(content) ? new Utf8Run(run) : undefined;
    const text = this.charset.decode(content);
    return text === undefined ? undefined : this.textRun(run, text);
  }

  /** Only a file's last run can end without a terminator. */
  private textRun({ bytes, offset }: RecordRun, text: string): TextRun {
    const { isParsed, delimiter } = this.settings;
    const hasEndMark = isParsed && text.endsWith(CTRL_Z) && !delimiter?.endsWith(CTRL_Z);
    return { bytes, offset, text: hasEndMark ? text.slice(0, -1) : text };
  }

  private checkZeros({ bytes, offset }: RecordRun): void {
    const index = this.charset.unitBytes > 1 || this.settings.delimiter?.includes('\0') ? -1 : bytes.indexOf(ZEROS);
    if (index < 0 || this.warned.has(INVALID_BYTES)) return;
    this.warn(
      'zeros',
      `zero bytes (NUL), as a crash leaves in place of data, start at byte ${offset + index}. They were read as text`,
    );
  }

  private contentOf({ bytes, offset }: RecordRun): Buffer {
    return offset === 0 ? bytes.subarray(this.markLength) : bytes;
  }

  private async *withInvalidBytes(run: RecordRun): AsyncIterable<TextRun> {
    const { bytes, offset } = run;
    if (this.settings.invalidBytes === 'replace') {
      if (!this.warned.has(INVALID_BYTES)) {
        const place = `${this.split.path}, byte ${offset + this.lengthOfValidRecords(run)}`;
        this.warnOfBytes(`${place}: ${await this.explainInvalidBytes('')}. Each was read as U+FFFD`);
      }
      yield this.textRun(run, this.decodeReplacing(run));
      return;
    }
    const valid = { bytes: bytes.subarray(0, this.lengthOfValidRecords(run)), offset };
    if (valid.bytes.length > 0) yield { ...valid, text: this.decodeReplacing(valid) };
    const remedy = `. To read them as U+FFFD, pass { invalidBytes: 'replace' }`;
    throw await this.corruptAt(offset + valid.bytes.length, await this.explainInvalidBytes(remedy));
  }

  /** `remedy` is added unless the file is not text at all. */
  private async explainInvalidBytes(remedy: string): Promise<string> {
    const problem = `there are bytes that are not ${this.charset.name}`;
    if (this.markLength > 0) return `${problem}, the encoding that the byte order mark declares${remedy}`;
    const advice = describeBinaryFile(await firstBytesOf(this.format, this.split.file, this.context.stores), true);
    if (advice) return `${problem}. The file is ${advice}`;
    return `${problem}. If the file has another encoding, name it, as in { encoding: 'windows-1252' }${remedy}`;
  }

  private lengthOfValidRecords({ bytes }: RecordRun): number {
    for (let start = 0; ;) {
      const end = this.terminator.endAfter(bytes, start, true);
      if (end < 0 || this.charset.decode(bytes.subarray(start, end)) === undefined) return start;
      start = end;
    }
  }

  private checkUnmarked(first: Buffer): void {
    const encoding = this.charset.unitBytes === 1 ? unmarkedUtf16Of(first) : undefined;
    if (!encoding) return;
    const { path } = this.split;
    const message = `${path} looks like UTF-16 with no byte order mark. If it is, pass { encoding: '${encoding}' }`;
    if (this.settings.invalidBytes === 'fail') throw new KindlingError('CORRUPT_DATA', message, { path, offset: 0 });
    this.warnOfBytes(message);
  }

  private warnOfBytes(message: string): void {
    this.warned.add(INVALID_BYTES);
    this.context.stores.log.warn(message, `${INVALID_BYTES} ${this.split.path}`);
  }

  /** Those in the later splits of a compressed file are not. */
  private get hasTrueOffsets(): boolean {
    return this.split.start === 0 || !isPacked(this.split.file);
  }

  private async placeOf(offset: number): Promise<RecordPlace> {
    const line = this.settings.delimiter ? undefined : await this.numberOfRecord(offset).catch(() => undefined);
    return { path: this.split.path, line, offset: this.hasTrueOffsets ? offset : undefined };
  }

  private async numberOfRecord(offset: number): Promise<number | undefined> {
    if (offset > FARTHEST_NUMBERED_LINE || this.settings.ignoresLines || !this.hasTrueOffsets) return undefined;
    let number = 1;
    for await (const run of await this.undecodedRunsBeside(0)) {
      for (let start = 0; start >= 0 && start < run.bytes.length; number++) {
        if (run.offset + start >= offset) return number;
        start = this.terminator.endAfter(run.bytes, start, true);
      }
    }
    return undefined;
  }
}

/** The first chunks of `source` as one, with at least `length` bytes unless it ends first. */
async function takeBytes(source: AsyncIterator<Buffer>, length: number): Promise<Buffer> {
  let bytes: Buffer = Buffer.alloc(0);
  while (bytes.length < length) {
    const step = await source.next();
    if (step.done) break;
    bytes = bytes.length === 0 ? step.value : Buffer.concat([bytes, step.value]);
  }
  return bytes;
}
