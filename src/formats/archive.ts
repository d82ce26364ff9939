import { pipeline, Readable } from 'node:stream';
import { crc32, createGunzip } from 'node:zlib';
import type { Entry } from 'yauzl';
import { BadFile, messageOf } from '../model/errors.ts';
import type { FileBytes } from './layout.ts';
import { expandsTooFar, FREE_EXPANSION, MAX_CLEAN_BYTES, MAX_EXPANSION, tooLargeToClean } from './limits.ts';
import { workbook } from './signatures.ts';

const ZIP_READ = 4 * 2 ** 20;
const OFFICE_PART = /\[Content_Types\]\.xml|xl\/workbook|mimetypeapplication\/vnd\.oasis|Index\/Document\.iwa/;
const CLUTTER = /\/$|(^|\/)(__MACOSX\/|\.|Thumbs\.db$)/;

export function archiveKind(head: Buffer): 'gzip' | 'zip' | undefined {
  const start = head.toString('latin1', 0, 4);
  if (start.startsWith('\x1f\x8b')) return 'gzip';
  return start === 'PK\x03\x04' || start === 'PK\x05\x06' ? 'zip' : undefined;
}

/** The file's bytes, or those of the one file that it packs, within the limits. */
export async function* unpack(bytes: FileBytes): AsyncGenerator<Buffer> {
  if (bytes.size > MAX_CLEAN_BYTES) throw tooLargeToClean();
  if (bytes.size === 0) return;
  const head = await bytes.read(0, Math.min(bytes.size, 4096));
  const kind = archiveKind(head);
  if (!kind) return yield* await bytes.stream();
  if (kind === 'zip' && OFFICE_PART.test(head.toString('latin1'))) throw workbook();

  // A fault of the store must stay what it is, so that the step is tried again.
  let storeFault: unknown;
  const fault = (error: unknown): never => {
    storeFault = error;
    throw error;
  };
  let total = 0;
  try {
    for await (const chunk of kind === 'gzip' ? gunzip(bytes, fault) : unzip(bytes, fault)) {
      total += chunk.length;
      checkSize(total, bytes.size);
      yield chunk;
    }
  } catch (error) {
    if (storeFault || error instanceof BadFile) throw storeFault ?? error;
    throw new BadFile(`The ${kind} archive is damaged or cut off (${messageOf(error)}). Have it sent again.`);
  }
}

export async function firstBytes(bytes: FileBytes): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of unpack(bytes)) {
    head = Buffer.concat([head, chunk]);
    if (head.length >= 4096) break;
  }
  return head;
}

/** gzip does not state its size, and unpacking alone finds a bomb in a moment, where reading its rows takes minutes. */
export async function refuseBomb(bytes: FileBytes): Promise<void> {
  if (bytes.size < 4 || bytes.size * MAX_EXPANSION > MAX_CLEAN_BYTES || archiveKind(await bytes.read(0, 4)) !== 'gzip')
    return;
  for await (const _chunk of unpack(bytes));
}

function checkSize(unpacked: number, packed: number): void {
  if (unpacked > FREE_EXPANSION && unpacked > packed * MAX_EXPANSION) throw expandsTooFar();
  if (unpacked > MAX_CLEAN_BYTES) throw tooLargeToClean();
}

function gunzip(bytes: FileBytes, fault: (error: unknown) => never): AsyncIterable<Buffer> {
  async function* packed(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of await bytes.stream()) yield chunk;
    } catch (error) {
      fault(error);
    }
  }
  // The reader of the last stream sees any error.
  return pipeline(packed, createGunzip({ chunkSize: 2 ** 16 }), () => {});
}

async function* unzip(bytes: FileBytes, fault: (error: unknown) => never): AsyncGenerator<Buffer> {
  const { default: yauzl } = await import('yauzl');
  async function* range(start: number, end: number): AsyncGenerator<Buffer> {
    const last = Math.min(end, bytes.size);
    for (let at = start; at < last; at += ZIP_READ) {
      yield await bytes.read(at, Math.min(last, at + ZIP_READ)).catch(fault);
    }
  }
  class Reader extends yauzl.RandomAccessReader {
    override _readStreamForRange(start: number, end: number): Readable {
      return Readable.from(range(start, end), { objectMode: false });
    }
  }
  const zip = await yauzl.fromRandomAccessReaderPromise(new Reader(), bytes.size, { autoClose: false });
  if (zip.entryCount > 200) throw notOneFile(`${zip.entryCount} files`);
  const entries: Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  const entry = onlyTable(entries);
  if (entry.isEncrypted()) throw new BadFile('The zip archive needs a password. Have it sent without one.');
  checkSize(entry.uncompressedSize, bytes.size);
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error('its checksum does not match');
}

function onlyTable(entries: Entry[]): Entry {
  if (entries.some((entry) => OFFICE_PART.test(entry.fileName))) throw workbook();
  const files = entries.filter((entry) => !CLUTTER.test(entry.fileName));
  const tables =
    files.length > 1 ? files.filter((entry) => !/(^|\/)(readme|licen[cs]e)[^/]*$/i.test(entry.fileName)) : files;
  if (tables[0] && tables.length === 1) return tables[0];
  const names = files.slice(0, 5).map((entry) => JSON.stringify(entry.fileName));
  throw notOneFile(files.length ? `${files.length} files (${names.join(', ')})` : 'no file');
}

function notOneFile(holds: string): BadFile {
  return new BadFile(`The zip archive holds ${holds}, and must hold one CSV file. Unpack it, and load each file.`);
}
