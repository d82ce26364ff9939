import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { BadFile } from '../model/errors.ts';
import { streamed } from './archive.ts';
import { damage, orDamage } from './damage.ts';
import type { FileBytes } from './layout.ts';
import { checkExpansion, MAX_ZIP_ENTRIES, tooManyEntries } from './limits.ts';

/** A file in an archive. */
export interface Member extends FileBytes {
  name: string;
}

const BLOCK = 4 * 2 ** 20;
const PIECE = 2 ** 16;
const STORED_OR_DEFLATED = [0, 8];

/** The directory is read a few bytes at a time, and in S3 each read is a request. */
class BlockReader extends yauzl.RandomAccessReader {
  private kept: { start: number; bytes: Buffer }[] = [];

  constructor(private readonly file: FileBytes) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.pieces(start, Math.min(end, this.file.size)), { objectMode: false });
  }

  private async *pieces(from: number, end: number): AsyncGenerator<Buffer> {
    for (let at = from; at < end; ) {
      const start = at - (at % BLOCK);
      let block = this.kept.find((one) => one.start === start);
      if (!block) {
        block = { start, bytes: await this.file.read(start, Math.min(this.file.size, start + BLOCK)) };
        this.kept = [block, ...this.kept.slice(0, 1)];
      }
      const next = Math.min(end, at + PIECE, start + BLOCK);
      yield block.bytes.subarray(at - start, next - start);
      at = next;
    }
  }
}

async function* contentOf(zip: ZipFile, entry: Entry): AsyncGenerator<Buffer> {
  if (entry.isEncrypted()) throw new BadFile('The zip archive needs a password. Have it sent without one.');
  if (!STORED_OR_DEFLATED.includes(entry.compressionMethod)) {
    throw new BadFile(
      `The zip archive uses compression method ${entry.compressionMethod}, which cannot be read. Have it packed with Deflate, or sent as gzip.`,
    );
  }
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error('its checksum does not match');
}

function memberOf(zip: ZipFile, entry: Entry, what: string): Member {
  const { fileName: name, uncompressedSize: size, compressedSize: zippedSize } = entry;
  return { name, size, zippedSize, ...streamed(() => orDamage(what, contentOf(zip, entry))) };
}

/** The files in a zip. `what` names it in messages. No file gives more bytes than it states. */
export async function membersOf(bytes: FileBytes, what: string): Promise<Member[]> {
  const members: Member[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(bytes), bytes.size, { autoClose: false });
    if (zip.entryCount > MAX_ZIP_ENTRIES) throw tooManyEntries(zip.entryCount);
    for await (const entry of zip.eachEntry()) members.push(memberOf(zip, entry, what));
  } catch (error) {
    throw damage(what, error);
  }
  const total = members.reduce((sum, { size }) => sum + size, 0);
  checkExpansion(total, bytes.zippedSize ?? bytes.size);
  return members.filter(({ name }) => !name.endsWith('/'));
}
