import { constants } from 'node:buffer';
import { checkChoice, checkInteger, checkType } from '../../../common/checks.js';
import { invalidArgument } from '../../../common/errors.js';
import { MiB } from '../../../common/sizes.js';
import { MAX_RECORD_BYTES } from '../../bytes/damage.js';
import { checkCodecChoice, type CodecChoice } from '../../codecs/codecs.js';
import { charsetNamed } from './charsets.js';
import { terminatorOf } from './terminators.js';

/** The options of every source that reads text. */
export interface DecodingOptions {
  /** Of files with no byte order mark: `'windows-1252'`, `'gbk'`, `'utf-16le'`… The default is UTF-8. */
  readonly encoding?: string;
  /** Bytes that do not fit the encoding become U+FFFD, with a warning, or fail the job, as CSV and JSON do by default. */
  readonly invalidBytes?: 'replace' | 'fail';
  /** A longer record is an error. The default is 64 MiB. */
  readonly maxRecordBytes?: number;
  /** Overrules each file's name and first bytes. */
  readonly codec?: CodecChoice;
}

export interface TextOptions extends DecodingOptions {
  /** What ends a record, in place of LF, CRLF and CR. */
  readonly delimiter?: string;
}

export const DECODING_OPTION_NAMES = ['encoding', 'invalidBytes', 'maxRecordBytes', 'codec'] as const;
export const TEXT_OPTION_NAMES = [...DECODING_OPTION_NAMES, 'delimiter'] as const;

/** Checked options, with their defaults. */
export interface TextSettings extends TextOptions {
  readonly encoding: string;
  readonly invalidBytes: 'replace' | 'fail';
  readonly maxRecordBytes: number;
  /** The text has a syntax: a last Ctrl-Z is no part of it, and a binary file is refused whatever the encoding. */
  readonly isParsed?: boolean;
  /** Lines mean nothing and may be of any length, so runs end wherever a character surely does. */
  readonly ignoresLines?: boolean;
}

/** A record is decoded together with its neighbours, and all of them must fit in one string. */
const LARGEST_RECORD = constants.MAX_STRING_LENGTH - 16 * MiB;

export function toTextSettings(options: TextOptions, defaultForInvalidBytes: 'replace' | 'fail'): TextSettings {
  const {
    encoding = 'utf-8',
    invalidBytes = defaultForInvalidBytes,
    maxRecordBytes = MAX_RECORD_BYTES,
    delimiter,
  } = options;
  if (delimiter !== undefined && checkType('delimiter', delimiter, 'string') === '')
    throw invalidArgument('delimiter must not be empty');
  terminatorOf(charsetNamed(checkType('encoding', encoding, 'string')), { delimiter });
  return {
    encoding,
    invalidBytes: checkChoice('invalidBytes', invalidBytes, ['replace', 'fail']),
    maxRecordBytes: Math.min(checkInteger('maxRecordBytes', maxRecordBytes, 1), LARGEST_RECORD),
    delimiter,
    codec: checkCodecChoice(options.codec),
  };
}
