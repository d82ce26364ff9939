import type { CsvRecord } from '../syntax/records.ts';

/** What a cell looks like: just enough to tell a header or a footer from data. Types are found later, in SQL. */
export type Shape = 'blank' | 'number' | 'date' | 'boolean' | 'address' | 'text';

const NO_VALUE = /^(|-+|\?|\.|n\/?a|null|none|nan|\\N|#[a-z/0]+[!?]?)$/i;
const NUMBER = /^[-+−(]?\p{Sc}? ?-?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)? ?[%\p{Sc}]?[-)]?$/iu;
/** The commonest kind of cell, which is much quicker to tell than the rest. */
const PLAIN_NUMBER = /^\d+(\.\d+)?$/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
const DATE = new RegExp(
  `^(\\d{1,4}([-/.])\\d{1,2}\\2\\d{1,4}|\\d{4}-\\d\\d|\\d{1,2}:\\d\\d|(\\d{1,2}[- ]?)?${MONTH}[- ]?\\d{1,4}(,? \\d{4})?)` +
    '([T ,:.][\\d:.,+ -]*([ap]m|z|utc)?)?$',
  'i',
);
const ADDRESS = /^([^\s@,;|]+@[^\s@,;|]+\.\w+|https?:\/\/\S+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;

export function shapeOf(cell: string | undefined): Shape {
  const value = cell?.trim() ?? '';
  if (value.length > 200) return 'text';
  if (PLAIN_NUMBER.test(value)) return 'number';
  if (NO_VALUE.test(value)) return 'blank';
  if (DATE.test(value)) return 'date';
  if (NUMBER.test(value)) return 'number';
  if (/^(true|false)$/i.test(value)) return 'boolean';
  return ADDRESS.test(value) ? 'address' : 'text';
}

export function isTyped(shape: Shape | undefined): boolean {
  return shape !== undefined && shape !== 'text' && shape !== 'blank';
}

/** Each column's shape: that of most of its values. */
export function columnShapes(rows: string[][], width: number): Shape[] {
  return Array.from({ length: width }, (_, column) => {
    const shapes = rows.map((row) => shapeOf(row[column])).filter((shape) => shape !== 'blank');
    const usual = commonest(shapes.filter(isTyped));
    if (usual && shapes.filter((shape) => shape === usual).length >= shapes.length / 2) return usual;
    return shapes.length > 0 ? 'text' : 'blank';
  });
}

/** How many of a row's cells in typed columns look like their column, and how many do not. */
export function compare(fields: string[], shapes: Shape[]): { alike: number; unlike: number } {
  const cells = fields.map((field, column) => [shapeOf(field), shapes[column]] as const);
  const telling = cells.filter(([cell, column]) => cell !== 'blank' && isTyped(column));
  const alike = telling.filter(([cell, column]) => cell === column).length;
  return { alike, unlike: telling.length - alike };
}

/** The most frequent item, or the first of those that tie. */
export function commonest<T>(items: T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

export const hasText = (cell: string | undefined): boolean => cell !== undefined && cell.trim() !== '';
export const filled = (record: CsvRecord): string[] => record.fields.filter(hasText);
export const isEmpty = (record: CsvRecord): boolean => !record.fields.some(hasText);
/** A line drawn with dashes, as under the header of a query tool's output, or a Markdown fence. */
export const isRule = (record: CsvRecord): boolean =>
  /^```\w*$/.test(record.text) || (/^[-=_*+|:;,\s]+$/.test(record.text) && /--|==|___|\*\*\*/.test(record.text));
export const isComment = (record: CsvRecord): boolean => /^(#|\/\/|-- )/.test(record.text);

/** A header with its spelling taken away. */
export function bareName(header: string): string {
  return header.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** The share of a row's cells that are among `known`, which holds bare names. */
export function knownShare(fields: string[], known: Set<string>): number {
  const names = known.size > 0 ? fields.map(bareName).filter(Boolean) : [];
  return names.filter((name) => known.has(name)).length / (names.length || 1);
}

const HEADER_WORD =
  /(^|[^a-z])(id|key|code|name|type|date|time|status|title|description|value|amount|price|qty|city|country|email|category|item|sku|label|note|comment|text|number|address|phone|customer|product|region|col|column|field)s?([^a-z]|$)/i;

/** Whether a cell has one of the words that headers are usually made of. */
export function soundsLikeHeader(cell: string): boolean {
  return cell.length < 40 && shapeOf(cell) === 'text' && HEADER_WORD.test(cell.replace(/([a-z])([A-Z])/g, '$1 $2'));
}
