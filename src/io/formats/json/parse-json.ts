import { randomUUID } from 'node:crypto';

/** Deeper values would overflow the stack of whatever walks them later. */
const MAX_DEPTH = 1000;
/** Converting digits to a bigint takes more than linear time. */
const MAX_INTEGER_DIGITS = 4300;

/** Stands before a number that `JSON.parse` would round or refuse, while that is a string. No data can hold it by chance. */
const MARK = randomUUID();
/** Sixteen digits that do not follow a quote, a point or a letter: perhaps an integer that a number cannot hold. */
const LONG_INTEGER = /(?:^|[\s:,[-])\d{16}/;

const [QUOTE, BACKSLASH, MINUS] = [0x22, 0x5c, 0x2d];
const NUMBER = /-?Infinity|NaN|-?\d+([.eE][\d.eE+-]*)?/y;
const NOT_FINITE = /NaN|Infinity/;
/** What would be valid as a string, but is not as a number. */
const LEADING_ZERO = /^-?0/;
const COLON = /[ \t\r\n]*:/y;

/** Looking for them costs every line a little, and failing on them costs one a lot. So we look once we have met one. */
let hasMetNotFinite = false;

/** The text passes one of the limits above. */
export class JsonLimitError extends Error {}

/** Like `JSON.parse`, but an integer that a number cannot hold exactly becomes a bigint, and `NaN` and `Infinity` are read. */
export function parseJson(text: string): unknown {
  const mayBeDeep = text.length > MAX_DEPTH && countOf(text, '[') + countOf(text, '{') > MAX_DEPTH;
  if (!mayBeDeep && !(hasLongDigits(text) && LONG_INTEGER.test(text)) && !(hasMetNotFinite && NOT_FINITE.test(text))) {
    try {
      return JSON.parse(text);
    } catch (error) {
      if (!NOT_FINITE.test(text)) throw error;
      hasMetNotFinite = true;
    }
  }
  const marked = markNumbers(text);
  return marked === undefined ? JSON.parse(text) : restoreNumbers(JSON.parse(marked));
}

/** Whether sixteen digits stand together. Any such run takes in every sixteenth character, so few others are looked at. */
function hasLongDigits(text: string): boolean {
  for (let end = 15; end < text.length;) {
    let i = end;
    while (i > end - 16 && isDigit(text.charCodeAt(i))) i--;
    if (i === end - 16) return true;
    end = i + 16;
  }
  return false;
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Counts no further than it takes to pass `MAX_DEPTH`. */
function countOf(text: string, char: string): number {
  let count = 0;
  for (let i = text.indexOf(char); i >= 0 && count <= MAX_DEPTH; i = text.indexOf(char, i + 1)) count++;
  return count;
}

/** Checks the limits, and turns each long integer, `NaN` and `Infinity` into a marked string. Gives `undefined` if there is none. */
function markNumbers(text: string): string | undefined {
  let marked = '';
  let copied = 0;
  let depth = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) {
      for (i++; i < text.length && text.charCodeAt(i) !== QUOTE; i++) if (text.charCodeAt(i) === BACKSLASH) i++;
    } else if (code === 0x5b || code === 0x7b) {
      if (++depth > MAX_DEPTH) throw new JsonLimitError(`nests more than ${MAX_DEPTH} levels deep`);
    } else if (code === 0x5d || code === 0x7d) {
      depth--;
    } else if (code === MINUS || isDigit(code) || code === 0x49 || code === 0x4e) {
      NUMBER.lastIndex = i;
      const [number = '-', fraction] = NUMBER.exec(text) ?? [];
      COLON.lastIndex = i + number.length;
      const isLong = number.length > 15 && fraction === undefined && !Number.isSafeInteger(Number(number));
      if ((isLong ? !LEADING_ZERO.test(number) : NOT_FINITE.test(number)) && !COLON.test(text)) {
        if (number.length > MAX_INTEGER_DIGITS)
          throw new JsonLimitError(`has an integer of more than ${MAX_INTEGER_DIGITS} digits`);
        marked += `${text.slice(copied, i)}"${MARK}${number}"`;
        copied = i + number.length;
      }
      i += number.length - 1;
    }
  }
  return copied === 0 ? undefined : marked + text.slice(copied);
}

function restoreNumbers(value: unknown): unknown {
  if (typeof value === 'string' && value.startsWith(MARK))
    return (NOT_FINITE.test(value) ? Number : BigInt)(value.slice(MARK.length));
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(restoreNumbers);
  // Each key is an own property already, so assigning to `__proto__` changes no prototype.
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) fields[key] = restoreNumbers(fields[key]);
  return fields;
}
