import { plainName } from '../feeds/kinship.ts';
import { among, isoOf, jsonOf, matching, textOf, timeLiteral } from '../ledger/rows.ts';
import { ledger } from '../ledger/tables.ts';
import { loadsOf } from '../ledger/work-table.ts';
import { nameDates } from '../model/name-dates.ts';
import { displayName, qualified } from '../model/object-names.ts';
import { byPlace, isBefore, type Place } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import type { Feed } from '../model/settings.ts';
import { replacesAll, strategyOf } from '../model/strategy.ts';
import type { FeedMemory, TargetMemory } from '../schema/memory.ts';
import { closestTwin, goesByDate, type Twin } from './repeats.ts';
import type { Ending } from './staged-files.ts';

/** A row of `LOADS`, as far as it bears on later files. */
export interface PastLoad extends Place {
  id: string;
  feed: string;
  status: Load['status'];
  /** It has loaded, and the table has not been found dropped or empty since. */
  stands: boolean;
  /** Of its content, after unpacking. */
  checksum?: string;
  rows: number;
  replacedBy?: string;
  changeId?: string;
  kept?: string;
}

/** What the ledger knows of a table and one of its feeds. */
interface Remembered {
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** Each version of the feed's settings that a file has loaded under, by its digest. */
  settings: Record<string, Feed>;
  /** A change to the target whose DDL was interrupted. */
  unfinished?: string;
}

/** What the ledger knows that bears on a batch. Each list of loads is oldest first. */
export interface TableHistory extends Remembered {
  byId: Map<string, PastLoad>;
  byPlainName: Map<string, PastLoad[]>;
  byFile: Map<string, PastLoad[]>;
  byChecksum: Map<string, PastLoad[]>;
  /** The newest load that stands. */
  newest?: PastLoad;
  /** Driftline's copy of some content, by its checksum, whichever table it was for. */
  copies: Map<string, string>;
  /** The keys of all such copies. */
  named: Set<string>;
  /** The ledger has loads for the table, but the table has lost their rows. */
  emptied: boolean;
}

/** What the ledger knows that bears on one file. */
export interface FileHistory extends Remembered {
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
  /** This path has since been sent again, and that has loaded. */
  superseded: boolean;
  /** The ledger has another load with its path or its content. */
  seen: boolean;
  emptied: boolean;
}

/** `checksum` is absent for a file that could not be read. */
export interface Sought extends Place {
  id: string;
  checksum?: string;
  kept?: { checksum: string };
}

const COLUMNS = [
  'ID',
  'FILE',
  'FEED',
  'TARGET',
  'STATUS',
  'STANDS',
  'CHECKSUM',
  'ARRIVED_AT',
  'CHANGE_ID',
  'KEPT',
  'UNPACKED',
  'ROWS_LOADED',
  'REPLACED_BY',
];
/** A name that is used for every delivery has many loads, and a correction is of one of the last. */
const VERSIONS = 3;

/** `contents` has the files' checksums by those of their archives, for loads that recorded only the second. */
function pastLoad(row: Row, contents: Map<unknown, string | undefined>): PastLoad {
  return {
    id: String(row.ID),
    file: String(row.FILE),
    feed: String(row.FEED),
    status: row.STATUS as Load['status'],
    stands: row.STANDS === true,
    arrivedAt: isoOf(row.ARRIVED_AT),
    checksum: textOf(row.UNPACKED) ?? contents.get(row.CHECKSUM) ?? textOf(row.CHECKSUM),
    rows: Number(row.ROWS_LOADED),
    replacedBy: textOf(row.REPLACED_BY),
    changeId: textOf(row.CHANGE_ID),
    kept: textOf(row.KEPT),
  };
}

/** A condition for the loads that these files may be versions of, or that their dates may put them before or after. */
function relatedByName(dialect: Dialect, feed: Feed, files: Sought[]): string {
  if (strategyOf(feed).asksOfVersions)
    return among(
      dialect,
      'PLAIN_NAME',
      files.map(({ file }) => plainName(file)),
    );
  const dated = files.filter(({ file }) => goesByDate(feed, file));
  const [date] = dated.flatMap(({ file }) => nameDates(file)?.earliest ?? []).sort();
  const [time] = dated.map(({ arrivedAt }) => arrivedAt).sort();
  return date && time
    ? `"NAME_DATE" > ${dialect.literal(date)} OR "ARRIVED_AT" > ${timeLiteral(dialect, time)}`
    : 'FALSE';
}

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
  const { dialect } = warehouse;
  const table = displayName(feed.target);
  const target = matching(dialect, 'TARGETS', { TARGET: table });
  const loadsTable = ledger(loadsOf(feed.target));
  const ofFeed = `FROM ${ledger('FEEDS')} WHERE ${matching(dialect, 'FEEDS', { FEED: feed.name, TARGET: table })}`;
  const remembered = {
    TARGET_MEMORY: `SELECT MAX("MEMORY") FROM ${ledger('TARGETS')} WHERE ${target}`,
    FEED_MEMORY: `SELECT MAX("MEMORY") ${ofFeed}`,
    SETTINGS: `SELECT MAX("SETTINGS") ${ofFeed}`,
    UNFINISHED: `SELECT MIN("ID") FROM ${ledger('CHANGES')} WHERE ${target} AND "UNFINISHED"`,
  };
  const newest = `"STANDS" AND "ARRIVED_AT" = (SELECT MAX("ARRIVED_AT") FROM ${loadsTable} WHERE ${target} AND "STANDS")`;
  const sameName = among(
    dialect,
    'FILE',
    files.map(({ file }) => file),
  );
  const checksums = files.flatMap(({ checksum }) => checksum ?? []);
  const archives = new Map<unknown, string | undefined>(
    files.flatMap(({ kept, checksum }) => (kept && kept.checksum !== checksum ? [[kept.checksum, checksum]] : [])),
  );
  const sameContent = `${among(dialect, 'CHECKSUM', [...checksums, ...[...archives.keys()].map(String)])} OR ${among(dialect, 'UNPACKED', checksums)}`;
  const related = `"STANDS" AND (${relatedByName(dialect, feed, files)})`;
  const rows = await warehouse.query(`SELECT ${COLUMNS.map((name) => `"${name}"`).join(', ')},
      ${Object.keys(remembered)
        .map((name) => `NULL AS "${name}"`)
        .join(', ')}
    FROM ${loadsTable} WHERE ${sameContent} OR (${target} AND (${sameName} OR (${newest}) OR (${related})))
    UNION ALL SELECT ${COLUMNS.map(() => 'NULL').join(', ')}, ${Object.values(remembered)
      .map((select) => `(${select})`)
      .join(', ')}`);

  const memory = rows.find(({ ID }) => ID === null) ?? {};
  const loads = rows
    .filter(({ TARGET, FEED }) => TARGET === table && !siblings.includes(String(FEED)))
    .map((row) => pastLoad(row, archives))
    .sort(byPlace);
  const ids = new Set(files.map(({ id }) => id));
  const contents = new Set(files.map(({ checksum }) => checksum));
  const repeats = loads.some(({ id, stands, checksum }) => stands && contents.has(checksum) && !ids.has(id));
  const targetMemory = jsonOf<TargetMemory>(memory.TARGET_MEMORY) ?? { managed: false, undecided: [] };
  return {
    feedMemory: jsonOf(memory.FEED_MEMORY) ?? { columns: [] },
    targetMemory,
    settings: jsonOf(memory.SETTINGS) ?? {},
    unfinished: textOf(memory.UNFINISHED),
    byId: new Map(loads.map((load) => [load.id, load])),
    byPlainName: groupBy(loads, ({ file }) => plainName(file)),
    byFile: groupBy(loads, ({ file }) => file),
    byChecksum: groupBy(loads, ({ checksum = '' }) => checksum),
    newest: loads.findLast(({ stands }) => stands),
    copies: new Map(rows.flatMap(({ CHECKSUM, KEPT }) => (KEPT ? [[String(CHECKSUM), String(KEPT)]] : []))),
    named: new Set(rows.flatMap(({ KEPT }) => textOf(KEPT) ?? [])),
    emptied: repeats && !targetMemory.leftEmpty && !(await hasRows(warehouse, feed)),
  };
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
  const twins = copies.filter((load) => load.file !== file.file);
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
    original: emptied ? undefined : repeats ? same : isCopy ? closest : undefined,
    twin: emptied || goesBack || changesNothing ? undefined : closest,
    versions: emptied ? [] : kin.slice(-VERSIONS),
    newer: !emptied && newest && isBefore(file, newest) ? newest.file : undefined,
    superseded: versions.some(
      (load) => (load.stands || load.status === 'duplicate') && load.checksum !== file.checksum && isBefore(file, load),
    ),
    seen: [...versions, ...copies, ...kin].some(({ status }) => status !== 'failed'),
    emptied,
  };
}

/** How a file ends that has nothing to add. */
export function needless({ original, newer, predates, superseded }: FileHistory, feed: Feed): Ending | undefined {
  if (original) {
    const fate = original.status === 'loaded' ? 'loaded as' : `${original.status} in load`;
    return { status: 'duplicate', reason: `The same content, in ${original.file}, was ${fate} ${original.id}.` };
  }
  if (replacesAll(feed) && predates)
    return {
      status: 'skipped',
      reason: `${predates} is dated later and has replaced the table's rows. If that date is wrong, unload that file and retry this one.`,
    };
  if (replacesAll(feed) && newer)
    return { status: 'skipped', reason: `${newer} arrived later and has replaced the table's rows.` };
  if (superseded && (replacesAll(feed) || feed.onOverwrite === 'replace')) {
    return { status: 'skipped', reason: 'A newer version of this file has loaded.' };
  }
  return undefined;
}
