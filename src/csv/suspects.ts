import type { Dialect } from '../warehouse/port.ts';
import { WHOLE_BYTES } from './inspect.ts';

/**
 * A condition for the rows of a directly copied file that the cleaning path might read another way: NUL bytes, quotes
 * after spaces, a joined file's byte-order mark, a header in other letters, a comment or a subtotal. A small file was
 * inspected whole, and has none.
 */
export function suspectRows(dialect: Dialect, columns: string[], headers: string[], size: number): string {
  const [first] = columns;
  if (size <= WHOLE_BYTES || !first) return 'FALSE';
  const anywhere = columns.map(
    (column) => `CONTAINS(${column}, ${dialect.literal('\0')}) OR (${column} LIKE ' %' AND LTRIM(${column}) LIKE '"%')`,
  );
  const starts = ['\ufeff', '\x1a', '# '].map((start) => `${first} LIKE ${dialect.literal(`${start}%`)}`);
  const header = headers[0]?.toLowerCase() ?? '';
  const words = `LOWER(${first}) = ${dialect.literal(header)} OR LOWER(${first}) LIKE '%total%' OR LOWER(${first}) LIKE '%summe%'`;
  return [...starts, words, ...anywhere].join(' OR ');
}
