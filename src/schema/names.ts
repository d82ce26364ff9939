import { createHash } from 'node:crypto';
import type { FeedSettings } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';

/** What Driftline adds to the tables that it creates. No header can come to one of these names. */
export const OWN_COLUMNS = ['_LOAD_ID', '_SOURCE_FILE', '_SOURCE_ROW', '_LOADED_AT'] as const;

/** When each version of a row began and ended, under `mode: history`. */
export const VALIDITY_COLUMNS = ['_VALID_FROM', '_VALID_TO'] as const;

/** The columns that Driftline fills for such a feed. */
export function addedColumns(feed: FeedSettings): string[] {
  return [...OWN_COLUMNS, ...(strategyOf(feed).keepsVersions ? VALIDITY_COLUMNS : [])];
}

export function isOwnColumn(name: string): boolean {
  return [...OWN_COLUMNS, ...VALIDITY_COLUMNS].some((own) => own === name);
}

/** Snowflake takes 255 characters; the rest is room for a suffix. */
const LONGEST = 240;

const SYMBOL_WORDS: Record<string, string> = {
  $: 'DOLLAR',
  '€': 'EURO',
  '£': 'POUND',
  '¥': 'YEN',
  '₹': 'RUPEE',
  '%': 'PCT',
  '‰': 'PERMILLE',
  '#': 'NUM',
  '+': 'PLUS',
  '<': 'LT',
  '>': 'GT',
  '≤': 'LE',
  '≥': 'GE',
  '=': 'EQ',
  '&': 'AND',
  '@': 'AT',
  '°': 'DEG',
};

const SYMBOL = /[\p{S}%‰#&@]|(?<![\p{L}\p{N}])-(?=\d)|-$/gu;

function symbolWord(symbol: string): string {
  return SYMBOL_WORDS[symbol] ?? (symbol === '-' ? 'MINUS' : `U${symbol.codePointAt(0)?.toString(16).toUpperCase()}`);
}

/** The symbols in a header that carry meaning, as words. */
export function symbolsOf(header: string): string {
  return (header.match(SYMBOL) ?? []).map(symbolWord).join('_');
}

function wordsOf(header: string): string {
  return header
    .normalize('NFKD')
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, '')
    .normalize('NFC')
    .replace(/(?<=\p{L})['’](?=\p{L})|\p{Cf}/gu, '')
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=[\p{Lu}\d])(?=\p{Lu}\p{Ll}{2})/gu, '_')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}\p{M}]+/gu, '_')
    .replace(/^_|_$/g, '');
}

/**
 * A header as a column's name: `Order ID`, `orderId` and `order_id` give `ORDER_ID`. Symbols are spelled out when
 * asked for, or when the header has nothing else. A header with neither gives ''.
 */
export function columnName(header: string, spellSymbols = false): string {
  const plain = wordsOf(header);
  const words = plain && !spellSymbols ? plain : wordsOf(header.replace(SYMBOL, (symbol) => ` ${symbolWord(symbol)} `));
  const letters = [...(/^\d/.test(words) ? `_${words}` : words)];
  if (letters.length <= LONGEST) return letters.join('');
  const digest = createHash('sha256').update(words.replaceAll('_', '')).digest('hex').slice(0, 8).toUpperCase();
  return `${letters.slice(0, LONGEST - 9).join('')}_${digest}`;
}

/** Equal for all spellings of one name. A break between digits stays, since `1_11` is not `11_1`. */
export function nameKey(header: string, spellSymbols = false): string {
  return columnName(header, spellSymbols).replace(/(?<!\d)_|_(?!\d)/g, '');
}

/** Snowflake refuses these as the names of columns, even in quotes. */
const REFUSED = /^(CURRENT_(DATE|TIME|TIMESTAMP|USER)|LOCALTIME|LOCALTIMESTAMP)$/;

/** The name of a column that is yet to be made. It has the header's `nameKey`, so later files find it. */
export function newColumnName(header: string, spellSymbols = false): string {
  return columnName(header, spellSymbols).replace(REFUSED, '$&_');
}
