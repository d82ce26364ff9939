import type { CsvRecord } from '../record.ts';
import { filled, hasText, isTyped, shapeOf } from '../shapes.ts';

/** A preamble may have this many lines that look like rows, such as a series' name, unit and source. */
const FEW = 10;

/** Whether the lines that were taken for titles are rather the rows of a table. `rows` is the size of the one below. */
export function isTableAbove(titles: CsvRecord[], from: number, rows: number): boolean {
  const rowLike = titles.filter((record) => {
    const cells = filled(record);
    const leads = record.fields.slice(0, from + 1).some(hasText);
    return cells.length > 2 || !leads || isTyped(shapeOf(cells[0]));
  });
  // The settings of an instrument or an account are pairs too, but their values are of every kind.
  const pairs = titles.map(filled).filter(([label = '', ...rest]) => rest.length === 1 && !/[:=]\s*$/.test(label));
  const kinds = pairs.slice(1).map(([, value]) => shapeOf(value));
  const listed = pairs.length > FEW && new Set(kinds).size === 1;
  // Remarks are sentences, and a list's entries are not.
  const entries = titles.filter((record) => filled(record).length === 1 && record.text.trim().split(/\s+/).length < 4);
  const outnumber = titles.length > 2 * FEW && titles.length > rows && rowLike.length > 0;
  return rowLike.length > FEW || entries.length > 2 * FEW || listed || outnumber;
}
