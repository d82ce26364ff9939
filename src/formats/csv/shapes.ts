import { commonest, type Shape, shapeOf } from '../../schema/values/shape.ts';
import type { CsvRecord } from './record.ts';

export { commonest, type Shape, shapeOf };

export function isTyped(shape: Shape | undefined): boolean {
  return shape !== undefined && shape !== 'text' && shape !== 'blank';
}

/** Each column's shape: that of most of its values. */
export function columnShapes(rows: string[][], width: number): Shape[] {
  return Array.from({ length: width }, (_, column) => {
    const shapes: Shape[] = [];
    let alike = 0;
    for (const row of rows) {
      const shape = shapeOf(row[column]);
      if (shape === 'blank') continue;
      shapes.push(shape);
      // The other rows can no longer outvote these.
      if (shape === shapes[0] && ++alike > rows.length / 2) return shape;
    }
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

export function hasText(cell: string | undefined): boolean {
  if (!cell) return false;
  const first = cell.charCodeAt(0);
  return (first > 0x20 && first < 0x7f) || cell.trim() !== '';
}

export const filled = (record: CsvRecord): string[] => record.fields.filter(hasText);
export const isEmpty = (record: CsvRecord): boolean => !record.fields.some(hasText);
/** A line drawn with dashes, as under the header of a query tool's output, or a Markdown fence. */
export function isRule({ text }: Pick<CsvRecord, 'text'>): boolean {
  const first = text.charCodeAt(0);
  const isWord =
    (first >= 0x30 && first <= 0x39) || (first >= 0x41 && first <= 0x5a) || (first >= 0x61 && first <= 0x7a);
  return !isWord && (/^```\w*$/.test(text) || (/^[-=_*+|:;,\s]+$/.test(text) && /--|==|___|\*\*\*/.test(text)));
}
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

export const HEADER_WORDS =
  'id|key|code|name|type|date|time|status|title|description|value|amount|price|qty|city|country|email|category|item|sku|label|note|comment|text|number|address|phone|customer|product|region|col|column|field';
const HEADER_WORD = new RegExp(`(^|[^a-z])(${HEADER_WORDS})s?([^a-z]|$)`, 'i');

/** Whether a cell has one of the words that headers are usually made of. */
export function soundsLikeHeader(cell: string): boolean {
  return cell.length < 40 && shapeOf(cell) === 'text' && HEADER_WORD.test(cell.replace(/([a-z])([A-Z])/g, '$1 $2'));
}
