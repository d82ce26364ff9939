import { Readable } from 'node:stream';
import { firstBytes, refuseBomb, unpack } from '../archive.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../layout.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../limits.ts';
import { pour, typedLayout } from '../output.ts';
import { DelimitedRows, trailerOf } from './delimited.ts';
import { decode, type Encoding, firstEncoding, guessEncoding, NotUtf8, sampleEncoding } from './encoding/encoding.ts';
import { type Evident, evidentRows } from './evident.ts';
import type { TableReader } from './pause.ts';
import { type Plan, planReading, Replan, SAMPLE_LENGTH } from './plan.ts';
import { noneSelected, OtherRecords, selectedText } from './record-types.ts';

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
      const layout = await (options.fixed
        ? cleanFixed(text, options, write)
        : cleanDelimited(text, options, plan, write));
      return withEncoding(layout, encoding, options);
    } catch (error) {
      if (error instanceof Replan) plan = error.plan;
      else if (error instanceof NotUtf8) {
        encoding = await guessEncoding(await sampleEncoding(unpack(bytes)), options.remembered?.encoding);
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
): Promise<Omit<Cleaned, 'encoding'>> {
  const { records, lastHeaders, remembered } = options;
  const others = new OtherRecords();
  const text = records ? selectedText(whole, records, others) : whole;
  const start = await readStart(text, options, given, others, true);
  const { plan, evident } = start;
  if (evident) {
    await pour(atOnce(evident.rows()), write);
    return evident.layout;
  }
  if (!plan || plan.hold) {
    if (!plan && !(options.mayBeEmpty && lastHeaders)) throw noneSelected(records);
    await write(Readable.from([]));
    if (plan) return { ...typedLayout([''], options), hold: plan.hold, rows: 0 };
    const empty = typedLayout(lastHeaders ?? [], options);
    return { ...empty, leftOut: others.tally.entries, ...trailerOf(others, remembered?.delimiter ?? ',', 0), rows: 0 };
  }
  const reader = new DelimitedRows(plan, options, others);
  await writeRows(reader, start.text, text, write);
  return reader.layout();
}

async function cleanFixed(
  text: AsyncIterable<string>,
  options: ReadOptions,
  write: Write,
): Promise<Omit<Cleaned, 'encoding'>> {
  const reader = new (await import('./fixed/clean.ts')).FixedRows(options);
  await writeRows(reader, '', text, write);
  return reader.layout();
}

export function withEncoding(
  layout: Omit<Cleaned, 'encoding'>,
  { name, basis }: Encoding,
  options: ReadOptions,
): Cleaned {
  const isNews = basis === 'guessed' && name !== options.remembered?.encoding;
  const guess = `The file is not plain UTF-8, and is read as ${name}. If its letters come out wrong, set csv.encoding.`;
  return { ...layout, encoding: name, warnings: [...(isNews ? [guess] : []), ...layout.warnings] };
}

/** Reads as much as it takes to make a plan. There is none if `records` selects nothing, or the rows are evident. */
export async function readStart(
  pieces: AsyncIterator<string>,
  options: ReadOptions,
  given: Plan | undefined,
  { selected }: OtherRecords,
  mayBeEvident = false,
): Promise<{ text: string; plan?: Plan; evident?: Evident }> {
  let text = '';
  let ended = false;
  for (let length = SAMPLE_LENGTH; length <= 4 * MAX_ROW_BYTES; length *= 4) {
    while (!ended && text.length <= length) {
      const piece = await pieces.next();
      if (piece.done) ended = true;
      else text += piece.value;
    }
    if (options.records && text === '') return { text };
    const whole = ended && text.length <= length;
    const evident = mayBeEvident && whole && length === SAMPLE_LENGTH && evidentRows(text, options);
    if (evident) return { text, evident };
    const plan = given ?? planReading(text.slice(0, length), whole, options, selected);
    if (plan && (ended || plan.offset < length)) return { text, plan };
  }
  throw rowTooLong();
}

async function* atOnce(rows: string): AsyncGenerator<Buffer> {
  yield Buffer.from(rows);
}

async function writeRows(reader: TableReader, start: string, rest: AsyncIterable<string>, write: Write): Promise<void> {
  async function* body(): AsyncGenerator<Buffer> {
    yield Buffer.from(reader.read(start));
    for await (const piece of rest) yield Buffer.from(reader.read(piece));
    yield Buffer.from(reader.end());
  }
  await pour(body(), write);
}
