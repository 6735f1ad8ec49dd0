import { showValue } from '../../../common/errors.js';
import { damaged } from '../../bytes/damage.js';
import { parseOffset, type Zone, zoneNamed } from '../text/time-zone.js';

export const DAY_MILLIS = 86_400_000;
export const DAY_NANOS = DAY_MILLIS * 1e6;
/** The number of 1970-01-01 among astronomers' days, which INT96 counts. */
export const EPOCH_JULIAN_DAY = 2_440_588;
/** The calendar repeats every 400 years, which lets a `Date` serve for years beyond its range. */
const [CYCLE_YEARS, CYCLE_DAYS] = [400, 146_097];
const FIRST_GREGORIAN_DAY = -141_427;
/** A little after the first `Date`, since a zone looks at the days around a time. */
const EARLIEST_ZONED_DAY = -99_000_000;
/** From 1900 on, Spark's two calendars agree in every zone. */
export const LEGACY_END_MILLIS = Date.UTC(1900, 0, 1);

const ISO =
  /^(\d{4}|[+-]\d{6,9})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(Z|[+-][\d:]+)?)?$/;

/** Without this in a file, Spark 3 refuses its dates before 1582, as it cannot tell their calendar. */
export const CALENDAR_METADATA = { 'org.apache.spark.version': '3.5.0' } as const;

/** Days since 1970, and nanoseconds into that day. */
export type Instant = readonly [day: number, nanos: number];

export function dayText(day: number): string {
  const cycles = Math.floor(day / CYCLE_DAYS);
  const date = new Date((day - cycles * CYCLE_DAYS) * DAY_MILLIS);
  const year = date.getUTCFullYear() + cycles * CYCLE_YEARS;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return sign + String(Math.abs(year)).padStart(sign ? 6 : 4, '0') + date.toISOString().slice(4, 10);
}

export function clockText(nanos: number, digits: number): string {
  const seconds = Math.floor(nanos / 1e9);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const fraction = String(nanos - seconds * 1e9).padStart(9, '0');
  return `${parts.map((part) => String(part).padStart(2, '0')).join(':')}.${fraction.slice(0, digits)}`;
}

/** Of a valid `Date`, or of ISO 8601 text, which is in UTC unless it states an offset. */
export function instantOf(value: unknown): Instant | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : instantAt(value.getTime(), 0);
  const match = typeof value === 'string' ? ISO.exec(value) : null;
  if (!match) return undefined;
  const [, year, month, date, hour = 0, minute = 0, second = 0, fraction = '', zone = 'Z'] = match;
  const [day, offset] = [dayOf(Number(year), Number(month), Number(date)), parseOffset(zone)];
  // A day that its month lacks has rolled over into another.
  if (offset === undefined || !dayText(day).endsWith(`-${month}-${date}`)) return undefined;
  const millis = ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000 - offset;
  const [carried, nanos] = instantAt(millis, Number(fraction.padEnd(9, '0')));
  return [day + carried, nanos];
}

function instantAt(millis: number, extraNanos: number): Instant {
  const rest = ((millis % DAY_MILLIS) + DAY_MILLIS) % DAY_MILLIS;
  return [(millis - rest) / DAY_MILLIS, rest * 1e6 + extraNanos];
}

function dayOf(year: number, month: number, date: number): number {
  const cycles = Math.floor((year - 2000) / CYCLE_YEARS);
  return Date.UTC(year - cycles * CYCLE_YEARS, month - 1, date) / DAY_MILLIS + cycles * CYCLE_DAYS;
}

/**
 * If Spark wrote a file in its legacy calendar, which is Julian before October 1582, the time zone that it wrote in.
 * `metadata` looks up a key of the file's.
 */
export function legacyZoneOf(metadata: (key: string) => string | undefined, isInt96 = false): string | undefined {
  const version = metadata('org.apache.spark.version');
  const [since, key] = isInt96 ? [3.1, 'legacyINT96'] : [3, 'legacyDateTime'];
  if (version === undefined) return undefined;
  const isOld = parseFloat(version) < since;
  if (!isOld && metadata(`org.apache.spark.${key}`) === undefined) return undefined;
  return metadata('org.apache.spark.timeZone') ?? 'UTC';
}

/** The day that has the same year, month and date in our calendar as `day` has in the legacy one. */
export function rebaseDay(day: number): number {
  if (day >= FIRST_GREGORIAN_DAY) return day;
  // Years that start in March have their leap day last.
  const sinceMarchOfZero = day + 719_470;
  const year = Math.floor((4 * sinceMarchOfZero + 3) / 1461);
  return dayOf(year, 3, 1) + sinceMarchOfZero - Math.floor((1461 * year) / 4);
}

/** Keeps what a wall clock in the zone shows. Before 1900, Java's old calendar gives a zone today's standard offset. */
export function instantRebaser(zoneName: string): (day: number, nanos: number) => Instant {
  const zone = zoneOfFile(zoneName);
  const year = new Date().getUTCFullYear();
  const standardOffset = Math.min(...[Date.UTC(year, 0), Date.UTC(year, 6)].map((wall) => wall - zone(wall)));
  return (day, nanos) => {
    if (day < EARLIEST_ZONED_DAY) throw damaged('it holds a time from before any calendar');
    const [wallDay, wallNanos] = instantAt(day * DAY_MILLIS + Math.floor(nanos / 1e6) + standardOffset, 0);
    return instantAt(zone(rebaseDay(wallDay) * DAY_MILLIS + wallNanos / 1e6), nanos % 1e6);
  };
}

function zoneOfFile(name: string): Zone {
  try {
    return zoneNamed(name);
  } catch (error) {
    throw damaged(`it was written in the unknown time zone ${showValue(name)}`, error);
  }
}
