// The one query that tells a batch what the ledger knows of its table and its files.
import { plainName } from '../feeds/kinship.ts';
import { nameDates } from '../model/name-dates.ts';
import { displayName } from '../model/object-names.ts';
import { byPlace, type Place } from '../model/order.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import type { Feed } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import type { FeedMemory, TargetMemory } from '../schema/memory.ts';
import { withLastFile } from './feeds.ts';
import { NEWEST_FIRST, type Owed } from './loads.ts';
import { owedIn } from './owed.ts';
import { among, isoOf, jsonOf, matching, textOf, timeLiteral } from './rows.ts';
import { ledger } from './tables.ts';
import { isWorkTable, loadsOf } from './work-table.ts';

/** A row of `LOADS`, as far as it bears on later files. */
export interface PastLoad extends Place, Pick<Load, 'scope' | 'asOf'> {
  id: string;
  feed: string;
  status: Load['status'];
  /** It has loaded, and the table has not been found dropped or empty since. */
  stands: boolean;
  /** It is late and has been accepted, and will stand once it is put in its place. */
  awaitsPlace?: boolean;
  /** Of its content, after unpacking. */
  checksum?: string;
  rows: number;
  replacedBy?: string;
  changeId?: string;
  kept?: string;
}

/** What the ledger knows of a table and one of its feeds. */
export interface Remembered {
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** Each version of the feed's settings that a file has loaded under, by its digest. */
  settings: Record<string, Feed>;
  /** A change to the target whose DDL was interrupted. */
  unfinished?: string;
  /** If the feed has no load into this table, the one that it had before. */
  former?: string;
  /** Some of its loads are still to be placed, or run again. */
  owes: boolean;
}

export interface Past extends Remembered {
  /** Oldest first. */
  loads: PastLoad[];
  /** Driftline's copy of some content, by its checksum, whichever table it was for. */
  copies: Map<string, string>;
  /** The keys of all such copies. */
  named: Set<string>;
}

/** `checksum` is absent for a file that could not be read. */
export interface Sought extends Place, Pick<Load, 'scope'> {
  id: string;
  checksum?: string;
  kept?: { checksum: string };
}

/** Of the loads under a name that every delivery uses, only so many of the last bear on the next. */
const VERSIONS = 20;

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
  'SCOPE',
  'AS_OF',
  'OWED',
];

/** `contents` has the files' checksums by those of their archives, since the same archive has the same content. */
function pastLoad(row: Row, contents: Map<unknown, string | undefined>): PastLoad {
  return {
    id: String(row.ID),
    file: String(row.FILE),
    feed: String(row.FEED),
    status: row.STATUS as Load['status'],
    stands: row.STANDS === true,
    awaitsPlace: jsonOf<Owed>(row.OWED)?.kind === 'place',
    arrivedAt: isoOf(row.ARRIVED_AT),
    checksum: textOf(row.UNPACKED) ?? contents.get(row.CHECKSUM) ?? textOf(row.CHECKSUM),
    rows: Number(row.ROWS_LOADED),
    replacedBy: textOf(row.REPLACED_BY),
    changeId: textOf(row.CHANGE_ID),
    kept: textOf(row.KEPT),
    scope: jsonOf(row.SCOPE),
    asOf: row.AS_OF ? isoOf(row.AS_OF) : undefined,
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
  const dated = files.filter(({ file }) => strategyOf(feed).isOrdered && nameDates(file));
  const [date] = dated.flatMap(({ file }) => nameDates(file)?.earliest ?? []).sort();
  const [time] = dated.map(({ arrivedAt }) => arrivedAt).sort();
  return date && time
    ? `"NAME_DATE" > ${dialect.literal(date)} OR "ARRIVED_AT" > ${timeLiteral(dialect, time)}`
    : 'FALSE';
}

/** `siblings` are the feeds whose loads are not this feed's, although they have the same files and table. */
export async function readPast(warehouse: Warehouse, feed: Feed, files: Sought[], siblings: string[]): Promise<Past> {
  const { dialect } = warehouse;
  const table = displayName(feed.target);
  const target = matching(dialect, 'TARGETS', { TARGET: table });
  const loadsTable = ledger(loadsOf(feed.target));
  // A dry run may come before the first load under a new name.
  const names = [feed.name, ...(feed.formerly ?? [])];
  const named = among(dialect, 'FEED', names);
  const ofFeed = `FROM ${ledger('FEEDS')} WHERE ${named} AND ${target}`;
  const remembered = {
    TARGET_MEMORY: `SELECT MAX("MEMORY") FROM ${ledger('TARGETS')} WHERE ${target}`,
    FEED_MEMORY: `SELECT MAX("MEMORY") ${ofFeed}`,
    SETTINGS: `SELECT MAX("SETTINGS") ${ofFeed}`,
    UNFINISHED: `SELECT MIN("ID") FROM ${ledger('CHANGES')} WHERE ${target} AND "UNFINISHED"`,
    OWES: `SELECT MIN("ID") FROM ${loadsTable} WHERE ${owedIn(dialect, table)}`,
  };
  // In this form both engines read only the ledger's latest parts.
  const newest = [`NOT ${among(dialect, 'FEED', siblings)}`, named]
    .map(
      (whose) =>
        `"ID" = (SELECT "ID" FROM ${loadsTable} WHERE ${target} AND "STANDS" AND ${whose} ORDER BY ${NEWEST_FIRST} LIMIT 1)`,
    )
    .join(' OR ');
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
  const related = `("STANDS" OR "OWED" IS NOT NULL) AND (${relatedByName(dialect, feed, files)})`;
  const own = among(
    dialect,
    'ID',
    files.map(({ id }) => id),
  );
  const isNeeded = ['"_ALIKE"', own, `"STATUS" <> 'loaded'`, ...(strategyOf(feed).asksOfVersions ? [] : [related])];
  const found = `SELECT *, COALESCE(${isNeeded.join(' OR ')}, FALSE) AS "_NEEDED" FROM (SELECT *, ${sameContent} AS "_ALIKE" FROM ${loadsTable}) AS L
WHERE "_ALIKE" OR (${target} AND (${sameName} OR ${newest} OR (${related})))`;
  const rows = await warehouse.query(`SELECT ${COLUMNS.map((name) => `"${name}"`).join(', ')},
      ${Object.keys(remembered)
        .map((name) => `NULL AS "${name}"`)
        .join(', ')}
    FROM (SELECT * FROM (${found}) AS L QUALIFY "_NEEDED" OR ROW_NUMBER() OVER (
      PARTITION BY "FILE", "FEED", "STANDS", "_NEEDED", "REPLACED_BY" IS NULL ORDER BY "ARRIVED_AT" DESC) <= ${VERSIONS}) AS L
    UNION ALL SELECT ${COLUMNS.map(() => 'NULL').join(', ')}, ${Object.values(remembered)
      .map((select) => `(${select})`)
      .join(', ')}`);

  const memory = rows.find(({ ID }) => ID === null) ?? {};
  const loads = rows
    .filter(({ TARGET, FEED }) => TARGET === table && !siblings.includes(String(FEED)))
    .map((row) => pastLoad(names.includes(String(row.FEED)) ? { ...row, FEED: feed.name } : row, archives))
    .sort(byPlace);
  const [before] =
    memory.FEED_MEMORY === null && !isWorkTable(feed.target)
      ? await warehouse.query(
          `SELECT MAX_BY("TARGET", "FINISHED_AT") AS "FORMER" FROM ${loadsTable} WHERE ${named} AND "STANDS"`,
        )
      : [];
  const last = loads.findLast((load) => load.stands && load.feed === feed.name);
  return {
    feedMemory: withLastFile(jsonOf(memory.FEED_MEMORY) ?? { columns: [] }, last),
    targetMemory: jsonOf(memory.TARGET_MEMORY) ?? { managed: false, undecided: [] },
    settings: jsonOf(memory.SETTINGS) ?? {},
    unfinished: textOf(memory.UNFINISHED),
    former: textOf(before?.FORMER),
    owes: memory.OWES !== null,
    loads,
    copies: new Map(rows.flatMap(({ CHECKSUM, KEPT }) => (KEPT ? [[String(CHECKSUM), String(KEPT)]] : []))),
    named: new Set(rows.flatMap(({ KEPT }) => textOf(KEPT) ?? [])),
  };
}
