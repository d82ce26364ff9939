import { BadFile } from '../../model/errors.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import { quoted, shorten } from '../../model/text.ts';
import { noRows } from '../limits.ts';
import { sheetRows } from './cells.ts';
import type { Sheet, Workbook } from './workbook.ts';

const LISTED = 20;

function listed(sheets: Sheet[]): string {
  const names = sheets.slice(0, LISTED).map(({ name }) => quoted(shorten(name, 60)));
  return [...names, ...(sheets.length > LISTED ? ['and more'] : [])].join(', ') || 'none';
}

async function hasData(book: Workbook, sheet: Sheet): Promise<boolean> {
  for await (const rows of sheetRows(book, sheet)) {
    if (rows.some(({ values }) => values.some((value) => value?.trim()))) return true;
  }
  return false;
}

async function onlySheet(book: Workbook): Promise<Sheet> {
  const filled: Sheet[] = [];
  for (const sheet of book.sheets) {
    if (!sheet.hidden && filled.length <= LISTED && (await hasData(book, sheet))) filled.push(sheet);
  }
  if (filled.length > 1) {
    throw new BadFile(
      `The workbook has several sheets with data: ${listed(filled)}. Set excel.sheet to the one that this feed loads.`,
    );
  }
  if (filled[0]) return filled[0];
  const hidden = book.sheets.filter((sheet) => sheet.hidden);
  const fix = hidden.length > 0 ? `To load a hidden one (${listed(hidden)}), set excel.sheet.` : 'Have it sent again.';
  throw noRows(`every visible sheet is empty. ${fix}`);
}

/** The sheet to load, or the hold for a file that lacks the one that the feed names. */
export async function chooseSheet(book: Workbook, wanted: string | number | undefined): Promise<Sheet | Hold> {
  if (wanted === undefined) return onlySheet(book);
  const { sheets } = book;
  const visible = sheets.filter(({ hidden }) => !hidden);
  // Excel does not let two names differ only in case. In YAML, the name 2031 is a number.
  const plain = (name: string | number): string => String(name).normalize().trim().toLowerCase();
  const found =
    (typeof wanted === 'number' ? visible[wanted - 1] : sheets.find(({ name }) => name === wanted)) ??
    sheets.find(({ name }) => plain(name) === plain(wanted));
  if (found) return found;
  return blocker(
    'missing-sheet',
    undefined,
    `the workbook has no sheet ${typeof wanted === 'number' ? wanted : quoted(wanted)} (its sheets are ${listed(visible)})`,
    byHand('If it has a new name, change excel.sheet and approve. Otherwise decline the file'),
  );
}
