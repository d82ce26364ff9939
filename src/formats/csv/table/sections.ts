import type { CsvRecord } from '../record.ts';
import { compare, isTyped, type Shape, shapeOf, soundsLikeHeader } from '../shapes.ts';

const EXCUSE = /^(no|not|non|missing|unknown|invalid|bad|wrong|see)\b/i;
const isHeading = (cell: string): boolean => soundsLikeHeader(cell) && !EXCUSE.test(cell.trim());
const isMark = (cell: string | undefined): boolean => cell?.length === 6 && cell.toLowerCase() === 'header';

/**
 * Whether a row heads another section, though no empty line is above it. A row of bad values must not be taken for one,
 * so its cells must be names, and the next row must be data that fits under them.
 */
export function startsSection(
  record: CsvRecord,
  next: CsvRecord | undefined,
  shapes: Shape[],
  names: string[],
): boolean {
  const { fields } = record;
  // Most rows have a digit in their first typed column, and need no closer look.
  const typed = fields[shapes.findIndex(isTyped)] ?? 'a';
  if (typed < 'A' || fields.length < 2 || next?.fields.length !== fields.length) return false;
  // A statement with sections says in its second field which lines are headers.
  if (isMark(names[1]) && isMark(fields[1])) return true;
  if (!shapes.some(isTyped) || !fields.every((cell) => shapeOf(cell) === 'text')) return false;
  if (new Set(fields).size < fields.length || !next.fields.some((cell) => isTyped(shapeOf(cell)))) return false;
  const headings = fields.filter(isHeading).length;
  const misfits = fields.length !== shapes.length || compare(fields, shapes).unlike > 1;
  return misfits ? headings * 2 >= fields.length : headings === fields.length;
}
