// From what a file stores to what a record holds. A date or timestamp is given as text or as milliseconds: the format
// makes a `Date` of those for each row, since rows must not share an object that can be changed.
import { showValue } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { damaged, pastLimit } from '../../bytes/damage.js';
import { clockText, DAY_MILLIS, DAY_NANOS, dayText, instantRebaser, LEGACY_END_MILLIS, rebaseDay } from './calendar.js';
import { decimalNumber, decimalText } from './decimals.js';
import type { Integer } from './integers.js';
import type { ColumnType } from './table-options.js';

const LAST_DATE_MILLIS = 8.64e15;

/** How many digits of a second a stored time has. */
export type Digits = 3 | 6 | 9;

/** How to read one column's values. */
export interface Reading {
  /** Rows may hold one object for equal values. */
  readonly sharesValues?: boolean;
  readonly column: string;
  /** What `types` asks for. */
  readonly as?: ColumnType;
  /** From `legacyZoneOf`. */
  readonly legacyZone?: string;
  /** Without it, nothing is warned of. */
  readonly log?: Logger;
}

/** Gives `undefined` where an `Integer` is already what is wanted. */
export function integerReader({ as, column }: Reading): ((value: Integer) => Integer) | undefined {
  if (as !== 'number') return as === 'bigint' ? BigInt : undefined;
  return (value) => {
    if (typeof value === 'number') return value;
    throw pastLimit(`the column ${showValue(column)} holds ${value}, which is too large for the type 'number'`);
  };
}

export function decimalReader(scale: number, { as }: Reading): (unscaled: Integer) => string | number {
  return as === 'number' ? (unscaled) => decimalNumber(unscaled, scale) : (unscaled) => decimalText(unscaled, scale);
}

export function dateReader({ as, column, legacyZone }: Reading): (day: number) => string | number {
  return (stored) => {
    const day = legacyZone === undefined ? stored : rebaseDay(stored);
    return as === 'string' ? dayText(day) : checkMillis(day * DAY_MILLIS, column);
  };
}

export function timeReader(digits: Digits): (ticks: Integer) => string {
  const tickNanos = 10 ** (9 - digits);
  return (ticks) => {
    const nanos = Number(ticks) * tickNanos;
    if (nanos < 0 || nanos > DAY_NANOS) throw damaged('a time of day lies outside the day');
    return clockText(nanos, digits);
  };
}

export function timestampReader(digits: Digits, isUtc: boolean, reading: Reading): (ticks: Integer) => string | number {
  const read = instantReader(digits, isUtc, reading);
  const tickNanos = 10 ** (9 - digits);
  const perDay = DAY_NANOS / tickNanos;
  const bigPerDay = BigInt(perDay);
  return (ticks) => {
    const rest = typeof ticks === 'number' ? ticks % perDay : Number(ticks % bigPerDay);
    const day = typeof ticks === 'number' ? (ticks - rest) / perDay : Number(ticks / bigPerDay);
    return rest < 0 ? read(day - 1, (rest + perDay) * tickNanos) : read(day, rest * tickNanos);
  };
}

export function instantReader(
  digits: Digits,
  isUtc: boolean,
  { as, column, legacyZone, log }: Reading,
): (day: number, nanos: number) => string | number {
  let rebase: ReturnType<typeof instantRebaser> | undefined;
  let hasWarned = false;
  return (day, nanos) => {
    // Spark never rebases a timestamp without a zone.
    if (legacyZone !== undefined && isUtc && day * DAY_MILLIS < LEGACY_END_MILLIS)
      [day, nanos] = (rebase ??= instantRebaser(legacyZone))(day, nanos);
    if (as === 'string') return `${dayText(day)}T${clockText(nanos, digits)}${isUtc ? 'Z' : ''}`;
    const millis = Math.floor(nanos / 1e6);
    if (!hasWarned && millis * 1e6 !== nanos) {
      hasWarned = true;
      log?.warn(
        `The column ${showValue(column)} has digits below a millisecond, which a Date cannot hold, so they are rounded down. The type 'string' in the option types keeps them`,
        'digits below a millisecond',
      );
    }
    return checkMillis(day * DAY_MILLIS + millis, column);
  };
}

function checkMillis(millis: number, column: string): number {
  if (Math.abs(millis) <= LAST_DATE_MILLIS) return millis;
  throw pastLimit(
    `the column ${showValue(column)} holds a time beyond the range of a Date. The type 'string' in the option types gives it as text`,
  );
}

export function uuidText(bytes: Buffer, start = 0): string {
  return bytes.toString('hex', start, start + 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** For text that was decoded with U+FFFD in place of bytes that are not UTF-8. */
export function warnOfInvalidText({ column, log }: Reading): void {
  log?.warn(
    `The column ${showValue(column)} has text that is not UTF-8; each bad byte was replaced by U+FFFD`,
    `invalid bytes in column ${column}`,
  );
}
