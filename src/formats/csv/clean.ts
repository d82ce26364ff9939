import { firstBytes, refuseBomb, unpack } from '../archive.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../layout.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../limits.ts';
import { pour, quoted, rejectedLine } from '../output.ts';
import { decode, type Encoding, firstEncoding, guessEncoding, NotUtf8 } from './encoding/encoding.ts';
import { type Plan, planReading, Replan, SAMPLE_LENGTH } from './plan.ts';
import { RowSorter } from './rows/rows.ts';
import { type CsvRecord, RecordReader, withoutDebris } from './syntax/records.ts';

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
      const start = await readStart(text, options, plan);
      const sorter = await writeRows(start.text, text, start.plan, write);
      const layout = sorter.layout(encoding.name, options);
      return { ...layout, warnings: [...encodingWarnings(encoding, options), ...layout.warnings], rows: sorter.rows };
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

function encodingWarnings({ name, basis }: Encoding, options: ReadOptions): string[] {
  if (basis !== 'guessed' || name === options.remembered?.encoding) return [];
  return [`The file is not plain UTF-8, and is read as ${name}. If its letters come out wrong, set csv.encoding.`];
}

/** Reads as much as it takes to make a plan. */
async function readStart(
  pieces: AsyncIterator<string>,
  options: ReadOptions,
  given: Plan | undefined,
): Promise<{ text: string; plan: Plan }> {
  let text = '';
  let ended = false;
  for (let length = SAMPLE_LENGTH; length <= 4 * MAX_ROW_BYTES; length *= 4) {
    while (!ended && text.length <= length) {
      const piece = await pieces.next();
      if (piece.done) ended = true;
      else text += piece.value;
    }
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
