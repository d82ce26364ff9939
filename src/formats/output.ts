// The row stream that every reader gives: UTF-8 CSV with the fields `row,problem,raw,c1…cn`.
import { Readable } from 'node:stream';
import { readable } from './csv/rows/left-out.ts';
import type { Write } from './layout.ts';

/** A rejected row's text is kept up to this length, so that its line stays within what a warehouse reads. */
const MAX_RAW = 2 ** 20;
const NEEDS_QUOTES = /[",\r\n]/;

export function quoted(value: string): string {
  return NEEDS_QUOTES.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}

export function rejectedLine(row: number, problem: string, raw: string, width: number): string {
  return `${row},${quoted(problem)},${quoted(readable(raw.slice(0, MAX_RAW)))}${','.repeat(width)}\n`;
}

/** Gives `body` to `write`. A store may wrap the body's error in its own, and the cause is what is thrown. */
export async function pour(body: AsyncIterable<Buffer>, write: Write): Promise<void> {
  let fault: unknown;
  async function* watched(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of body) yield chunk;
    } catch (error) {
      fault = error;
      throw error;
    }
  }
  const stream = Readable.from(watched(), { objectMode: false });
  try {
    await write(stream);
  } catch (error) {
    throw fault ?? error;
  } finally {
    stream.destroy();
  }
  if (fault) throw fault;
}
