import { Readable } from 'node:stream';
import { refuseBomb, unpack } from '../archive.ts';
import type { FileBytes, Layout, ReadOptions } from '../layout.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../limits.ts';
import { decode, type Encoding, firstEncoding, guessEncoding, NotUtf8 } from './encoding/encoding.ts';
import { type Plan, planReading, Replan, SAMPLE_LENGTH } from './plan.ts';
import { readable } from './rows/left-out.ts';
import { RowSorter } from './rows/rows.ts';
import { type CsvRecord, RecordReader, withoutDebris } from './syntax/records.ts';

type Write = (body: Readable) => Promise<void>;

/** A rejected row's text is kept up to this length, so that its line stays within what a warehouse reads. */
const MAX_RAW = 2 ** 20;
const NEEDS_QUOTES = /[",\r\n]/;

/**
 * Streams a file to `write` as UTF-8 CSV with the fields `row,problem,raw,c1…cn`. Where a late byte or row overturns
 * what the start suggested, the body fails and `write` is called again.
 */
export async function cleanFile(
  bytes: FileBytes,
  options: ReadOptions,
  write: Write,
): Promise<Layout & { rows: number }> {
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

async function firstBytes(bytes: FileBytes): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of unpack(bytes)) {
    head = Buffer.concat([head, chunk]);
    if (head.length >= 4096) break;
  }
  return head;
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
  let fault: unknown;
  async function* body(): AsyncGenerator<Buffer> {
    try {
      yield take(start, false);
      for await (const piece of rest) yield take(piece, false);
      yield take('', true);
    } catch (error) {
      fault = error;
      throw error;
    }
  }
  const stream = Readable.from(body(), { objectMode: false });
  try {
    await write(stream);
  } catch (error) {
    // A store may wrap the body's error in its own, and the cause is what counts.
    throw fault ?? error;
  } finally {
    stream.destroy();
  }
  if (fault) throw fault;
  return sorter;
}

function quoted(value: string): string {
  return NEEDS_QUOTES.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}

function formatRow(row: number, record: CsvRecord, problem: string | undefined, { from, to, syntax }: Plan): string {
  if (problem)
    return `${row},${quoted(problem)},${quoted(readable(record.text.slice(0, MAX_RAW)))}${','.repeat(to - from)}\n`;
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
