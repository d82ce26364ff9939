import { isUtf8 } from 'node:buffer';
import { firstBytes, unpack } from '../archive.ts';
import { decode, type Encoding, firstEncoding } from '../csv/encoding/encoding.ts';
import type { FileBytes } from '../layout.ts';
import { UNREADABLE } from '../unreadable.ts';

/** Where the last character starts, if it may go on in the next chunk. */
function safeEnd(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3; at--) {
    const byte = bytes[at] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return at;
  }
  return bytes.length;
}

function fromUtf8(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : bytes.toString().replaceAll('\ufffd', UNREADABLE);
}

/** The file's text in pieces. Unlike CSV, it may be one line of any length. */
export async function* textOf(bytes: FileBytes, encoding: Encoding): AsyncGenerator<string> {
  if (encoding.name !== 'utf-8') return yield* decode(unpack(bytes), encoding);
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of unpack(bytes)) {
    const all = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const end = safeEnd(all);
    held = all.subarray(end);
    yield fromUtf8(all.subarray(0, end));
  }
  yield fromUtf8(held);
}

/** JSON is Unicode. A feed's `csv.encoding` may be meant for its CSV files, so it counts only for JSON that is not. */
export async function encodingOf(bytes: FileBytes, setting: string | undefined): Promise<Encoding> {
  const head = await firstBytes(bytes);
  const found = firstEncoding(head, undefined);
  if (!setting || found.name !== 'utf-8') return found;
  for await (const piece of textOf(bytes, found)) if (piece.includes(UNREADABLE)) return firstEncoding(head, setting);
  return found;
}
