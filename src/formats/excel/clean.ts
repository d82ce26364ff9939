// A sheet's rows go through the rules that find the table in a CSV file: titles, joined headers, totals and footers.
import { Readable } from 'node:stream';
import type { SentAs } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { type Plan, planTable, Replan, SAMPLE_RECORDS } from '../csv/plan.ts';
import { RowSorter } from '../csv/rows/rows.ts';
import type { CsvRecord } from '../csv/syntax/records.ts';
import { damage, orDamage, ReadAgain } from '../damage.ts';
import type { Cleaned, ReadOptions, Write } from '../layout.ts';
import { checkRowBytes, MAX_ROW_BYTES, noRows } from '../limits.ts';
import { pour, quoted, rejectedLine, typedLayout, typedLookalikes } from '../output.ts';
import type { Member } from '../zip.ts';
import { Doubts, type SheetRow, sheetRows } from './cells.ts';
import { chooseSheet } from './choose-sheet.ts';
import { openWorkbook, type Sheet, type Workbook } from './workbook.ts';

interface SheetRecord extends CsvRecord {
  kinds?: SheetRow['kinds'];
}

/** One reading of a sheet. */
interface Attempt {
  batches: AsyncGenerator<SheetRow[]>;
  /** Every row is filled out to this many cells, as it is when the sheet is saved as CSV. */
  width: number;
  plan?: Plan;
  fileSize: number;
  doubts: Doubts;
}

/** A row is wider than any before it. */
class Wider extends ReadAgain {
  constructor(readonly width: number) {
    super();
  }
}

const SYNTAX: Plan['syntax'] = { delimiter: ',', quote: '"', backslash: false };
/** The most rows that a sheet can have. */
const LAST_ROW = 2 ** 20;

const widest = (rows: SheetRow[], least: number): number =>
  rows.reduce((most, { values }) => Math.max(most, values.length), least);

function recordOf({ number, values, kinds, sums }: SheetRow, width: number, skipped: number): SheetRecord {
  const fields: string[] = [];
  for (let column = 0; column < width; column++) fields.push(values[column] ?? '');
  const text = fields.map(quoted).join(',');
  return {
    line: number - skipped,
    text,
    fields,
    ending: '\n',
    quoting: text.includes('"') ? 'regular' : 'none',
    kinds,
    sums,
  };
}

/** Turns rows into records. A run of rows that the sheet leaves out becomes one empty record. */
function recorder(width: number, skipped: number): (rows: SheetRow[]) => SheetRecord[] {
  let last = skipped;
  return (rows) =>
    rows.flatMap((row) => {
      if (row.number <= skipped) return [];
      const gap = row.number > last + 1 ? [{ number: row.number - 1, values: [], kinds: [] }] : [];
      last = row.number;
      return [...gap, row].map((one) => recordOf(one, width, skipped));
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

function noteKinds(
  { fields, kinds = [] }: SheetRecord,
  { from }: Plan,
  sent: SentAs[],
  looksTyped: (text: string) => boolean,
): void {
  for (const [index, column] of sent.entries()) {
    const kind = kinds[from + index];
    if (kind === 'number') column.numbers = true;
    else if (kind === 'text' && !column.strings && looksTyped(fields[from + index] ?? '')) column.strings = 'text';
  }
}

async function readSheet(attempt: Attempt, options: ReadOptions, write: Write): Promise<Cleaned> {
  const skipRows = Math.min(options.settings.skipRows ?? 0, LAST_ROW);
  const [above, sample, whole] = await readSample(attempt, skipRows);
  const width = widest(sample, attempt.width);
  const records = recorder(width, skipRows);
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
  const sent = Array.from({ length: to - from }, (): SentAs => ({}));
  const looksTyped = typedLookalikes(options);
  let output = '';
  let total = 0;
  let [top, bottom] = [0, 0];
  const sorter = new RowSorter(plan, (row, record, problem) => {
    bottom = record.line + skipRows;
    top ||= bottom;
    if (problem) output += rejectedLine(row, problem, record.text, to - from);
    else {
      noteKinds(record, plan, sent, looksTyped);
      output += `${row},,,${to - from === width ? record.text : record.fields.slice(from, to).map(quoted).join(',')}\n`;
    }
  });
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
    sorter.finish();
    yield flush();
  }
  await pour(body(), write);
  const { delimiter, encoding } = typedLayout([], options);
  const layout = sorter.layout(encoding, options);
  const merged = attempt.doubts.mergedDown.find((one) => one.top >= top && one.top <= bottom);
  const warnings = merged ? [...layout.warnings, mergedWarning(merged.range)] : layout.warnings;
  return { ...layout, warnings, delimiter, sent, rows: sorter.rows };
}

function mergedWarning(range: string): string {
  return `Some cells are merged over several rows (first in ${range}), and only the top row of each gets the value. Have them unmerged and filled in.`;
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

async function open(members: Member[], options: ReadOptions): Promise<[Workbook, Sheet | Hold]> {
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
  let known: Pick<Attempt, 'width' | 'plan'> = { width: 0 };
  for (;;) {
    const doubts = new Doubts();
    const batches = orDamage('workbook', sheetRows(book, sheet, doubts));
    try {
      const layout = await readSheet({ ...known, batches, fileSize, doubts }, options, write);
      return { ...layout, warnings: [...layout.warnings, ...warningsOf(doubts, book)] };
    } catch (error) {
      if (error instanceof Wider) known = { width: error.width };
      else if (error instanceof Replan) known = { ...known, plan: error.plan };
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
  if ('name' in chosen) return cleanSheet(book, chosen, fileSize, options, write);
  // A stage needs a column, though it gets no rows.
  await write(Readable.from([]));
  return { ...typedLayout([''], options), hold: chosen, rows: 0 };
}
