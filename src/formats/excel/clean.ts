// A sheet's rows go through the rules that find the table in a CSV file: titles, joined headers, totals and footers.

import type { Hold } from '../../model/hold.ts';
import { nameKey } from '../../schema/names.ts';
import { inMemory } from '../archive.ts';
import { type Plan, planTable, Replan, SAMPLE_RECORDS } from '../csv/plan.ts';
import type { CsvRecord } from '../csv/record.ts';
import { RowSorter } from '../csv/rows/rows.ts';
import { damage, orDamage, ReadAgain } from '../damage.ts';
import { joinTables } from '../delivery.ts';
import type { Cleaned, Reader, ReadOptions, Write } from '../layout.ts';
import { checkRowBytes, MAX_ROW_BYTES, noRows } from '../limits.ts';
import { heldUnread, pour, quoted, rejectedLine, typedLayout } from '../output.ts';
import type { Member } from '../zip.ts';
import { Doubts, type Merge, type SheetRow, sheetRows } from './cells.ts';
import { type Choice, chooseSheet, firstRows, isPattern } from './choose-sheet.ts';
import { SheetColumn } from './columns.ts';
import { filler } from './merges.ts';
import { choiceOf } from './other-sheets.ts';
import { openWorkbook, type Sheet, type Workbook } from './workbook.ts';

interface SheetRecord extends CsvRecord {
  cells: SheetRow;
}

/** One reading of a sheet. */
interface Attempt {
  batches: AsyncGenerator<SheetRow[]>;
  /** Every row is filled out to this many cells, as it is when the sheet is saved as CSV. */
  width: number;
  plan?: Plan;
  /** Those below the header, once a reading has found them. */
  merges?: Merge[];
  fileSize: number;
  doubts: Doubts;
}

/** A row is wider than any before it. */
class Wider extends ReadAgain {
  constructor(readonly width: number) {
    super();
  }
}

/** Data cells are merged down, which the end of the sheet has shown. */
class Merged extends ReadAgain {
  constructor(readonly found: Pick<Attempt, 'merges' | 'plan'>) {
    super();
  }
}

const SYNTAX: Plan['syntax'] = { delimiter: ',', quote: '"', backslash: false };
/** The most rows that a sheet can have. */
const LAST_ROW = 2 ** 20;

const widest = (rows: SheetRow[], least: number): number =>
  rows.reduce((most, { values }) => Math.max(most, values.length), least);

function recordOf(cells: SheetRow, width: number, skipped: number): SheetRecord {
  const { number, values, sums } = cells;
  const fields: string[] = [];
  for (let column = 0; column < width; column++) fields.push(values[column] ?? '');
  const text = fields.map(quoted).join(',');
  return {
    line: number - skipped,
    text,
    fields,
    ending: '\n',
    quoting: text.includes('"') ? 'regular' : 'none',
    cells,
    sums,
  };
}

/** Turns rows into records. A run of rows that the sheet leaves out becomes one empty record. */
function recorder(width: number, skipped: number, merges?: Merge[]): (rows: SheetRow[]) => SheetRecord[] {
  const fill = merges && filler(merges);
  let last = skipped;
  return (rows) =>
    rows.flatMap((row) => {
      if (row.number <= skipped) return [];
      const gap = row.number > last + 1 ? [{ number: row.number - 1, values: [], kinds: [] }] : [];
      last = row.number;
      return [...gap, fill?.(row) ?? row].map((one) => recordOf(one, width, skipped));
    });
}

async function readSample({ batches }: Attempt, skipRows: number): Promise<[SheetRow[], SheetRow[], boolean]> {
  const above: SheetRow[] = [];
  const sample: SheetRow[] = [];
  for (let size = 0; sample.length < SAMPLE_RECORDS && (size < MAX_ROW_BYTES || sample.length < 5); ) {
    const next = await batches.next();
    if (next.done) return [above, sample, true];
    for (const row of next.value) {
      (row.number > skipRows ? sample : above).push(row);
      size += row.values.reduce((sum, value) => sum + (value?.length ?? 0), row.values.length);
    }
  }
  return [above, sample, false];
}

/** A data row's fields, once its columns have seen them. */
function lineOf(record: SheetRecord, row: number, { from, to }: Plan, columns: SheetColumn[]): string {
  const cells = record.cells.filled ?? record.cells;
  const { values, kinds, units } = cells;
  for (let at = from; at < to; at++) {
    const value = values[at];
    if (value !== undefined) columns[at - from]?.note(value, kinds[at], row);
  }
  if (!units && to - from === record.fields.length) return record.text;
  const fields = columns.map((column, index) => {
    const [value = '', dress] = [values[from + index], units?.[from + index]];
    if (dress && column.isText) return quoted(dress.text(value) ?? value);
    if (dress) column.noteUnit(dress, cells.number);
    return quoted(value);
  });
  return fields.join(',');
}

async function readSheet(attempt: Attempt, options: ReadOptions, write: Write): Promise<Cleaned> {
  const skipRows = Math.min(options.settings.skipRows ?? 0, LAST_ROW);
  const [above, sample, whole] = await readSample(attempt, skipRows);
  const width = widest(sample, attempt.width);
  const records = recorder(width, skipRows, attempt.merges);
  const first = records(sample);
  const skipped = Array<string>(skipRows).fill('');
  for (const row of above) skipped[row.number - 1] = recordOf(row, row.values.length, 0).text;
  // The cells are split already, so nothing is to be said about delimiters.
  const split = { ...options, settings: { ...options.settings, delimiter: SYNTAX.delimiter } };
  const start = { syntax: SYNTAX, skipped, offset: 0 };
  const plan =
    attempt.plan ?? planTable(first.slice(0, SAMPLE_RECORDS), whole && first.length <= SAMPLE_RECORDS, split, start);
  if (!plan) throw noRows('no table was found at the top of the sheet. If one follows, set csv.skipRows.');

  const { from, to } = plan;
  const declared = new Set(options.textColumns?.map((name) => nameKey(name)));
  const columns = Array.from({ length: to - from }, (_, index) => {
    const header = plan.header.names[from + index] || `COL_${index + 1}`;
    return new SheetColumn(header, declared.has(nameKey(header)));
  });
  let output = '';
  let total = 0;
  const sorter = new RowSorter(
    plan,
    (row, record, problem) => {
      output += problem
        ? rejectedLine(row, problem, record.text, to - from)
        : `${row},,,${lineOf(record as SheetRecord, row, plan, columns)}\n`;
    },
    options.mostRuns,
  );
  const headerEnd = skipRows + (plan.header.rows.at(-1)?.line ?? plan.header.line - 1);
  const flush = (): Buffer => {
    const lines = Buffer.from(output);
    output = '';
    total += lines.length;
    checkRowBytes(total, attempt.fileSize);
    return lines;
  };
  async function* body(): AsyncGenerator<Buffer> {
    sorter.add(first);
    let needed = width;
    for await (const rows of attempt.batches) {
      // After a wider row the rest is only measured, so that the sheet is read again just once.
      needed = widest(rows, needed);
      if (needed > width) continue;
      sorter.add(records(rows));
      yield flush();
    }
    if (needed > width) throw new Wider(needed);
    const merges = attempt.merges ? [] : attempt.doubts.merges.filter(({ top }) => top > headerEnd);
    if (merges.length > 0) throw new Merged({ merges, plan });
    sorter.finish();
    yield flush();
  }
  await pour(body(), write);
  const { delimiter, encoding } = typedLayout([], options);
  const sent = columns.map((column) => column.sent());
  return { ...sorter.layout(encoding, options), delimiter, sent, rows: sorter.rows };
}

function warningsOf({ uncalculated, formulas, zeroFormulas, unstyled }: Doubts, { stale }: Workbook): string[] {
  const resave = 'Have the workbook opened and saved in a spreadsheet program.';
  return [
    uncalculated && `Some formulas have no stored result (first in ${uncalculated}), and are read as text. ${resave}`,
    stale &&
      formulas > 0 &&
      zeroFormulas === formulas &&
      `Every formula's stored result is 0, as when a program writes formulas without calculating them. ${resave}`,
    unstyled && `The workbook lacks styles that its cells use, so any dates among them are read as numbers. ${resave}`,
  ].filter((warning) => typeof warning === 'string');
}

async function open(members: Member[], options: ReadOptions): Promise<[Workbook, Choice | Hold]> {
  try {
    const book = await openWorkbook(members);
    return [book, await chooseSheet(book, options.sheet)];
  } catch (error) {
    throw damage('workbook', error);
  }
}

async function cleanSheet(
  book: Workbook,
  sheet: Sheet,
  fileSize: number,
  options: ReadOptions,
  write: Write,
): Promise<Cleaned> {
  let known: Pick<Attempt, 'width' | 'plan' | 'merges'> = { width: 0 };
  for (;;) {
    const doubts = new Doubts();
    const batches = orDamage('workbook', sheetRows(book, sheet, doubts));
    try {
      const layout = await readSheet({ ...known, batches, fileSize, doubts }, options, write);
      const sections = layout.sections?.map((section) => ({ ...section, sheet: sheet.name }));
      return { ...layout, sections, warnings: [...layout.warnings, ...warningsOf(doubts, book)] };
    } catch (error) {
      if (error instanceof Wider) known = { width: error.width };
      else if (error instanceof Replan) known = { ...known, plan: error.plan };
      else if (error instanceof Merged) known = { ...known, ...error.found };
      else throw error;
    } finally {
      await batches.return(undefined);
    }
  }
}

export async function cleanWorkbook(
  members: Member[],
  fileSize: number,
  options: ReadOptions,
  write: Write,
): Promise<Cleaned> {
  const [book, chosen] = await open(members, options);
  if (!('sheets' in chosen)) return heldUnread(chosen, options, write);
  const { sheets, warnings } = chosen;
  const [first] = sheets as [Sheet];
  const damaged = (error: unknown): Promise<never> => Promise.reject(damage('workbook', error));
  if (!isPattern(options.sheet)) {
    const layout = await cleanSheet(book, first, fileSize, options, write);
    const sheet = await choiceOf(book, first, layout, options).catch(damaged);
    return { ...layout, sheet, warnings: [...warnings, ...layout.warnings] };
  }
  const filled: Sheet[] = [];
  for (const sheet of sheets) if ((await firstRows(book, sheet, 1).catch(damaged)).length > 0) filled.push(sheet);
  const tables = new Map(
    (filled.length > 0 ? filled : [first]).map((sheet): [Member, Sheet] => [
      { ...inMemory(Buffer.alloc(0)), name: sheet.name, size: Number.POSITIVE_INFINITY, zippedSize: fileSize },
      sheet,
    ]),
  );
  const read: Reader = (table, own, sink) =>
    cleanSheet(book, tables.get(table as Member) as Sheet, fileSize, own, sink);
  return joinTables({ tables: [...tables.keys()], warnings, setting: 'excel.sheet' }, read, options, write);
}
