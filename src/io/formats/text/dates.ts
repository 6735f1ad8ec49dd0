import { Flaw } from './flaw.js';
import { parseIsoTime } from './iso-dates.js';
import { COMMON_SPELLINGS, compileDateFormat } from './date-format.js';
import { parseOffset, type Zone, zoneNamed } from './time-zone.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

type DateParts = Readonly<Record<string, string | undefined>>;

export interface DateOptions {
  readonly dateFormat?: string;
  readonly timeZone?: string;
}

type DateReader = (text: string) => Date | Flaw;

/** Days recur, and times of day do not. A text this short is also no slice that would keep its chunk alive. */
const LONGEST_REMEMBERED = 12;
const MOST_REMEMBERED = 20_000;

/** Makes a reader of dates. `samples`, from the top of the file, can show whether the day or the month comes first. */
export function dateReader(samples: readonly string[], options: DateOptions): DateReader {
  const zone = zoneNamed(options.timeZone ?? 'UTC');
  const read = anySpellingReader(samples, options, zone);
  const takesIso =
    options.dateFormat === undefined || /^yyyy-MM-dd(?:(?: |T|'T')HH:mm(?::ss)?)?$/.test(options.dateFormat);
  const times = new Map<string, number>();
  return (text) => {
    const time =
      (takesIso ? parseIsoTime(text, zone) : undefined) ??
      (text.length > LONGEST_REMEMBERED ? undefined : times.get(text));
    if (time !== undefined) return new Date(time);
    const date = read(text);
    if (date instanceof Date && text.length <= LONGEST_REMEMBERED && times.size < MOST_REMEMBERED)
      times.set(text, date.getTime());
    return date;
  };
}

export function anySpellingReader(samples: readonly string[], { dateFormat }: DateOptions, zone: Zone): DateReader {
  // Beside a stated format, only ISO 8601 cannot be mistaken for it.
  const spellings = dateFormat === undefined ? COMMON_SPELLINGS : [compileDateFormat(dateFormat), COMMON_SPELLINGS[0]!];
  const partsOf = (text: string): DateParts | undefined => {
    for (const spelling of spellings) {
      const parts = spelling.exec(text)?.groups;
      if (parts) return parts;
    }
    return undefined;
  };
  const orders = new Set(samples.map((text) => isDayFirst(partsOf(text) ?? {})).filter((order) => order !== undefined));
  const fileIsDayFirst = orders.size === 1 ? orders.has(true) : undefined;
  const notADate = new Flaw(
    dateFormat === undefined
      ? `is not a date. If it is one, say how it is written, as in { dateFormat: 'dd/MM/yy' }`
      : `is not a date in the dateFormat '${dateFormat}'`,
    dateFormat === undefined ? 'dialect' : 'damage',
  );
  const eitherOrder = new Flaw(
    `may have the day or the month first. Say which, as in { dateFormat: 'dd/MM/yyyy' } or 'MM/dd/yyyy'`,
    'ambiguity',
  );

  return (text) => {
    const parts = partsOf(text);
    if (!parts) return notADate;
    const { first, next } = parts;
    if (first === undefined) return toDate(parts, zone) ?? notADate;
    const dayFirst = fileIsDayFirst ?? isDayFirst(parts);
    const date = toDate({ ...parts, day: dayFirst ? first : next, month: dayFirst ? next : first }, zone);
    if (!date) return notADate;
    return dayFirst === undefined && Number(first) !== Number(next) ? eitherOrder : date;
  };
}

function isDayFirst({ first, next }: DateParts): boolean | undefined {
  const [firstIsDay, nextIsDay] = [Number(first) > 12, Number(next) > 12];
  return firstIsDay === nextIsDay ? undefined : firstIsDay;
}

function toDate(parts: DateParts, zone: Zone): Date | undefined {
  const { day = 1, hour = 0, minute = 0, second = 0, fraction = '', half, offset } = parts;
  const month = monthOf(parts.month!);
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59) return undefined;
  const date = new Date(0);
  date.setUTCFullYear(yearOf(parts.year!), month, Number(day));
  // A day that its month lacks has rolled over into another.
  if (date.getUTCMonth() !== month) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hour);
  const milliseconds = fraction ? Number(fraction.slice(0, 3).padEnd(3, '0')) : 0;
  const wallTime = date.getTime() + ((hours * 60 + Number(minute)) * 60 + Number(second)) * 1000 + milliseconds;
  if (offset === undefined && Math.abs(wallTime) > LATEST_ZONED_TIME) return undefined;
  date.setTime(offset === undefined ? zone(wallTime) : wallTime - (parseOffset(offset) ?? NaN));
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** A little short of the last `Date`, since a zone looks at the days around a time. */
const LATEST_ZONED_TIME = 8.6e15;

/** Two digits are 1969 to 2068, as in POSIX. */
function yearOf(text: string): number {
  const year = Number(text);
  return text.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

/** From 0; -1 if it is none. */
function monthOf(text: string): number {
  return text[0]! <= '9' ? Number(text) - 1 : MONTHS.findIndex((name) => name.startsWith(text.toLowerCase()));
}
