// What the ledger knows of each sender. It stores nothing for them but their loads.
import type { Timed } from '../model/file-time.ts';
import { displayName } from '../model/object-names.ts';
import type { Place } from '../model/order.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import type { Stretch } from '../model/repair.ts';
import { type Sender, senderKey } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import { arrivedAfter, type LoadRecord, loadRecords, NEWEST_FIRST, standingIn } from './loads.ts';
import type { PastLoad } from './past.ts';
import { among, isoOf, jsonOf, matching } from './rows.ts';
import { ledger } from './tables.ts';

/** A condition on `LOADS`. */
export function fromSenders(dialect: Dialect, senders: (Sender | undefined)[]): string {
  const keys = senders.map((sender) => senderKey(sender));
  return `(${among(dialect, 'SCOPE', keys.filter(Boolean))}${keys.includes('') ? ' OR "SCOPE" IS NULL' : ''})`;
}

/** The newest standing load of each sender of each of the table's feeds, oldest first. */
export function newestOfSenders(warehouse: Warehouse, { target }: Feed): Promise<LoadRecord[]> {
  const where = `${standingIn(warehouse.dialect, target)}
QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED", "SCOPE" ORDER BY ${NEWEST_FIRST}) = 1`;
  return loadRecords(warehouse, where, target);
}

/** A sender's standing loads after a place, in stretches that end at each file which may yet load. */
export async function stretchesAfter(
  warehouse: Warehouse,
  { name, target }: Feed,
  place: Place & { scope?: Sender },
): Promise<(Stretch & { first: string })[]> {
  const { dialect } = warehouse;
  const own = matching(dialect, 'LOADS', { TARGET: displayName(target), FEED: name });
  const rows = await warehouse.query(`SELECT "ID", "FILE", "ARRIVED_AT", "STANDS" FROM ${ledger('LOADS')}
WHERE ${own} AND ${fromSenders(dialect, [place.scope])} AND ${arrivedAfter(dialect, place)} AND "STATUS" <> 'duplicate'
ORDER BY "ARRIVED_AT", "NAME_ORDER"`);
  const stretches: (Stretch & { first: string })[] = [];
  for (const [at, { ID, FILE, ARRIVED_AT, STANDS }] of rows.entries()) {
    const here = { file: String(FILE), arrivedAt: isoOf(ARRIVED_AT) };
    const open = rows[at - 1]?.STANDS === true ? stretches.at(-1) : undefined;
    if (STANDS !== true) continue;
    if (open) open.until = here;
    else stretches.push({ first: String(ID), from: here, until: here });
  }
  return stretches;
}

/** A SELECT of the `ID` of each load that the feed has had, or one of its senders. A replay's rows keep those ids. */
export function loadsOfFeed(dialect: Dialect, FEED: string, sender?: Sender): string {
  return `SELECT "ID" FROM ${ledger('LOADS')} WHERE ${matching(dialect, 'LOADS', { FEED, SCOPE: senderKey(sender) || undefined })}`;
}

/** The files that wrote some of a table's rows, a SELECT with `_LOAD_ID`. Those that wrote most come first. */
export async function writersOf(
  warehouse: Warehouse,
  rows: string,
): Promise<{ feed: string; file: string; rows: number }[]> {
  const found = await warehouse.query(`SELECT L."FEED", L."FILE", COUNT(*) AS N
FROM (${rows}) AS R JOIN ${ledger('LOADS')} AS L ON L."ID" = R."_LOAD_ID" GROUP BY L."FEED", L."FILE" ORDER BY 3 DESC, 2`);
  return found.map((row) => ({ feed: String(row.FEED), file: String(row.FILE), rows: Number(row.N) }));
}

type TimedLoad = Required<Timed> & Pick<PastLoad, 'feed' | 'scope' | 'stands' | 'awaitsPlace'>;

/** A sender's loads into the table that state their time, oldest first, through whichever feed. */
export async function timedLoads(warehouse: Warehouse, { target }: Feed, sender?: Sender): Promise<TimedLoad[]> {
  const { dialect } = warehouse;
  const table = matching(dialect, 'LOADS', { TARGET: displayName(target) });
  const where = `${table} AND ${fromSenders(dialect, [sender])} AND ("STANDS" OR "OWED" IS NOT NULL)`;
  return (await loadRecords(warehouse, where)).flatMap(({ load: { feed, file, arrivedAt, asOf, scope }, owed }) =>
    asOf ? { feed, file, arrivedAt, asOf, scope, stands: !owed, awaitsPlace: owed?.kind === 'place' } : [],
  );
}

export interface SenderFile {
  scope: Sender;
  file: string;
  at: string;
}

/** The newest file that has loaded from each of a feed's senders. */
export async function lastOfSenders(warehouse: Warehouse, { name, target }: Feed): Promise<SenderFile[]> {
  const where = matching(warehouse.dialect, 'LOADS', { FEED: name, TARGET: displayName(target), STATUS: 'loaded' });
  const rows = await warehouse.query(`SELECT "SCOPE", "FILE", "ARRIVED_AT" FROM ${ledger('LOADS')}
WHERE ${where} AND "SCOPE" IS NOT NULL QUALIFY ROW_NUMBER() OVER (PARTITION BY "SCOPE" ORDER BY ${NEWEST_FIRST}) = 1 ORDER BY 1`);
  return rows.map((row) => ({
    scope: jsonOf<Sender>(row.SCOPE) ?? {},
    file: String(row.FILE),
    at: isoOf(row.ARRIVED_AT),
  }));
}
