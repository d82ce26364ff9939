import type { Hold } from '../model/hold.ts';
import type { Cleaned } from './layout.ts';
// The row stream that every reader gives: UTF-8 CSV with the fields `row,problem,raw,c1…cn`.

import { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import type { SentAs } from '../model/columns.ts';
import type { Layout, ReadOptions, Write } from './layout.ts';
import { readable, UNREADABLE } from './unreadable.ts';

/** A rejected row's text is kept up to this length, so that its line stays within what a warehouse reads. */
const MAX_RAW = 2 ** 20;
const NEEDS_QUOTES = /[",\r\n]/;

export function quoted(value: string): string {
  return NEEDS_QUOTES.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}

export function rejectedLine(row: number, problem: string, raw: string, width: number): string {
  return `${row},${quoted(problem)},${quoted(readable(raw.slice(0, MAX_RAW)))}${','.repeat(width)}\n`;
}

/**
 * Gives `body` to `write`, which may read it in several loops. A store may wrap the body's error in its own, and the
 * cause is what is thrown.
 */
export async function pour(body: AsyncIterable<Buffer>, write: Write): Promise<void> {
  let fault: unknown;
  const chunks = body[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Buffer>> =>
    chunks.next().catch((error: unknown) => {
      fault = error;
      throw error;
    });
  try {
    await write({ [Symbol.asyncIterator]: () => ({ next }) });
  } catch (error) {
    throw fault ?? error;
  } finally {
    chunks.return?.().catch(() => undefined);
  }
  if (fault) throw fault;
}

export async function drain(body: AsyncIterable<Buffer>): Promise<void> {
  for await (const _chunk of body);
}

/** Why a row with this text cannot be stored as it was sent, if it cannot. */
export function textProblem(text: string): string | undefined {
  if (text.includes(UNREADABLE)) return 'it holds bytes that are not text';
  return text.includes('\0') ? 'it holds NUL bytes inside a value' : undefined;
}

/** Tests whether a string could pass for a number, a date or a boolean. Any other is text or NULL anyway. */
export function typedLookalikes({ screen }: ReadOptions): (text: string) => boolean {
  const settings = screen ? [screen, ...Object.values(screen.columns)] : [];
  const nulls = new Set(settings.flatMap((one) => one.nulls ?? []).map((spelling) => spelling.trim()));
  return (text) => /\d|^\s*(true|false)\s*$/i.test(text) && !nulls.has(text.trim());
}

const AMBIGUOUS_NUMBER = /^[\s"]*-?[1-9]\d{0,2}([.,])\d{3}[\s"]*$/;

/** The separator of a number such as `1,250`, which may mark decimals or thousands. */
export function unsureSeparator(text: string): string | undefined {
  const isPossible = text.length > 4 && text.length < 12 && text.charCodeAt(0) <= 0x39;
  return isPossible ? AMBIGUOUS_NUMBER.exec(text)?.[1] : undefined;
}

/** Notes such a number that came as a string. */
export function noteSeparator(sent: SentAs, text: string): void {
  const separator = unsureSeparator(text);
  if (separator && !sent.separators?.includes(separator)) sent.separators = (sent.separators ?? '') + separator;
}

/** The layout of a format that has no delimiter or encoding of its own. The feed's habits in CSV stay as they were. */
export function typedLayout(headers: string[], { remembered }: ReadOptions): Layout {
  const { delimiter = ',', encoding = 'utf-8' } = remembered ?? {};
  return { headers, headerless: false, delimiter, encoding, warnings: [], leftOut: [] };
}

/** The stream's rows, with each field still in its quotes. */
export async function* rowsOf(body: AsyncIterable<Buffer>): AsyncGenerator<string[][]> {
  const decoder = new StringDecoder();
  let fields: string[] = [];
  let start = '';
  let inQuotes = false;
  for await (const chunk of body) {
    const text = decoder.write(chunk);
    const rows: string[][] = [];
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (character === '"') inQuotes = !inQuotes;
      if (inQuotes || (character !== ',' && character !== '\n')) continue;
      fields.push(start + text.slice(from, at));
      [start, from] = ['', at + 1];
      if (character === ',') continue;
      rows.push(fields);
      fields = [];
    }
    start += text.slice(from);
    yield rows;
  }
}

/** For a file that cannot be read until a person has decided. A stage needs a column, though it gets no rows. */
export async function heldUnread(hold: Hold, options: ReadOptions, write: Write): Promise<Cleaned> {
  await write(Readable.from([]));
  return { ...typedLayout([''], options), hold, rows: 0 };
}
