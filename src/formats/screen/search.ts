// Looks through all of a file for some text: what is no row too, such as titles, hidden sheets and an archive's other files.
import { StringDecoder } from 'node:string_decoder';
import { BadFile } from '../../model/errors.ts';
import { firstBytes, seekable, unpack } from '../archive.ts';
import { fromStore } from '../damage.ts';
import type { FileBytes, Write } from '../layout.ts';
import { drain } from '../output.ts';
import { archiveKind, isParquet, isTar } from '../signatures.ts';
import { tarMembers } from '../tar.ts';
import { membersOf } from '../zip.ts';

/** More than any value, so that one which spans two pieces is whole in the second. */
const OVERLAP = 2000;
const DEEPEST = 4;

export interface Search {
  has(text: string): boolean;
  /** Reads a file's rows, for one whose bytes do not show its text. */
  read(bytes: FileBytes, write: Write): Promise<unknown>;
  /** Some value has letters that only the file's own encoding spells. */
  needsReading: boolean;
}

async function inChunks(chunks: AsyncIterable<Buffer>, { has, needsReading }: Search): Promise<boolean> {
  const readings = (needsReading ? (['utf8', 'latin1'] as const) : (['utf8'] as const)).map((name) => ({
    decoder: new StringDecoder(name),
    text: '',
  }));
  for await (const chunk of chunks) {
    for (const reading of readings) {
      // Without its zero bytes, ASCII in UTF-16 is ASCII. A letter at each cut keeps part of a word from passing for all of it.
      const { decoder, text } = reading;
      reading.text =
        (text.length > OVERLAP ? `x${text.slice(-OVERLAP)}` : text) + decoder.write(chunk).replaceAll('\0', '');
      if (has(`${reading.text}x`)) return true;
    }
  }
  return readings.some(({ text }) => has(text));
}

async function inRows(bytes: FileBytes, search: Search): Promise<boolean> {
  let found = false;
  await search.read(bytes, async (body) => {
    found = await inChunks(body, { ...search, needsReading: false });
    await drain(body);
  });
  return found;
}

async function inFile(bytes: FileBytes, search: Search, depth: number): Promise<boolean> {
  const head = await firstBytes(bytes);
  if (isParquet(head)) return inRows(bytes, search);
  if ((archiveKind(head) !== 'zip' && !isTar(head)) || depth === DEEPEST) return inChunks(unpack(bytes), search);
  const members = isTar(head) ? await tarMembers(bytes) : await membersOf(await seekable(bytes), 'zip archive');
  for (const member of members) {
    if (search.has(member.name) || (await inFile(member, search, depth + 1))) return true;
  }
  return false;
}

/** `undefined` if the file is damaged, locked or too large, and has not shown the text as far as it could be read. */
export async function searchFile(bytes: FileBytes, search: Search): Promise<boolean | undefined> {
  const unlessBad = (error: unknown): undefined => {
    if (!(error instanceof BadFile)) throw error;
  };
  if (bytes.erased) return inChunks(await bytes.stream(), search);
  const found = await inFile(fromStore(bytes), search, 0).catch(unlessBad);
  return found || (search.needsReading && (await inRows(bytes, search).catch(unlessBad))) || found;
}
