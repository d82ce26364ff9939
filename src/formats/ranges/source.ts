import { codecOf, firstBytes, unpack } from '../archive.ts';
import { cleanDelivery } from '../delivery.ts';
import type { FileBytes, Reader, ReadOptions, Write } from '../layout.ts';
import { typedLayout } from '../output.ts';
import { archiveKind, isJson, isParquet, isTar, startsLikeWorkbook } from '../signatures.ts';
import { membersOf } from '../zip.ts';

/** The one delimited or fixed-width text that a file is, or holds. */
export interface SoleText {
  head: Buffer;
  /** Its bytes, if they must be unpacked before a range of them can be read. */
  unpacked?: AsyncIterable<Buffer>;
  /** About the archive that it came in. */
  warnings: string[];
}

class SeveralTables extends Error {}

/** Asks the reader of archives, which hands its own `write` only to a member that is alone. */
async function soleMember(zip: FileBytes, options: ReadOptions): Promise<SoleText | undefined> {
  let found: SoleText | undefined;
  const alone: Write = async () => {};
  const look: Reader = async (member, given, write) => {
    if (write !== alone) throw new SeveralTables();
    found = await soleText(member, given);
    return { ...typedLayout([], given), rows: 0 };
  };
  const members = await membersOf(zip, 'zip archive');
  const layout = await cleanDelivery(members, look, options, alone).catch((error: unknown) => {
    if (!(error instanceof SeveralTables)) throw error;
  });
  return layout && found ? { ...found, warnings: layout.warnings } : undefined;
}

/** There is none for the formats that cannot be read in ranges. */
export async function soleText(bytes: FileBytes, options: ReadOptions): Promise<SoleText | undefined> {
  const head = await firstBytes(bytes, true);
  const isPacked = bytes.zippedSize !== undefined || (await codecOf(bytes)) !== undefined;
  if (isTar(head) || isParquet(head) || isJson(head)) return undefined;
  if (archiveKind(head) === 'zip') return isPacked || startsLikeWorkbook(head) ? undefined : soleMember(bytes, options);
  return { head, unpacked: isPacked ? unpack(bytes, true) : undefined, warnings: [] };
}
