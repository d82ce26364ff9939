import type { Dialect } from '../../../model/ports/warehouse.ts';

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
