import { invalidArgument, showValue } from './errors.js';
import { parseBytes } from './sizes.js';

/** Hadoop and Spark keys. Values can be secrets, so a `Conf` is never logged, stored or put in arguments. */
export type Conf = Readonly<Record<string, string>>;

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function confBytes(conf: Conf, key: string, fallback: number): number {
  return confText(conf, key) === undefined ? fallback : parseBytes(key, conf[key]!);
}

export function confInteger(conf: Conf, key: string, fallback: number): number {
  const text = confText(conf, key);
  if (text === undefined) return fallback;
  if (!/^\d+$/.test(text)) throw invalidArgument(`${key} must be a whole number, got ${showValue(text)}`);
  return Number(text);
}

export function confBoolean(conf: Conf, key: string, fallback: boolean): boolean {
  const text = confText(conf, key)?.toLowerCase();
  if (text === undefined) return fallback;
  if (text !== 'true' && text !== 'false')
    throw invalidArgument(`${key} must be true or false, got ${showValue(text)}`);
  return text === 'true';
}

/** Reads a time as Hadoop writes it: a number of `bareUnit`, or one with a unit such as `30s`. */
export function confMillis(conf: Conf, key: string, fallback: number, bareUnit = 'ms'): number {
  const text = confText(conf, key)?.toLowerCase();
  if (!text) return fallback;
  const [, count, unit = bareUnit] = /^(\d+)(ms|[smhd])?$/.exec(text) ?? [];
  if (!count) throw invalidArgument(`${key} must be a time such as '500ms' or '30s', got ${showValue(text)}`);
  return Math.min(LONGEST_TIMER_MS, Number(count) * UNIT_MS[unit]!);
}

/** An empty value counts as unset, which is how `conf` takes back a key of the XML files. */
export function confText(conf: Conf, key: string): string | undefined {
  return conf[key]?.trim() || undefined;
}

export function confList(conf: Conf, key: string): string[] {
  return (conf[key] ?? '').split(/[\s,]+/).filter((item) => item !== '');
}
