import { checkType } from '../../common/checks.js';
import { invalidArgument, showValue } from '../../common/errors.js';
import { detachString } from '../../serde/values/detach.js';
import { isHidden } from './path.js';

/** A record's place in Hive's layout: a directory level for each property, in order. */
export type PartitionValues = Readonly<Record<string, string | number | bigint | boolean | Date | null | undefined>>;

/** The values that a file's directories give, as written; `null` for Hive's default partition. */
export type PartitionTexts = Readonly<Record<string, string | null>>;

const MISSING = '__HIVE_DEFAULT_PARTITION__';
/** On local disks and HDFS. A longer name would fail only in the commit, when old data may be gone already. */
const LONGEST_NAME = 255;
const [MOST_KEPT_NAMES, MOST_KEPT_LEVELS] = [16, 4096];
// oxlint-disable-next-line no-control-regex
const ESCAPED = /[\u0000-\u001f"#%'*/:=?\\\u007f{[\]^]/g;

/** `{ day: '2026-01-02', id: 'a/b' }` gives `day=2026-01-02/id=a%2Fb`. */
export function hiveDirectoryOf(values: PartitionValues): string {
  const names = typeof values === 'object' && values !== null && !Array.isArray(values) ? Object.keys(values) : [];
  if (names.length === 0)
    throw invalidArgument(`partitionBy must return an object such as { day }, but returned ${showValue(values)}`);
  let directory = hiveLevelOf(names[0]!, values[names[0]!]);
  for (let i = 1; i < names.length; i++) directory += `/${hiveLevelOf(names[i]!, values[names[i]!])}`;
  return directory;
}

/** By name and text. Most records of a save go where an earlier one went. */
const keptLevels = new Map<string, Map<string, string>>();

export function hiveLevelOf(name: string, value: unknown): string {
  const text = textOf(name, value);
  let known = keptLevels.get(name);
  if (!known || known.size >= MOST_KEPT_LEVELS) {
    if (keptLevels.size >= MOST_KEPT_NAMES) keptLevels.clear();
    keptLevels.set(name, (known = new Map()));
  }
  const level = known.get(text);
  if (level !== undefined) return level;
  const kept = detachString(text);
  return known.set(kept, checkedLevelOf(name, kept)).get(kept)!;
}

function checkedLevelOf(name: string, text: string): string {
  if (name === '' || isHidden(name))
    throw invalidArgument(`partitionBy cannot use the name '${name}': readers would skip its directories`);
  const level = [escape(name), escape(text.toWellFormed()) || MISSING].join('=');
  if (Buffer.byteLength(level) <= LONGEST_NAME) return level;
  throw invalidArgument(
    `partitionBy gave the directory ${showValue(level)}, which is longer than ${LONGEST_NAME} bytes`,
  );
}

/**
 * The partition values in a file's path, as strings: the reverse of `partitionBy`. Use it with `withPath`.
 * @example partitionValuesOf('s3://logs/day=2026-01-02/id=a%2Fb/part-00000') // => { day: '2026-01-02', id: 'a/b' }
 */
export function partitionValuesOf(path: string): Record<string, string | null> {
  const levels = checkType('path', path, 'string').split('/').slice(0, -1);
  return Object.fromEntries(
    levels.flatMap((level) => {
      const at = level.indexOf('=');
      const value = level.slice(at + 1);
      return at > 0 ? [[unescape(level.slice(0, at)), value === MISSING ? null : unescape(value)]] : [];
    }),
  );
}

export function isPartitionName(name: string): boolean {
  return name.indexOf('=') > 0;
}

function textOf(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  // As Spark writes a date and a timestamp, in UTC.
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    return value
      .toISOString()
      .replace('T', ' ')
      .replace(/(?: 00:00:00)?\.000Z$|Z$/, '');
  }
  if (['number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  throw invalidArgument(
    `partitionBy gave ${showValue(value)} for ${name}; it must be a string, number, bigint, boolean, date or null`,
  );
}

function escape(text: string): string {
  return text.replace(ESCAPED, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

function unescape(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
