import { MAX_COLUMNS } from '../../limits.ts';

/** The delimiter of a file with one column: a noncharacter, which no text holds. */
export const NO_DELIMITER = '\ufffe';

export interface Syntax {
  delimiter: string;
  quote: '"' | "'";
  /** A quote inside quotes is written `\"`. */
  backslash: boolean;
  /** Outside quotes too, a backslash keeps a delimiter or a line break in its value. */
  escapes?: boolean;
}

/**
 * What to make of a quote inside quotes that is not doubled: `strict` gives up, `inner` takes it as part of the
 * value, and `literal` concludes that the field was never quoted. Only `strict` reads on past the end of a line.
 */
export type Strays = 'strict' | 'inner' | 'literal';

export interface Frame {
  /** Where the row's line end is. */
  end: number;
  width: number;
  /** The row with regular quoting. */
  text: string;
}

const LINE_END = /[\r\n]/g;

export function lineEnd(text: string, from: number): number {
  LINE_END.lastIndex = from;
  return LINE_END.test(text) ? LINE_END.lastIndex - 1 : text.length;
}

function skipPadding(text: string, from: number, delimiter: string): number {
  let at = from;
  while ((text[at] === ' ' || text[at] === '\t') && !text.startsWith(delimiter, at)) at++;
  return at;
}

function endsField(text: string, at: number, delimiter: string): boolean {
  return at === text.length || text[at] === '\n' || text[at] === '\r' || text.startsWith(delimiter, at);
}

function isEscaped(text: string, at: number): boolean {
  let slashes = 0;
  while (text[at - 1 - slashes] === '\\') slashes++;
  return slashes % 2 === 1;
}

function closingQuote(text: string, open: number, syntax: Syntax, strays: Strays): number | 'open' | 'stray' {
  const { quote, delimiter, backslash } = syntax;
  for (let at = text.indexOf(quote, open + 1); at >= 0; at = text.indexOf(quote, at + 1)) {
    if (backslash && isEscaped(text, at)) continue;
    if (strays !== 'inner' && text[at + 1] === quote) at++;
    else if (endsField(text, skipPadding(text, at + 1, delimiter), delimiter)) return at;
    else if (strays !== 'inner') return 'stray';
  }
  return 'open';
}

/** Where a field without quotes ends. That is past the text if an escape is the last thing in it. */
function escapedFieldEnd(text: string, from: number, delimiter: string): number {
  let at = from;
  // Of a CRLF in a value, MySQL escapes only the character that its lines end with.
  while (!endsField(text, at, delimiter) || text.startsWith('\r\\\n', at)) {
    const step = text[at] !== '\\' ? 1 : text.startsWith('\r\n', at + 1) ? 3 : 2;
    at += step;
    if (at > text.length || (at === text.length && /[\r\n]/.test(text[at - 1] ?? ''))) return text.length + 1;
  }
  return at;
}

/**
 * Finds where the row at `start` ends, and puts its quoting right. csv-parse can do neither: after one stray quote
 * it either stops, or reads the rows that follow into one value. `open` means that the text ends inside quotes.
 */
export function frameRow(text: string, start: number, syntax: Syntax, strays: Strays): Frame | 'open' | 'stray' {
  const { delimiter, quote, backslash } = syntax;
  const firstEnd = lineEnd(text, start);
  let end = firstEnd;
  let mended = '';
  let copied = start;
  const requote = (from: number, to: number, value: string): void => {
    mended += `${text.slice(copied, from)}${quote}${value.replaceAll(quote, quote + quote)}${quote}`;
    copied = to;
  };
  for (let at = start, width = 1; ; width++) {
    const open = skipPadding(text, at, delimiter);
    const close = text[open] === quote ? closingQuote(text, open, syntax, strays) : undefined;
    let next: number;
    if (typeof close === 'number') {
      next = skipPadding(text, close + 1, delimiter);
      if (next > end) end = lineEnd(text, next);
      if (end > firstEnd && width > MAX_COLUMNS) return 'stray';
      if (backslash || strays === 'inner' || open > at || next > close + 1) {
        const escapes = backslash
          ? new RegExp(`[\\\\${quote}](${quote})|\\\\([\\\\\r\n])`, 'g')
          : new RegExp(`${quote}(${quote})()`, 'g');
        requote(at, next, text.slice(open + 1, close).replace(escapes, '$1$2'));
      }
    } else if (syntax.escapes && close === undefined) {
      next = escapedFieldEnd(text, at, delimiter);
      if (next > text.length) return 'open';
      if (next > end) end = lineEnd(text, next);
      const raw = text.slice(at, next);
      const kept = (pair: string, char: string): string => (char === '0' ? pair : char);
      if (raw.includes('\\')) requote(at, next, raw.replace(/\\([^\p{L}])/gu, kept));
    } else {
      if (close === 'open' || (close === 'stray' && strays !== 'literal')) return close;
      const found = delimiter === NO_DELIMITER ? -1 : text.indexOf(delimiter, at);
      next = found < 0 || found > end ? end : found;
      if (close) requote(at, next, text.slice(at, next));
    }
    if (next >= end) return { end, width, text: mended + text.slice(copied, end) };
    at = next + delimiter.length;
  }
}
