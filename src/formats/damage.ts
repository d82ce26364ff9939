import { BadFile, messageOf } from '../model/errors.ts';
import { shorten, visible } from '../model/text.ts';
import type { FileBytes } from './layout.ts';

/** A late row has overturned what the first ones suggested, and the reader starts afresh. */
export class ReadAgain extends Error {}

const storeFaults = new WeakSet<Error>();

function note(error: unknown): void {
  if (error instanceof Error) storeFaults.add(error);
}

function rethrow(error: unknown): never {
  note(error);
  throw error;
}

/** The same bytes, whose faults `damage` will know for the store's. */
export function fromStore(bytes: FileBytes): FileBytes {
  return {
    size: bytes.size,
    content: bytes.content,
    read: (start, end) => bytes.read(start, end).catch(rethrow),
    stream: async () => (await bytes.stream().catch(rethrow)).on('error', note),
  };
}

/** A decoder's error as a fault of the file. A fault of the store stays what it is, so that the step is tried again. */
export function damage(what: string, error: unknown): Error {
  if (error instanceof BadFile || error instanceof ReadAgain || (error instanceof Error && storeFaults.has(error)))
    return error;
  const detail = visible(shorten(messageOf(error), 200)).replace(/\.$/, '');
  return new BadFile(`The ${what} is damaged or cut off (${detail}). Have it sent again.`);
}

export async function* orDamage<Piece>(what: string, pieces: AsyncIterable<Piece>): AsyncGenerator<Piece> {
  try {
    for await (const piece of pieces) yield piece;
  } catch (error) {
    throw damage(what, error);
  }
}
