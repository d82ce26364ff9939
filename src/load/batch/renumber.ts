import { ROWS_PER_FILE } from '../values/stage-columns.ts';

const [LINE_FEED, QUOTE, COMMA, ZERO] = [10, 34, 44, 48];
const DIGITS = String(ROWS_PER_FILE - 1).length;

/** The cleaning stream's lines, with each row's number moved into the range of the stage's `file`th file. */
export async function* renumbered(body: AsyncIterable<Buffer>, file: number): AsyncGenerator<Buffer> {
  const start = Buffer.from(String(file));
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of body) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const ends = rowEnds(bytes);
    if (ends.length > 0) yield prefixed(bytes, ends, start);
    rest = bytes.subarray(ends.at(-1));
  }
}

function rowEnds(bytes: Buffer): number[] {
  const ends: number[] = [];
  let quote = bytes.indexOf(QUOTE);
  for (let from = 0, end = bytes.indexOf(LINE_FEED); end >= 0; ) {
    if (quote < 0 || quote > end) {
      from = end + 1;
      ends.push(from);
    } else {
      from = bytes.indexOf(QUOTE, quote + 1) + 1;
      if (from === 0) break;
      quote = bytes.indexOf(QUOTE, from);
    }
    if (from > end) end = bytes.indexOf(LINE_FEED, from);
  }
  return ends;
}

/** The rows are copied to the end of the buffer, and moved to their places from there, which makes no garbage. */
function prefixed(bytes: Buffer, ends: number[], start: Buffer): Buffer {
  const room = ends.length * (start.length + DIGITS);
  const lines = Buffer.allocUnsafe(room + bytes.length);
  lines.set(bytes, room);
  let [from, size] = [0, 0];
  for (const end of ends) {
    for (let at = 0; at < start.length; at++) lines[size++] = start[at] as number;
    let digits = 0;
    while (bytes[from + digits] !== COMMA && digits < DIGITS) digits++;
    for (; digits < DIGITS; digits++) lines[size++] = ZERO;
    lines.copyWithin(size, room + from, room + end);
    size += end - from;
    from = end;
  }
  return lines.subarray(0, size);
}
