/** How one file writes its rows. */
export interface Dialect {
  readonly separator: string;
  readonly quote: string | false;
  /** Inside quotes, a backslash and not another quote stands before a quote. Without quotes, it stands before a separator or a line end. */
  readonly usesBackslash: boolean;
  /** Spaces after a separator belong to it, as in `id, name`. */
  readonly isPadded: boolean;
  /** What a line that is no row starts with. */
  readonly comment: string | undefined;
}

interface DialectOptions {
  readonly quote?: string | false;
  readonly escape?: string;
  readonly comment?: string;
}

export function dialectOf({ quote = '"', escape, comment }: DialectOptions, separator: string): Dialect {
  return { separator, quote, usesBackslash: escape === '\\', isPadded: false, comment };
}

export function withoutLineEnd(text: string): string {
  return text.endsWith('\r\n') ? text.slice(0, -2) : /[\r\n]/.test(text.slice(-1)) ? text.slice(0, -1) : text;
}

/** Each line with its end. */
export function linesIn(text: string): IterableIterator<RegExpExecArray> {
  return text.matchAll(/[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n/g);
}

/** Matches the text as it is, in a regular expression or in one of its classes. */
export function literalPattern(text: string): string {
  return text.replace(/\W/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
