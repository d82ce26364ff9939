import { createHash } from 'node:crypto';
import { BadFile } from '../model/errors.ts';
import { unpack } from './archive.ts';
import { fromStore } from './damage.ts';
import type { FileBytes } from './layout.ts';
import { archiveKind, SIGNATURE_BYTES } from './signatures.ts';

/**
 * The SHA-256 of what an archive holds, which for one file is that file's own checksum. Packing the same content again
 * gives other bytes. There is none for a file that is no archive or cannot be unpacked, which reading it will say.
 */
export async function unpackedChecksum(stored: FileBytes): Promise<string | undefined> {
  const bytes = fromStore(stored);
  const kind = bytes.size > 0 ? archiveKind(await bytes.read(0, Math.min(bytes.size, SIGNATURE_BYTES))) : undefined;
  if (!kind) return undefined;
  const hash = createHash('sha256');
  try {
    for (const file of kind === 'zip' ? await zipped(bytes) : [bytes]) {
      for await (const chunk of unpack(file)) hash.update(chunk);
    }
  } catch (error) {
    if (error instanceof BadFile) return undefined;
    throw error;
  }
  return hash.digest('hex');
}

async function zipped(bytes: FileBytes): Promise<FileBytes[]> {
  const [{ membersOf }, { tablesAmong }] = await Promise.all([import('./zip.ts'), import('./delivery.ts')]);
  return tablesAmong(await membersOf(bytes, 'zip archive'));
}
