import { plainName } from '../feeds/kinship.ts';
import { otherPartition } from '../feeds/partitions.ts';
import { giveSameValues } from '../feeds/path-values.ts';
import type { LoadRecord } from '../ledger/loads.ts';
import { type Past, type PastLoad, type Remembered, readPast, type Sought } from '../ledger/past.ts';
import { newestOfSenders } from '../ledger/senders.ts';
import { qualified } from '../model/object-names.ts';
import { isBefore } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { senderKey } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import { strategyOf, supersedes } from '../model/strategy.ts';
import { type FeedMemory, isAnswered } from '../schema/memory.ts';
import { closestTwin, type Twin } from './repeats.ts';
import type { Ending } from './staged-files.ts';

export type Lists = Pick<Map<string, PastLoad[]>, 'get'>;

/** What the ledger knows that bears on a batch. Each list of loads is oldest first. */
export interface TableHistory extends Omit<Past, 'loads'> {
  byId: Map<string, PastLoad>;
  byPlainName: Lists;
  byFile: Lists;
  byChecksum: Lists;
  /** The newest load that stands. */
  newest?: Pick<PastLoad, 'file' | 'feed' | 'arrivedAt' | 'checksum' | 'asOf'>;
  /** That of each sender, if the batch has senders. */
  senders: LoadRecord[];
  /** Where `feedMemory` is one sender's, the feed's own. */
  sharedMemory?: FeedMemory;
  /** The ledger has loads for the table, but the table has lost their rows. */
  emptied: boolean;
}

/** What the ledger knows that bears on one file. */
export interface FileHistory extends Omit<Remembered, 'owes'>, Pick<TableHistory, 'newest' | 'sharedMemory'> {
  /** A load that makes this one a duplicate. */
  original?: Pick<PastLoad, 'id' | 'file' | 'status'>;
  /** A file with the same content under another name, unless loading that content again changes nothing. */
  twin?: Twin;
  /** The latest loads that this file may be a new version of, where no setting says what to do then. */
  versions: PastLoad[];
  /** A file that came first, but that the dates in their names make the newer. */
  predates?: string;
  /** A file that arrived later and has loaded. */
  newer?: string;
  /** Why it cannot be put in its place before that file. */
  obstacle?: string;
  /** This path has since been sent again, and that has loaded. */
  superseded: boolean;
  /** The ledger has another load with its path or its content. */
  seen: boolean;
  emptied: boolean;
}

/** A name that is used for every delivery has many loads, and a correction is of one of the last. */
const VERSIONS = 3;

/**
 * One query for any number of files, and two more only if one of them has loaded before. `siblings` are the feeds that
 * take other sheets of the same files, so their loads are not this feed's.
 */
export async function readHistory(
  warehouse: Warehouse,
  feed: Feed,
  files: Sought[],
  siblings: string[] = [],
): Promise<TableHistory> {
  const { loads, ...known } = await readPast(warehouse, feed, files, siblings);
  const ids = new Set(files.map(({ id }) => id));
  const contents = new Set(files.map(({ checksum }) => checksum));
  const repeats = loads.some(({ id, stands, checksum }) => stands && contents.has(checksum) && !ids.has(id));
  const isOwnOrder = feed.scope === 'feed' && supersedes(feed);
  const senders =
    isOwnOrder || files.some(({ scope }) => senderKey(scope)) ? await newestOfSenders(warehouse, feed) : [];
  const own = senders.findLast(({ load }) => load.feed === feed.name);
  return {
    ...known,
    senders,
    byId: new Map(loads.map((load) => [load.id, load])),
    byPlainName: groupBy(loads, ({ file }) => plainName(file)),
    byFile: groupBy(loads, ({ file }) => file),
    byChecksum: groupBy(loads, ({ checksum = '' }) => checksum),
    newest: isOwnOrder ? own && asNewest(own) : loads.findLast(({ stands }) => stands),
    emptied: repeats && !known.targetMemory.leftEmpty && !(await hasRows(warehouse, feed)),
  };
}

export function asNewest({ load, arrival, checksum }: LoadRecord): TableHistory['newest'] {
  const { file, feed, arrivedAt, asOf } = load;
  return { file, feed, arrivedAt, asOf, checksum: arrival.unpacked ?? checksum };
}

async function hasRows(warehouse: Warehouse, { target }: Feed): Promise<boolean> {
  if (!(await warehouse.describe(target))) return false;
  if ((await warehouse.query(`SELECT 1 AS ONE FROM ${qualified(target)} LIMIT 1`)).length > 0) return true;
  return (await warehouse.concealment(target, [])) !== undefined;
}

/** The latest record of this path, if it has this content and is not the file's own. */
export function lastSent({ byFile }: TableHistory, { id, file, checksum }: Sought): PastLoad | undefined {
  const last = byFile.get(file)?.findLast((load) => load.id !== id);
  return last?.checksum === checksum ? last : undefined;
}

/**
 * The id and place that a file goes on under. One that is sent again while it waits, or after it was unloaded, is the
 * same load. One that failed keeps its place, so that loading a folder again does not put it above those after it.
 */
export function resumed(history: TableHistory, feed: Feed, file: Sought): Pick<Sought, 'id' | 'arrivedAt'> {
  const versions = (history.byFile.get(file.file) ?? []).filter(({ id }) => id !== file.id);
  const run = versions.slice(versions.findLastIndex(({ checksum }) => checksum !== file.checksum) + 1);
  const open = run.findLast(({ status }) => status === 'held' || status === 'waiting' || status === 'unloaded');
  if (open && !run.some(({ stands }) => stands)) return { id: open.id, arrivedAt: open.arrivedAt };
  const tried = run.findLast(({ status }) => status === 'failed' || status === 'skipped');
  const keepsPlace = tried && !strategyOf(feed).onlyAppends && tried.arrivedAt < file.arrivedAt;
  return { id: file.id, arrivedAt: keepsPlace ? tried.arrivedAt : file.arrivedAt };
}

export function historyOf(table: TableHistory, feed: Feed, file: Sought): FileHistory {
  const { feedMemory, targetMemory, settings, unfinished, newest } = table;
  const others = (loads: PastLoad[] = []): PastLoad[] => loads.filter(({ id }) => id !== file.id);
  const versions = others(table.byFile.get(file.file));
  const copies = others(table.byChecksum.get(file.checksum ?? 'none'));
  const standing = versions.filter(({ stands }) => stands);
  const same = standing.findLast(({ checksum }) => checksum === file.checksum);
  const repeats = same !== undefined && (strategyOf(feed).onlyAppends || same === standing.at(-1));
  const twins = copies.filter((load) => load.file !== file.file && giveSameValues(feed, load.file, file.file));
  const closest = closestTwin(file, feed, twins);
  // Where a later file can undo an earlier one, a path that has had other content since may be going back to this.
  const last = standing.at(-1);
  const goesBack =
    !strategyOf(feed).onlyAppends && last !== undefined && twins.every((twin) => !twin.stands || isBefore(twin, last));
  const isCopy = closest?.kinship === 'copy' && !goesBack;
  const emptied = (repeats || closest !== undefined) && table.emptied;
  const changesNothing = strategyOf(feed).isOrdered && newest?.checksum === file.checksum;
  const kin = others(strategyOf(feed).asksOfVersions ? table.byPlainName.get(plainName(file.file)) : []).filter(
    (load) => load.stands && load.feed === feed.name && !load.replacedBy,
  );
  return {
    feedMemory,
    targetMemory,
    settings,
    unfinished,
    former: table.former,
    newest,
    sharedMemory: table.sharedMemory,
    original: emptied ? undefined : repeats ? same : isCopy ? closest : undefined,
    twin: emptied || goesBack || changesNothing ? undefined : closest,
    versions: emptied ? [] : kin.slice(-VERSIONS),
    newer: !emptied && newest && isBefore(file, newest) ? newest.file : undefined,
    superseded: versions.some(
      (load) => (load.stands || load.status === 'duplicate') && load.checksum !== file.checksum && isBefore(file, load),
    ),
    seen: [...versions, ...twins, ...kin].some(({ status }) => status !== 'failed'),
    emptied,
  };
}

/** Whether the load that would make a file needless is another feed's or partition's, and nobody has said that it may. */
export function isPassedUnasked({ newer, newest, feedMemory }: FileHistory, feed: Feed, file: string): boolean {
  if (!newer || !newest || feed.scope || isAnswered(feedMemory, 'scope')) return false;
  return newest.feed !== feed.name || otherPartition(feed, file, newer) !== undefined;
}

/** How a file ends that has nothing to add. */
export function needless(
  { original, newer, newest, predates, superseded }: FileHistory,
  feed: Feed,
): Ending | undefined {
  if (original) {
    const fate = original.status === 'loaded' ? 'loaded as' : `${original.status} in load`;
    return { status: 'duplicate', reason: `The same content, in ${original.file}, was ${fate} ${original.id}.` };
  }
  if (supersedes(feed) && predates && newest && newest.feed !== feed.name)
    return {
      status: 'skipped',
      reason: `${predates}, of the feed ${newest.feed}, is dated later, and this file would remove its rows. To load both, unload the later files, retry this one, and then retry those.`,
    };
  if (supersedes(feed) && predates)
    return {
      status: 'skipped',
      reason: `${predates} is dated later and has replaced the table's rows. If that date is wrong, unload that file and retry this one.`,
    };
  if (supersedes(feed) && newer)
    return { status: 'skipped', reason: `${newer} arrived later and has replaced the table's rows.` };
  if (superseded && (supersedes(feed) || feed.onOverwrite === 'replace')) {
    return { status: 'skipped', reason: 'A newer version of this file has loaded.' };
  }
  return undefined;
}
