import type { SheetChoice } from '../../schema/sheets.ts';
import { bareName, hasText } from '../csv/shapes.ts';
import type { Cleaned, ReadOptions } from '../layout.ts';
import { firstRows, sheetsNamed, tableSheets } from './choose-sheet.ts';
import type { Sheet, Workbook } from './workbook.ts';

/** A header may have this many titles above it. */
const TOP_ROWS = 20;
const MOST_SHEETS = 50;
/** Exporters start another sheet near the last row of today's Excel, or of the old one. */
const isFull = (rows: number): boolean =>
  [2 ** 16, 1_000_000, 2 ** 20].some((most) => rows <= most && rows > most - 40);

/** Such as `Result (2)` after `Result`, or `Sheet2` after `Sheet1`. */
function isNextPage(name: string, first: string): boolean {
  const [start, next] = [bareName(first), bareName(name)];
  return [start, start.replace(/(?<!\d)0*1$/, '')].some(
    (stem) => next.startsWith(stem) && /^((page|part)?0*[12]|cont(d|inued)?\d?)$/.test(next.slice(stem.length)),
  );
}

/** What the rest of the workbook says about the one sheet that was read. */
export async function choiceOf(
  book: Workbook,
  sheet: Sheet,
  { headers, rows }: Cleaned,
  { sheet: wanted, sheetsTaken = [] }: ReadOptions,
): Promise<SheetChoice> {
  const spelled = (cells: (string | undefined)[]): string =>
    (cells.filter(hasText) as string[]).map(bareName).join('\n');
  const taken = sheetsTaken.flatMap((other) => sheetsNamed(book, other));
  const later = book.sheets.slice(book.sheets.indexOf(sheet) + 1).filter(({ hidden }) => !hidden);
  const twins: SheetChoice['twins'] = [];
  for (const other of later.slice(0, MOST_SHEETS).filter((one) => !taken.includes(one))) {
    const top = (await firstRows(book, other, TOP_ROWS + 1))
      .slice(0, TOP_ROWS + 1)
      .map(({ values }) => spelled(values));
    const isOverflow = other === later[0] && isFull(rows) && top.length > 0;
    if (isOverflow || top.slice(0, -1).includes(spelled(headers)))
      twins.push({ name: other.name, continues: isOverflow || isNextPage(other.name, sheet.name) });
  }
  if (typeof wanted === 'string' || String(wanted) === sheet.name) return { name: sheet.name, twins };
  const others = book.sheets.filter((one) => one !== sheet).map(({ name }) => name);
  const hasRivals = others.length > 0 && (await tableSheets(book)).tables.length > 1;
  return { name: sheet.name, among: { others: others.slice(0, MOST_SHEETS), hasRivals }, twins };
}
