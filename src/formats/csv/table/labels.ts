import type { CsvRecord } from '../record.ts';
import {
  columnShapes,
  compare,
  filled,
  hasText,
  isTyped,
  knownShare,
  type Shape,
  shapeOf,
  soundsLikeHeader,
} from '../shapes.ts';

export function bodyShapes(rows: CsvRecord[], width: number): Shape[] {
  return columnShapes(
    rows.slice(0, width > 100 ? 20 : 100).map((row) => row.fields),
    width,
  );
}

const isYear = (cell: string): boolean => /^(19|20)\d\d(0[1-9]|1[0-2])?$/.test(cell.trim());

/** Words, or a run of years, above numbers or dates. */
export function isLabels(row: CsvRecord, shapes: Shape[]): boolean {
  const { alike, unlike } = compare(row.fields, shapes);
  if (unlike > 0) return alike === 0 || isPivot(row, []);
  return alike > 2 && row.fields.filter(isYear).length === alike && isPivot(row, []);
}

/** Whether a row's numbers are years or steps that head columns of other numbers. */
function isPivot(row: CsvRecord, below: CsvRecord[]): boolean {
  const columns = [...row.fields.keys()].filter((column) => isTyped(shapeOf(row.fields[column])));
  const values = columns.map((column) => Number(row.fields[column]));
  const steps = values.slice(1).map((value, index) => value - (values[index] ?? 0));
  if (values.length === 0 || !(steps.every((step) => step > 0) || steps.every((step) => step < 0))) return false;
  const all = (test: (cell: string, above: string) => boolean): boolean =>
    below.every(({ fields }) =>
      columns.every(
        (column) => !hasText(fields[column]) || test(fields[column]?.trim() ?? '', row.fields[column]?.trim() ?? ''),
      ),
    );
  const labelled = columns[0] !== 0;
  if (values.every((value) => isYear(String(value)))) {
    const run = steps.length > 0 && steps.every((step) => Math.abs(step) === 1);
    if (run && labelled) return below.length === 0 || !all(isYear);
    const telling = steps.length > 0 || (labelled && (below.length > 2 || soundsLikeHeader(row.fields[0] ?? '')));
    return telling && all((cell) => !/^[12]\d{3}$/.test(cell));
  }
  if (steps.length === 0 || !values.every(Number.isInteger)) return false;
  const even = steps.length > 1 && steps.every((step) => step === steps[0]);
  const otherShape =
    below.length > 0 &&
    all((cell, above) => !/^\d+$/.test(cell) || (below.length > 1 && Math.abs(cell.length - above.length) > 1));
  return (
    (labelled && soundsLikeHeader(row.fields[0] ?? '')) ||
    (otherShape && (even || labelled)) ||
    (even && !hasText(row.fields[0]))
  );
}

export const hasRepeats = (row: CsvRecord): boolean => new Set(filled(row)).size < filled(row).length;

/** Whether `row` names groups of the columns that `next` names one by one, as merged cells do. */
export function isGroupRow(row: CsvRecord, next: CsvRecord, shapes: Shape[]): boolean {
  if (next.line !== row.line + 1 || row.fields.length < next.fields.length - 2 || row.fields.length < 3) return false;
  const gaps = next.fields.filter((cell, column) => column > 0 && hasText(cell) && !hasText(row.fields[column])).length;
  if (gaps === 0 && !hasRepeats(row)) return false;
  const pair = hasText(row.fields[0]) && hasText(next.fields[0]) && !row.fields.slice(2).some(hasText);
  const hasValue = hasText(row.fields[0]) && row.fields.some((cell) => shapeOf(cell) === 'number' && !isYear(cell));
  if (pair || hasValue || /:\s*$/.test(row.fields[0] ?? '')) return false;
  if (!shapes.some(isTyped)) return gaps > 0 && hasRepeats(next) && filled(next).some(soundsLikeHeader);
  return (
    isLabels(next, shapes) &&
    (filled(row).length > 1 || hasRepeats(next) || !hasText(next.fields[0]) || (hasText(row.fields[1]) && gaps === 1))
  );
}

/** Letter case and digits, with the words taken away. */
const outline = (cell: string): string =>
  cell
    .trim()
    .replace(/\p{Lu}+/gu, 'A')
    .replace(/\p{Ll}+/gu, 'a')
    .replace(/\d+/g, '9');

/** Whether a table's first row is data like the rows below it, and not their header. */
export function isData(row: CsvRecord, below: CsvRecord[], known: Set<string>): boolean {
  const share = knownShare(row.fields, known);
  if (share >= 0.5) return false;
  const { alike, unlike } = compare(row.fields, bodyShapes(below, row.fields.length));
  if (share > 0 && alike === 0) return false;
  if (below.length === 0) return row.fields.some((cell) => isTyped(shapeOf(cell))) && !isPivot(row, below);
  if (alike > unlike) return !isPivot(row, below.slice(0, 20)) || (known.size > 0 && share === 0 && unlike === 0);
  if (unlike > 0) return alike > 0 && isTyped(shapeOf(row.fields[0])) && !isPivot(row, below.slice(0, 20));
  const everyBelow = (column: number, test: (cell: string) => boolean): boolean =>
    below.slice(0, 20).every(({ fields }) => test(fields[column] ?? ''));
  const isName = (cell: string): boolean => soundsLikeHeader(cell) || /^[a-z]+(_[a-z]|[A-Z])\w*$/.test(cell.trim());
  if (
    row.fields.some(
      (cell, column) => isName(cell) && below.slice(0, 20).some(({ fields }) => !isName(fields[column] ?? '')),
    )
  )
    return false;
  if (known.size === 0) {
    // Codes such as A-17 over A-18 are data.
    const mask = (cell: string): string => cell.replace(/\d/g, '9');
    return row.fields.some(
      (cell, column) => /\d\d/.test(cell) && everyBelow(column, (other) => mask(other) === mask(cell)),
    );
  }
  const standsOut = (cell: string, column: number): boolean =>
    everyBelow(column, (other) => outline(other).slice(0, 2) !== outline(cell).slice(0, 2));
  return !row.fields.every(standsOut);
}
