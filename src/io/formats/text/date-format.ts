import { invalidArgument, showValue } from '../../../common/errors.js';

const MONTH_NAME = '(?<month>[a-z]{3,9})\\.?';
const OFFSET = '(?<offset>Z|UTC|GMT|(?:UTC|GMT)?[+-]\\d\\d?(?::?\\d\\d)?)';

/** What may follow any date. */
const TIME =
  '(?:(?:T|,? +)(?<hour>\\d\\d?):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?' +
  `(?: ?(?<half>[ap])\\.?m\\.?)?(?: ?${OFFSET})?)?`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?';

/** The spellings that need no `dateFormat`. Each gives named groups; `first` and `next` are a day and a month in either order. */
export const COMMON_SPELLINGS = [
  '(?<year>\\d{4}|[+-]\\d{6})[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)',
  '(?<day>\\d\\d?)\\. ?(?<month>\\d\\d?)\\. ?(?<year>\\d{4})',
  '(?<first>\\d\\d?)[-/](?<next>\\d\\d?)[-/](?<year>\\d{4})',
  `${WEEKDAY}(?<day>\\d\\d?)(?:st|nd|rd|th|\\.)?[- /]${MONTH_NAME},?[- /](?<year>\\d{4})`,
  `${WEEKDAY}${MONTH_NAME} (?<day>\\d\\d?)(?:st|nd|rd|th)?,? (?<year>\\d{4})`,
].map((date) => new RegExp(`^${date}${TIME}$`, 'i'));

const NUMERIC_FIELDS: Readonly<Record<string, string>> = {
  M: 'month',
  d: 'day',
  D: 'day',
  H: 'hour',
  h: 'hour',
  m: 'minute',
  s: 'second',
};

/** Compiles a pattern in Java's letters, or in those of Day.js, to an expression with the groups of `COMMON_SPELLINGS`. */
export function compileDateFormat(format: string): RegExp {
  const refuse = (why: string): Error =>
    invalidArgument(`dateFormat ${showValue(format)} ${why}. An example is 'dd/MM/yyyy HH:mm:ss'`);
  const tokens = format.match(/'[^']*'|([a-z])\1*|[^]/gi) ?? [];
  const isNumeric = (token = ''): boolean => /^(?:[yYdDHhmsS]+|MM?)$/.test(token);
  const parts = tokens.map((token, i) => {
    if (!/^[a-z]/i.test(token) || token === 'T') return token.replace(/^'(.*)'$/s, '$1').replace(/[^\w\s]/g, '\\$&');
    const part = partOf(token, isNumeric(tokens[i - 1]) || isNumeric(tokens[i + 1]));
    if (part === undefined) throw refuse(`has the unknown field ${token}`);
    return part;
  });
  const groups = parts.flatMap((part) => /^\(\?<(\w+)>/.exec(part)?.[1] ?? []);
  if (new Set(groups).size < groups.length) throw refuse('has a field twice');
  if (!groups.includes('year') || !groups.includes('month')) throw refuse('needs a year (yyyy) and a month (MM)');
  if (tokens.some((token) => token.startsWith('h')) && !groups.includes('half'))
    throw refuse('has h, which needs a for AM or PM; H counts to 23');
  const hasTime = groups.some((group) => !['year', 'month', 'day'].includes(group));
  return new RegExp(`^${parts.join('')}${hasTime ? '' : TIME}$`, 'i');
}

/** `isPacked`: digits of another field touch it, so a leading zero cannot be left out. */
function partOf(token: string, isPacked: boolean): string | undefined {
  if (/^(?:yy|YY)$/.test(token)) return '(?<year>\\d\\d)';
  if (/^(?:y|yyyy|YYYY)$/.test(token)) return '(?<year>\\d{4})';
  if (/^M{3,4}$/.test(token)) return MONTH_NAME;
  if (/^S{1,9}$/.test(token)) return '(?<fraction>\\d{1,9})';
  if (/^(?:E{1,4}|d{3,4})$/.test(token)) return '[a-z]{3,9}';
  if (/^[aA]$/.test(token)) return '(?<half>[ap])m';
  if (/^[XxZ]{1,3}$/.test(token)) return OFFSET;
  const field = token.length <= 2 ? NUMERIC_FIELDS[token[0]!] : undefined;
  return field && `(?<${field}>\\d\\d${isPacked && token.length === 2 ? '' : '?'})`;
}
