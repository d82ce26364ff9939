import type { Dialect } from '../../../model/ports/warehouse.ts';
import { HEADER_WORDS } from '../shapes.ts';

/**
 * Conditions for the rows of a directly copied file that the cleaning path might read another way: NUL bytes, quotes
 * after spaces, a joined file's byte-order mark, a header in other letters, an escaped line break, a comment or a subtotal. Each shows as text,
 * so only the columns that are `wordy` need a look.
 */
export function suspectRows(dialect: Dialect, columns: string[], headers: string[], wordy: boolean[]): string[] {
  const anywhere = columns
    .filter((_, index) => wordy[index])
    .flatMap((column) => [
      `CONTAINS(${column}, ${dialect.literal('\0')})`,
      `CONTAINS(${column}, ${dialect.literal('\\\n')})`,
      `(${column} LIKE ' %' AND LTRIM(${column}) LIKE '"%')`,
    ]);
  if (!wordy[0]) return anywhere;
  const [first] = columns;
  const starts = ['\ufeff', 'ï»¿', '\x1a', '# '].map((start) => `${first} LIKE ${dialect.literal(`${start}%`)}`);
  const words = [`= ${dialect.literal(headers[0]?.toLowerCase() ?? '')}`, "LIKE '%total%'", "LIKE '%summe%'"];
  return [...starts, ...words.map((test) => `LOWER(${first}) ${test}`), ...anywhere];
}

/** A condition for the rows that may head another section. `mixed` are the columns that have text among other values. */
export function suspectHeaders(dialect: Dialect, columns: string[], headers: string[], mixed: string[]): string {
  if (headers[1]?.toLowerCase() === 'header') return `LOWER(${columns[1]}) = 'header'`;
  if (mixed.length === 0) return '';
  const named = columns.slice(0, 20).map((column) => dialect.matches(`LOWER(${column})`, `.*(${HEADER_WORDS}).*`));
  const allText = columns.slice(0, 20).map((column) => `${column} >= 'A'`);
  return `CASE WHEN ${mixed[0]} >= 'A' AND ${allText.join(' AND ')} THEN ${named.join(' OR ')} ELSE FALSE END`;
}
