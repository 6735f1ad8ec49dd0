import { invalidArgument, showValue } from '../../../common/errors.js';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const MAX_KEPT_DAYS = 100_000;

/** Turns what a wall clock shows, counted as if it were UTC, into an instant. */
export type Zone = (wallTime: number) => number;

/** `Z`, `UTC`, `+05:30`, `-0400` or `GMT+1`, in milliseconds. */
export function parseOffset(text: string): number | undefined {
  if (text === 'Z') return 0;
  const match = /^(?:Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d)(?::([0-5]\d))?)?)$/i.exec(text);
  if (!match) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  const offset = (Number(hours) * 60 + Number(minutes)) * MINUTE + Number(seconds) * 1000;
  return Number(hours) > 18 ? undefined : sign === '-' ? -offset : offset;
}

/** As in Java, a time that occurs twice is the earlier one, and a time that the clocks skip moves forward. */
export function zoneNamed(name: string): Zone {
  const fixed = parseOffset(name);
  if (fixed !== undefined) return (wallTime) => wallTime - fixed;
  const format = offsetFormatOf(name);
  const offsetAt = (instant: number): number => parseOffset(format.format(instant).split(' ').at(-1)!)!;
  // Asking `Intl` takes far longer than parsing a row.
  const offsetsByDay = new Map<number, number>();
  const offsetOnDay = (day: number): number => {
    if (offsetsByDay.size > MAX_KEPT_DAYS) offsetsByDay.clear();
    if (!offsetsByDay.has(day)) offsetsByDay.set(day, offsetAt(day * DAY));
    return offsetsByDay.get(day)!;
  };
  return (wallTime) => {
    const day = Math.floor(wallTime / DAY);
    const [before, after] = [offsetOnDay(day - 1), offsetOnDay(day + 2)];
    const hasChanged =
      before !== after && offsetAt(wallTime - before) !== before && offsetAt(wallTime - after) === after;
    return wallTime - (hasChanged ? after : before);
  };
}

function offsetFormatOf(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    throw invalidArgument(`timeZone must be a name such as 'Europe/Paris' or an offset, got ${showValue(timeZone)}`);
  }
}
