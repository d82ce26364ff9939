// Reads one text in stretches: its opening fixes how, each range gives a piece of the row stream, and its close the layout.
import { Readable } from 'node:stream';
import { readStart, withEncoding } from '../csv/clean.ts';
import { DelimitedRows } from '../csv/delimited.ts';
import type { Encoding } from '../csv/encoding/encoding.ts';
import { FixedRows } from '../csv/fixed/clean.ts';
import { absorb, type Place, pause, resume, type TableReader } from '../csv/pause.ts';
import type { Plan } from '../csv/plan.ts';
import { OtherRecords, Selector, selectedText } from '../csv/record-types.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../layout.ts';
import { MAX_CLEAN_BYTES } from '../limits.ts';
import { pour, rowsOf, typedLayout } from '../output.ts';
import { rulesFor, screenedLayout } from '../screen/index.ts';
import { screenRows } from '../screen/rows.ts';
import { type Habit, HabitSample } from '../screen/strays.ts';
import { cutAt, type Span, textIn } from './spans.ts';

/** What every range of a text is read by. */
export interface Method {
  encoding: Encoding;
  /** A fixed-width file needs none. */
  plan?: Plan;
  habits: Habit[];
}

/** What a range has gathered for the close. */
export interface Notes {
  parts: unknown[];
  nested: string[];
}

export interface Text {
  bytes: FileBytes;
  options: ReadOptions;
  salt: string;
  /** About the archive that it came in. */
  warnings: string[];
}

function readerOf(options: ReadOptions, plan: Plan | undefined): TableReader {
  if (!plan) return new FixedRows(options);
  const others = new OtherRecords();
  const table = new DelimitedRows(plan, options, others);
  if (!options.records) return table;
  const selector = new Selector(options.records, others);
  return {
    parts: [...table.parts, ...selector.parts],
    read: (piece) => table.read(selector.read(piece)),
    flush: () => table.flush(),
    end: () => table.read(selector.end()) + table.end(),
    layout: () => table.layout(),
  };
}

async function* rowsIn(reader: TableReader, text: AsyncIterable<string>): AsyncGenerator<Buffer> {
  for await (const piece of text) yield Buffer.from(reader.read(piece));
  yield Buffer.from(reader.flush());
}

/** There is none if `records` selects nothing in as much as one step can read. */
export async function planOf({ bytes, options }: Text, encoding: Encoding): Promise<Plan | undefined> {
  const whole = textIn(bytes, { start: 0, end: await cutAt(bytes, MAX_CLEAN_BYTES, encoding) }, encoding);
  const others = new OtherRecords();
  const text = options.records ? selectedText(whole, options.records, others) : whole;
  return (await readStart(text, options, undefined, others)).plan;
}

export interface Opening {
  method: Method;
  /** Before the first byte, and some way in. */
  start: Place;
  later: Place;
}

/** Reads the first rows, `step` bytes at a time, for what the reader and the screen learn from them. */
export async function open(text: Text, encoding: Encoding, plan: Plan | undefined, step: number): Promise<Opening> {
  const { bytes, options } = text;
  const reader = readerOf(options, plan);
  const sample = new HabitSample(
    options.screen ? rulesFor(options.screen, reader.layout(), options, '').treatments : [],
  );
  const start = pause(reader);
  let later = start;
  const isEnough = (at: number): boolean => at >= MAX_CLEAN_BYTES || (Boolean(later.marks.rows) && sample.isFull);
  async function* first(): AsyncGenerator<Buffer> {
    let at = 0;
    while (at < bytes.size && !isEnough(at)) {
      const span = { start: at, end: await cutAt(bytes, at + step, encoding) };
      yield* rowsIn(reader, textIn(bytes, span, encoding));
      later = pause(reader);
      at = span.end;
    }
    if (!isEnough(at)) yield Buffer.from(reader.end());
  }
  for await (const rows of rowsOf(first())) sample.add(rows);
  return { method: { encoding, plan, habits: sample.habits() }, start, later };
}

async function store(
  { options, salt }: Text,
  method: Method,
  rows: AsyncIterable<Buffer>,
  write: Write,
): Promise<string[]> {
  const { screen } = options;
  const rules = screen && rulesFor(screen, readerOf(options, method.plan).layout(), options, salt);
  await pour(rules ? screenRows(rows, rules, method.habits) : rows, write);
  return [...(rules?.nested ?? [])];
}

/** Reads on `from` a place, or from the start. Without `write`, it only finds where that leads. */
export async function readRange(
  text: Text,
  method: Method,
  span: Span,
  from: Place | undefined,
  write?: Write,
): Promise<Place & { notes: Notes }> {
  const reader = readerOf(text.options, method.plan);
  if (from) resume(reader, from);
  const rows = rowsIn(reader, textIn(text.bytes, span, method.encoding));
  if (!write) for await (const _rows of rows);
  const nested = write ? await store(text, method, rows, write) : [];
  const { notes, ...place } = pause(reader);
  return { ...place, notes: { parts: notes, nested } };
}

function finished(
  { options, salt, warnings }: Text,
  layout: Omit<Cleaned, 'encoding'>,
  encoding: Encoding,
  nested: string[],
): Cleaned {
  const own = withEncoding(layout, encoding, options);
  const cleaned = { ...own, warnings: [...warnings, ...own.warnings] };
  return options.screen ? screenedLayout(options.screen, cleaned, options, salt, new Set(nested)) : cleaned;
}

/** Writes the last lines, which only the end of the file shows to be rows or not. `notes` are each range's, in order. */
export async function close(text: Text, method: Method, end: Place, notes: Notes[], write: Write): Promise<Cleaned> {
  const reader = readerOf(text.options, method.plan);
  resume(reader, end);
  for (const { parts } of notes) absorb(reader, parts);
  const nested = await store(text, method, Readable.from([Buffer.from(reader.end())]), write);
  return finished(text, reader.layout(), method.encoding, [...notes.flatMap((one) => one.nested), ...nested]);
}

/** The layout of a text that cannot be read until a person has decided. */
export function held(text: Text, { hold }: Plan, encoding: Encoding): Cleaned {
  return finished(text, { ...typedLayout([''], text.options), hold, rows: 0 }, encoding, []);
}
