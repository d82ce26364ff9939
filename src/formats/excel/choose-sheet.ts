import { wildcard } from '../../feeds/inner-tables.ts';
import { BadFile } from '../../model/errors.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import { quoted } from '../../model/text.ts';
import { hasText, shapeOf } from '../csv/shapes.ts';
import { listed } from '../delivery.ts';
import { noRows } from '../limits.ts';
import { type SheetRow, sheetRows } from './cells.ts';
import type { Sheet, Workbook } from './workbook.ts';

const LISTED = 20;

/** A sheet of notes has no more rows than this. */
const MOST_NOTES = 200;
/** Names that no table of data has, and names that one might have. */
const SURE_NAME =
  /^(read ?me( first)?|instructions?|how to use|(data )?dictionary|(field |column )?definitions|legend|glossary|disclaimer|documentation|lies ?mich|lisez ?moi|l[eé]ame)$/;
const LIKELY_NAME =
  /^(about( \p{L}+)*|info(rmation)?|intro(duction)?|cover( sheet| page)?|(table of )?contents|notes?|help|metadata|hinweise|notas)$/u;

export async function firstRows(book: Workbook, sheet: Sheet, enough: number): Promise<SheetRow[]> {
  const found: SheetRow[] = [];
  for await (const rows of sheetRows(book, sheet)) {
    found.push(...rows.filter(({ values }) => values.some(hasText)));
    if (found.length >= enough) break;
  }
  return found;
}

/** Whether a sheet is about the workbook. The less its name says so, the less it may look like a table. */
async function isNotes(book: Workbook, sheet: Sheet): Promise<boolean> {
  const rows = (await firstRows(book, sheet, MOST_NOTES)).map(({ values }) => values.filter(hasText) as string[]);
  const name = sheet.name
    .toLowerCase()
    .replace(/\P{L}+/gu, ' ')
    .trim();
  const [first = []] = rows;
  const worded = rows.filter(([label]) => shapeOf(label) === 'text');
  if (rows.length >= MOST_NOTES) return false;
  if (SURE_NAME.test(name)) return worded.length * 2 > rows.length;
  if (LIKELY_NAME.test(name)) {
    const hasHeader = first.length > 1 && first.every((cell) => shapeOf(cell) === 'text' && !/[:.]\s*$/.test(cell));
    return !hasHeader && worded.length * 2 > rows.length && rows.every((cells) => cells.length <= 2);
  }
  const isProse = ([cell = '']: string[]): boolean => cell.trim().split(/\s+/).length > 2;
  return rows.every((cells) => cells.length === 1) && isProse(first) && rows.filter(isProse).length * 2 > rows.length;
}

export interface Choice {
  /** Several only for a pattern. */
  sheets: Sheet[];
  warnings: string[];
}

/** The visible sheets that are not empty, as tables and as notes. */
export async function tableSheets(book: Workbook): Promise<Record<'filled' | 'tables' | 'notes', Sheet[]>> {
  const filled: Sheet[] = [];
  for (const sheet of book.sheets) {
    if (!sheet.hidden && filled.length <= LISTED && (await firstRows(book, sheet, 1)).length > 0) filled.push(sheet);
  }
  const notes: Sheet[] = [];
  const isFew = filled.length > 1 && filled.length <= LISTED;
  for (const sheet of isFew ? filled : []) if (await isNotes(book, sheet)) notes.push(sheet);
  return { filled, notes, tables: filled.filter((one) => !notes.includes(one)) };
}

async function onlySheet(book: Workbook): Promise<Choice> {
  const { filled, notes, tables } = await tableSheets(book);
  const [sheet, another] = tables;
  if (sheet && !another) {
    const warning = `Left out the notes in ${listed(notes)}. To load another sheet, set excel.sheet.`;
    return { sheets: [sheet], warnings: notes.length > 0 ? [warning] : [] };
  }
  if (filled.length > 1) {
    throw new BadFile(
      `The workbook has several sheets with data: ${listed(filled)}. Set excel.sheet to the one that this feed loads.`,
    );
  }
  const hidden = book.sheets.filter((sheet) => sheet.hidden);
  const fix = hidden.length > 0 ? `To load a hidden one (${listed(hidden)}), set excel.sheet.` : 'Have it sent again.';
  throw noRows(`every visible sheet is empty. ${fix}`);
}

/** No sheet's name can have these characters. */
export const isPattern = (wanted: string | number | undefined): boolean => /[*?]/.test(String(wanted));

/** The sheets that an `excel.sheet` stands for. */
export function sheetsNamed({ sheets }: Workbook, wanted: string | number): Sheet[] {
  const visible = sheets.filter(({ hidden }) => !hidden);
  if (isPattern(wanted))
    return visible.filter(({ name, chart }) => !chart && wildcard(String(wanted)).test(name.normalize().trim()));
  // Excel does not let two names differ only in case. In YAML, the name 2031 is a number.
  const plain = (name: string | number): string => String(name).normalize().trim().toLowerCase();
  const found =
    (typeof wanted === 'number' ? visible[wanted - 1] : sheets.find(({ name }) => name === wanted)) ??
    sheets.find(({ name }) => plain(name) === plain(wanted));
  return found ? [found] : [];
}

/** The sheets to load, or the hold for a file that lacks the one that the feed names. */
export async function chooseSheet(book: Workbook, wanted: string | number | undefined): Promise<Choice | Hold> {
  if (wanted === undefined) return onlySheet(book);
  const sheets = sheetsNamed(book, wanted);
  if (sheets.length > 0) return { sheets, warnings: [] };
  const visible = book.sheets.filter(({ hidden }) => !hidden);
  return blocker(
    'missing-sheet',
    undefined,
    `the workbook has no sheet ${typeof wanted === 'number' ? wanted : quoted(wanted)} (its sheets are ${listed(visible)})`,
    byHand('If it has a new name, change excel.sheet and approve. Otherwise decline the file'),
  );
}
