// A tar archive has no directory, so it is read through once, and its files are kept in memory as far as they fit.
import { BadFile } from '../model/errors.ts';
import { quoted, shorten } from '../model/text.ts';
import { streamed, unpack } from './archive.ts';
import { ByteQueue } from './byte-queue.ts';
import { damage, orDamage } from './damage.ts';
import type { FileBytes } from './layout.ts';
import { MAX_CLEAN_BYTES, MAX_HELD_BYTES, MAX_ZIP_ENTRIES, tooManyEntries } from './limits.ts';
import type { Member } from './zip.ts';

const WHAT = 'tar archive';
const BLOCK = 512;
const MAX_NOTE_BYTES = 2 ** 20;
/** What may be passed over again, to reach each of the files that are not in memory. */
const MAX_SKIPPED_BYTES = MAX_CLEAN_BYTES;

interface Entry {
  name: string;
  type: string;
  size: number;
}

const textIn = (bytes: Buffer, start: number, length: number): string =>
  bytes.toString('utf8', start, start + length).split('\0')[0] ?? '';

function numberIn(header: Buffer, start: number, length: number): number {
  const digits = textIn(header, start, length).trim();
  if (!/^[0-7]*$/.test(digits)) throw new Error('a header is not readable');
  return Number.parseInt(digits || '0', 8);
}

function entryIn(header: Buffer): Entry {
  const sum = header.reduce((total, byte, at) => total + (at >= 148 && at < 156 ? 0x20 : byte), 0);
  if (sum !== numberIn(header, 148, 8)) throw new Error("a header's checksum does not match");
  // GNU's own headers keep times where the standard has a name's first part.
  const folder = textIn(header, 257, 8) === 'ustar' ? textIn(header, 345, 155) : '';
  const name = (folder && `${folder}/`) + textIn(header, 0, 100);
  return { name, type: textIn(header, 156, 1) || '0', size: numberIn(header, 124, 12) };
}

/** What a header of its own says about the next entry: a name that is too long for the usual one, or that it has holes. */
function noted(type: string, note: Buffer): Partial<Entry> {
  if (type === 'L') return { name: textIn(note, 0, note.length) };
  const text = type === 'x' ? note.toString() : '';
  const name = /^\d+ path=(.*)$/m.exec(text)?.[1];
  return { ...(name && { name }), ...(/^\d+ GNU\.sparse\./m.test(text) && { type: 'S' }) };
}

async function* contentOf(bytes: FileBytes, start: number, size: number): AsyncGenerator<Buffer> {
  const queue = new ByteQueue(unpack(bytes));
  try {
    await queue.skip(start);
    yield* queue.pieces(size);
  } finally {
    await queue.close();
  }
}

async function readMembers(bytes: FileBytes, queue: ByteQueue, mayHold: number): Promise<[Member[], number]> {
  const members: Member[] = [];
  let [at, held, skipped] = [0, 0, 0];
  let next: Partial<Entry> = {};
  for (let header = await queue.take(BLOCK); header.some(Boolean); header = await queue.take(BLOCK)) {
    const own = entryIn(header);
    const [start, padding] = [at + BLOCK, -own.size & (BLOCK - 1)];
    at = start + own.size + padding;
    if ('LKxg'.includes(own.type)) {
      if (own.size > MAX_NOTE_BYTES) throw new Error('a header is too long');
      next = { ...next, ...noted(own.type, (await queue.take(own.size + padding)).subarray(0, own.size)) };
      continue;
    }
    const { name, type, size } = { ...own, ...next };
    next = {};
    if (!'057'.includes(type)) {
      throw new BadFile(
        `The tar archive holds ${quoted(shorten(name, 100))} as a link or a special file. Have it packed with plain files only.`,
      );
    }
    const isHeld = held + size <= mayHold;
    const pieces: Buffer[] = [];
    for await (const piece of queue.pieces(size)) if (isHeld) pieces.push(Buffer.from(piece));
    await queue.skip(padding);
    if (type === '5' || name.endsWith('/')) continue;
    if (isHeld) held += size;
    else skipped += start;
    if (skipped > MAX_SKIPPED_BYTES)
      throw new BadFile('The tar archive holds too many large files. Split it, or have them sent as a zip.');
    async function* chunks(): AsyncGenerator<Buffer> {
      yield* isHeld ? pieces : orDamage(WHAT, contentOf(bytes, start, size));
    }
    if (members.push({ name: name.replace(/^(\.?\/)+/, ''), size, ...streamed(chunks) }) > MAX_ZIP_ENTRIES)
      throw tooManyEntries(members.length);
  }
  // Reading to the end checks the compression's own checksum, and finds an archive that was joined on.
  while (await queue.fill(1)) {
    if ((await queue.take(queue.bytes.length)).some(Boolean)) throw new Error('it goes on after its end');
  }
  return [members, at];
}

/** The files in a tar archive, which may be compressed. */
export async function tarMembers(bytes: FileBytes, mayHold = MAX_HELD_BYTES / 2): Promise<Member[]> {
  const queue = new ByteQueue(unpack(bytes));
  try {
    const [members, total] = await readMembers(bytes, queue, mayHold);
    return members.map((member) => ({ ...member, zippedSize: Math.ceil((member.size * bytes.size) / total) }));
  } catch (error) {
    throw damage(WHAT, error);
  } finally {
    await queue.close();
  }
}
