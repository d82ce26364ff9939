import { Readable } from 'node:stream';
import { firstBytes, refuseBomb, unpack } from '../archive.ts';
import type { Cleaned, FileBytes, Layout, ReadOptions, Write } from '../layout.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../limits.ts';
import { pour, quoted, rejectedLine, typedLayout } from '../output.ts';
import { decode, type Encoding, firstEncoding, guessEncoding, NotUtf8 } from './encoding/encoding.ts';
import { type Plan, planReading, Replan, SAMPLE_LENGTH } from './plan.ts';
import type { CsvRecord } from './record.ts';
import { noneSelected, OtherRecords, selectedText } from './record-types.ts';
import { RowSorter } from './rows/rows.ts';
import { RecordReader, withoutDebris } from './syntax/records.ts';
import type { ColumnSums } from './table/control-sums.ts';

/**
 * Streams a file to `write` as UTF-8 CSV with the fields `row,problem,raw,c1…cn`. Where a late byte or row overturns
 * what the start suggested, the body fails and `write` is called again.
 */
export async function cleanFile(bytes: FileBytes, options: ReadOptions, write: Write): Promise<Cleaned> {
  await refuseBomb(bytes);
  let encoding = firstEncoding(await firstBytes(bytes), options.settings.encoding);
  let plan: Plan | undefined;
  for (;;) {
    const text = decode(unpack(bytes), encoding);
    try {
      const layout = options.fixed
        ? await (await import('./fixed/clean.ts')).cleanFixed(text, options.fixed, options, write)
        : await cleanDelimited(text, options, plan, write);
      return {
        ...layout,
        encoding: encoding.name,
        warnings: [...encodingWarnings(encoding, options), ...layout.warnings],
      };
    } catch (error) {
      if (error instanceof Replan) plan = error.plan;
      else if (error instanceof NotUtf8) {
        encoding = await guessEncoding(unpack(bytes), options.remembered?.encoding);
        plan = undefined;
      } else throw error;
    } finally {
      await text.return(undefined);
    }
  }
}

async function cleanDelimited(
  whole: AsyncGenerator<string>,
  options: ReadOptions,
  given: Plan | undefined,
  write: Write,
): Promise<Cleaned> {
  const { records, lastHeaders, remembered } = options;
  const others = new OtherRecords();
  const text = records ? selectedText(whole, records, others) : whole;
  const start = await readStart(text, options, given);
  const { plan } = start;
  if (!plan || plan.hold) {
    if (!plan && !(options.mayBeEmpty && lastHeaders)) throw noneSelected(records);
    await write(Readable.from([]));
    if (plan) return { ...typedLayout([''], options), hold: plan.hold, rows: 0 };
    const empty = typedLayout(lastHeaders ?? [], options);
    return { ...empty, leftOut: others.tally.entries, ...trailerOf(others, remembered?.delimiter ?? ',', 0), rows: 0 };
  }
  const sorter = await writeRows(start.text, text, plan, write);
  const layout = { ...sorter.layout('', options), rows: sorter.rows };
  if (!records) return layout;
  const trailer = trailerOf(others, layout.delimiter, sorter.rows, sorter.sums);
  return { ...layout, leftOut: [...layout.leftOut, ...others.tally.entries], ...trailer };
}

function trailerOf(others: OtherRecords, delimiter: string, rows: number, sums?: ColumnSums): Pick<Layout, 'trailer'> {
  const [last] = new RecordReader({ delimiter, quote: '"', backslash: false }).read(others.last?.text ?? '', true);
  return others.trailer(last?.fields ?? [], rows, sums);
}

function encodingWarnings({ name, basis }: Encoding, options: ReadOptions): string[] {
  if (basis !== 'guessed' || name === options.remembered?.encoding) return [];
  return [`The file is not plain UTF-8, and is read as ${name}. If its letters come out wrong, set csv.encoding.`];
}

/** Reads as much as it takes to make a plan. There is none if `records` selects nothing. */
async function readStart(
  pieces: AsyncIterator<string>,
  options: ReadOptions,
  given: Plan | undefined,
): Promise<{ text: string; plan?: Plan }> {
  let text = '';
  let ended = false;
  for (let length = SAMPLE_LENGTH; length <= 4 * MAX_ROW_BYTES; length *= 4) {
    while (!ended && text.length <= length) {
      const piece = await pieces.next();
      if (piece.done) ended = true;
      else text += piece.value;
    }
    if (options.records && text === '') return { text };
    const plan = given ?? planReading(text.slice(0, length), ended && text.length <= length, options);
    if (plan && (ended || plan.offset < length)) return { text: withoutDebris(text).slice(plan.offset), plan };
  }
  throw rowTooLong();
}

async function writeRows(start: string, rest: AsyncIterable<string>, plan: Plan, write: Write): Promise<RowSorter> {
  const reader = new RecordReader(plan.syntax, plan.width);
  let output = '';
  const sorter = new RowSorter(plan, (row, record, problem) => {
    output += formatRow(row, record, problem, plan);
  });
  const take = (piece: string, last: boolean): Buffer => {
    sorter.add(reader.read(piece, last));
    if (last) sorter.finish();
    const lines = Buffer.from(output);
    output = '';
    return lines;
  };
  async function* body(): AsyncGenerator<Buffer> {
    yield take(start, false);
    for await (const piece of rest) yield take(piece, false);
    yield take('', true);
  }
  await pour(body(), write);
  return sorter;
}

function formatRow(row: number, record: CsvRecord, problem: string | undefined, { from, to, syntax }: Plan): string {
  if (problem) return rejectedLine(row, problem, record.text, to - from);
  const { fields } = record;
  if (
    record.quoting === 'none' &&
    syntax.delimiter === ',' &&
    from === 0 &&
    fields.length === to &&
    !record.text.includes('\0') &&
    syntax.quote === '"'
  ) {
    return `${row},,,${record.text}\n`;
  }
  let line = `${row},,`;
  for (let column = from; column < to; column++) line += `,${quoted(fields[column] ?? '')}`;
  return `${line}\n`;
}
