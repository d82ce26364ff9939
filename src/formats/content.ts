import { createHash } from 'node:crypto';
import { BadFile } from '../model/errors.ts';
import { firstBytes, unpack } from './archive.ts';
import { fromStore } from './damage.ts';
import type { FileBytes } from './layout.ts';
import { archiveKind, isTar, SIGNATURE_BYTES } from './signatures.ts';

/**
 * The SHA-256 of what an archive holds, which for one file is that file's own checksum. Packing the same content again
 * gives other bytes. There is none for a file that is no archive or cannot be unpacked, which reading it will say.
 */
export async function unpackedChecksum(stored: FileBytes): Promise<string | undefined> {
  const bytes = fromStore(stored);
  const head = bytes.size > 0 ? await bytes.read(0, Math.min(bytes.size, SIGNATURE_BYTES)) : Buffer.alloc(0);
  if (!archiveKind(head) && !isTar(head)) return undefined;
  const hash = createHash('sha256');
  try {
    for (const file of await filesIn(bytes, head)) {
      for await (const chunk of unpack(file, true)) hash.update(chunk);
    }
  } catch (error) {
    if (error instanceof BadFile) return undefined;
    throw error;
  }
  return hash.digest('hex');
}

async function filesIn(bytes: FileBytes, head: Buffer): Promise<FileBytes[]> {
  const isZip = archiveKind(head) === 'zip';
  if (!isZip && !isTar(await firstBytes(bytes, true))) return [bytes];
  const members = await (isZip
    ? (await import('./zip.ts')).membersOf(bytes, 'zip archive')
    : (await import('./tar.ts')).tarMembers(bytes));
  return (await import('./delivery.ts')).tablesAmong(members);
}
