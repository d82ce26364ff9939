// A file that rows have been erased from is kept as its layout, on one line of JSON, and then the cleaning stream.
import type { Cleaned, FileBytes, Write } from './layout.ts';
import { pour } from './output.ts';

/** What a trailer counted, or what was left out, no longer holds, and may quote the erased rows. */
export function erasedHeading(
  { headers, headerless, delimiter, encoding, sent, sparse, escapes, leftOut }: Cleaned,
  rows: number,
): string {
  const counts = leftOut.map((lines) => ({ ...lines, examples: [] }));
  const layout: Cleaned = {
    headers,
    headerless,
    delimiter,
    encoding,
    sent,
    sparse,
    escapes,
    leftOut: counts,
    warnings: [],
    rows,
  };
  return `${JSON.stringify(layout)}\n`;
}

export async function readErased(bytes: FileBytes, write: Write): Promise<Cleaned> {
  const heading: Buffer[] = [];
  async function* rows(): AsyncGenerator<Buffer> {
    let isPast = false;
    for await (const chunk of (await bytes.stream()) as AsyncIterable<Buffer>) {
      const end: number = isPast ? -1 : chunk.indexOf(10);
      if (!isPast) heading.push(end < 0 ? chunk : chunk.subarray(0, end));
      isPast ||= end >= 0;
      if (isPast) yield chunk.subarray(end + 1);
    }
  }
  await pour(rows(), write);
  return JSON.parse(Buffer.concat(heading).toString()) as Cleaned;
}
