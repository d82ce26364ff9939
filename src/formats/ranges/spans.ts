// Ranges are cut after a line end. That may be inside a quoted value, whose start the reader's pause carries over.
import { range } from '../archive.ts';
import { decode, type Encoding } from '../csv/encoding/encoding.ts';
import type { FileBytes } from '../layout.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../limits.ts';

export interface Span {
  start: number;
  end: number;
}

const REQUEST = 8 * 2 ** 20;
const PIECE = 2 ** 16;
/** The meaning of their bytes depends on earlier ones, or on a byte-order mark that is not there. */
const STATEFUL = /2022|^utf-?7|^utf-(16|32)$/;

export function canCut({ name }: Encoding): boolean {
  return !STATEFUL.test(name);
}

/** CR and LF as the encoding writes them. */
function lineEnds({ name }: Encoding): Buffer[] {
  const [, bits = 8, order] = /^utf-(16|32)(le|be)$/.exec(name) ?? [];
  return [13, 10].map((code) => {
    const unit = Buffer.alloc(Number(bits) / 8);
    unit[order === 'be' ? unit.length - 1 : 0] = code;
    return unit;
  });
}

/** The place after the first CR or LF from `offset` on. The ends of the file stay where they are. */
export async function cutAt(bytes: FileBytes, offset: number, encoding: Encoding): Promise<number> {
  if (offset <= 0) return 0;
  const ends = lineEnds(encoding);
  const width = ends[0]?.length ?? 1;
  let at = offset - (offset % width);
  for await (const chunk of range(bytes, at, at + (width + 1) * MAX_ROW_BYTES, 4 * PIECE)) {
    const found = ends.flatMap((end) => {
      let index = chunk.indexOf(end);
      while (index > 0 && index % width !== 0) index = chunk.indexOf(end, index + 1);
      return index < 0 ? [] : index;
    });
    if (found.length > 0) return at + Math.min(...found) + width;
    at += chunk.length;
  }
  if (at < bytes.size) throw rowTooLong();
  return bytes.size;
}

export async function spanOf(bytes: FileBytes, index: number, count: number, encoding: Encoding): Promise<Span> {
  const cut = (at: number): Promise<number> => cutAt(bytes, Math.floor((bytes.size * at) / count), encoding);
  return { start: await cut(index), end: index + 1 === count ? bytes.size : await cut(index + 1) };
}

export async function* bytesIn(bytes: FileBytes, { start, end }: Span): AsyncGenerator<Buffer> {
  for await (const chunk of range(bytes, start, end, REQUEST))
    for (let at = 0; at < chunk.length; at += PIECE) yield chunk.subarray(at, at + PIECE);
}

export function textIn(bytes: FileBytes, span: Span, encoding: Encoding): AsyncGenerator<string> {
  return decode(bytesIn(bytes, span), encoding);
}
