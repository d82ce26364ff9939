import type { FeedSettings } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import { firstBytes, seekable } from './archive.ts';
import { inspectFile as inspectCsv, WHOLE_BYTES } from './csv/inspect.ts';
import { fromStore } from './damage.ts';
import type { Cleaned, FileBytes, Inspection, ReadOptions, Write } from './layout.ts';
import { protects } from './screen/columns.ts';
import {
  archiveKind,
  isJson,
  isParquet,
  isTar,
  OFFICE_PART,
  refuseCompound,
  refuseOtherBytes,
  refuseOtherDocuments,
  SIGNATURE_BYTES,
  startsLikeWorkbook,
} from './signatures.ts';

/** What the readers need of a feed's settings. */
export function readSettings(feed: FeedSettings): Omit<ReadOptions, 'knownHeaders' | 'remembered'> {
  const textColumns = Object.entries(feed.columns).flatMap(([name, { type, protect, aliases = [] }]) =>
    type === 'text' || protect ? [name, ...aliases] : [],
  );
  return {
    settings: feed.csv,
    sheet: feed.excel?.sheet,
    members: feed.zip?.member,
    jsonPath: feed.json?.path,
    jsonParent: feed.json?.parent,
    binary: feed.parquet?.binary,
    records: feed.records?.startsWith,
    keyed: feed.key.length > 0,
    fixed: feed.fixed && Object.entries(feed.fixed),
    textColumns,
    // Records that have no children are usual, unless the list is to take the place of the table's rows.
    mayBeEmpty: feed.onEmpty
      ? feed.onEmpty === 'load'
      : !!feed.json?.parent && !strategyOf(feed).replaces && !feed.snapshot,
  };
}

/** Whether the warehouse can read the file as it is, which only plain CSV allows, and only if no value is screened. */
export async function inspectFile(bytes: FileBytes, options: ReadOptions): Promise<Inspection> {
  return options.screen || bytes.erased ? { path: 'clean' } : inspectAny(bytes, options);
}

async function inspectAny(bytes: FileBytes, options: ReadOptions): Promise<Inspection> {
  // A small file is inspected whole, and one read serves for both.
  const length = bytes.size > WHOLE_BYTES ? SIGNATURE_BYTES : bytes.size;
  const head = length > 0 ? await bytes.read(0, length) : Buffer.alloc(0);
  if (archiveKind(head) || isTar(head) || isParquet(head) || isJson(head)) return { path: 'clean' };
  await refuseCompound(bytes, head);
  const read: FileBytes['read'] = async (start, end) =>
    end <= head.length ? head.subarray(start, end) : bytes.read(start, end);
  return inspectCsv({ ...bytes, read }, options);
}

/** Each reader is loaded only when its format comes, so that CSV pays for none of them. */
async function readAny(bytes: FileBytes, options: ReadOptions, write: Write): Promise<Cleaned> {
  const head = await firstBytes(bytes);
  if (isTar(head)) {
    if (bytes.zippedSize !== undefined) refuseOtherBytes(head);
    const files = await (await import('./tar.ts')).tarMembers(bytes);
    return (await import('./delivery.ts')).cleanDelivery(files, readAny, options, write);
  }
  if (isParquet(head)) return (await import('./parquet/clean.ts')).cleanParquet(await seekable(bytes), options, write);
  if (isJson(head)) return (await import('./json/clean.ts')).cleanJson(bytes, options, write);
  if (archiveKind(head) !== 'zip') return (await import('./csv/clean.ts')).cleanFile(bytes, options, write);

  const zip = await seekable(bytes);
  const members = await (await import('./zip.ts')).membersOf(
    zip,
    startsLikeWorkbook(head) ? 'workbook' : 'zip archive',
  );
  refuseOtherDocuments(members.map(({ name }) => name));
  if (members.some(({ name }) => OFFICE_PART.test(name)))
    return (await import('./excel/clean.ts')).cleanWorkbook(members, zip.size, options, write);
  if (zip.zippedSize !== undefined) refuseOtherBytes(head);
  return (await import('./delivery.ts')).cleanDelivery(members, readAny, options, write);
}

/** The `Reader` of every format. `hashSalt` is asked only if the feed hashes a column. */
export async function cleanFile(
  bytes: FileBytes,
  options: ReadOptions,
  write: Write,
  hashSalt?: () => Promise<string>,
): Promise<Cleaned> {
  const read = async (sink: Write): Promise<Cleaned> =>
    bytes.erased
      ? (await import('./erased.ts')).readErased(bytes, sink, options)
      : readAny(fromStore(bytes), options, sink);
  const { screen } = options;
  if (!screen) return read(write);
  const salt = protects(screen, 'hash') ? await hashSalt?.() : '';
  if (salt === undefined) throw new Error('The feed hashes a column, but its reader was given no way to get the salt.');
  // Whatever is wrong with the file, reading it will say so.
  const seen = bytes.erased ? undefined : await inspectAny(bytes, options).catch(() => undefined);
  const headers = seen?.path === 'direct' ? seen.layout.headers : undefined;
  return (await import('./screen/index.ts')).readScreened({ read, headers, options, salt }, screen, write);
}
