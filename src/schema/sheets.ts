// Whether the sheet that a feed reads is still its table, and all of it.
import { byHand, type Hold, question } from '../model/hold.ts';
import { quoted } from '../model/text.ts';

/** The sheet that was read, among the workbook's others. */
export interface SheetChoice {
  name: string;
  /** Only for a sheet that was chosen by its position or by default: the other sheets, and whether any has a table. */
  among?: { others: string[]; hasRivals: boolean };
  /** The later sheets that have its header, and that no other feed takes. One that `continues` is named as its next page. */
  twins: { name: string; continues: boolean }[];
}

/** What is remembered of it. */
export interface LastSheet {
  name: string;
  /** The stems of the twins that have been left out. */
  twins: string[];
}

const MONTH =
  /\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)\b/g;

/** A name without its date or number. */
function stemOf(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^\p{L}]+/gu, ' ')
    .replace(MONTH, '')
    .replace(/\s+/g, '');
}

function hasMoved({ name, among }: SheetChoice, last: string): boolean {
  if (!among || name === last) return false;
  if (among.others.includes(last)) return true;
  return stemOf(name) !== stemOf(last) && among.hasRivals;
}

export function sheetHolds(sheet: SheetChoice, last: LastSheet | undefined): Hold[] {
  const { name, twins } = sheet;
  const holds: Hold[] = [];
  if (last && hasMoved(sheet, last.name)) {
    const finding = `the sheet that this feed reads is now ${quoted(name)}, and was ${quoted(last.name)} in the last file`;
    const advice = 'Approve if that is the one to load. Otherwise set excel.sheet to a name, and retry the file';
    holds.push(question('other-sheet', undefined, finding, byHand(advice)));
  }
  const spill = twins.find((twin) => (last ? !last.twins.includes(stemOf(twin.name)) : twin.continues));
  if (spill) {
    const finding = `the sheet ${quoted(spill.name)} may go on where ${quoted(name)} ends. Approval leaves it out`;
    const advice = `To load both, set excel.sheet to a pattern, such as ${quoted(`${name.replace(/\d+$/, '')}*`)}, and retry the file`;
    holds.push(question('spilled-sheet', undefined, finding, byHand(advice)));
  }
  return holds;
}

export function sheetAfter(sheet: SheetChoice | undefined, last: LastSheet | undefined): LastSheet | undefined {
  if (!sheet) return last;
  const twins = new Set([...(last?.twins ?? []), ...sheet.twins.map(({ name }) => stemOf(name))]);
  return { name: sheet.name, twins: [...twins].slice(-50) };
}
