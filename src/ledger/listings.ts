// Loads, changes and decisions, a page at a time, in the order that people look for them.
import { quote } from '../model/object-names.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Change, FailedTest, Load } from '../model/records.ts';
import type { FileProfile } from '../schema/anomalies/profile.ts';
import { changeFrom, type StoredChange } from './changes.ts';
import { type Decision, decisionFrom } from './decisions.ts';
import { type Attention, OPEN } from './failures.ts';
import { loadFrom, NEWEST_FIRST } from './loads.ts';
import { among, isoOf, jsonOf, matching, type Page, pageSql, textOf, timeLiteral } from './rows.ts';
import { type LedgerTable, ledger, TABLES } from './tables.ts';

export interface Listing<Item> {
  items: Item[];
  /** On all pages. */
  total: number;
}

/** Two ISO times. The second is not included. */
export type Span = [from: string, before: string];

/** The order in which a table takes its files. */
const OLDEST_FIRST = NEWEST_FIRST.replaceAll(' DESC', '');

/** No list shows these, and they are most of the ledger's bytes. */
const BULKY = ['PROFILE', 'STEPS', 'ARRIVAL', 'RECIPE', 'LEFT_OUT', 'FAILED_TESTS'];
const LISTED = Object.keys(TABLES.LOADS)
  .filter((name) => !BULKY.includes(name))
  .map(quote)
  .join(', ');

async function countOf(warehouse: Warehouse, table: LedgerTable, where: string): Promise<number> {
  const [row] = await warehouse.query(`SELECT COUNT(*) AS "N" FROM ${ledger(table)} WHERE ${where}`);
  return Number(row?.N ?? 0);
}

async function listing<Item>(
  warehouse: Warehouse,
  query: { table: LedgerTable; columns?: string; where: string; order: string; page: Page },
  itemFrom: (row: Row) => Item,
): Promise<Listing<Item>> {
  const { table, columns = '*', where, order, page } = query;
  const [rows, total] = await Promise.all([
    warehouse.query(`SELECT ${columns} FROM ${ledger(table)} WHERE ${where} ORDER BY ${order}${pageSql(page)}`),
    countOf(warehouse, table, where),
  ]);
  return { items: rows.map(itemFrom), total };
}

/** A condition on `LOADS`. */
export function arrivedWithin(dialect: Dialect, [from, before]: Span): string {
  return `"ARRIVED_AT" >= ${timeLiteral(dialect, from)} AND "ARRIVED_AT" < ${timeLiteral(dialect, before)}`;
}

export interface LoadSearch {
  feed?: string;
  /** As `senderKey` gives it. */
  sender?: string;
  status?: Load['status'];
  /** Only those that still ask for attention. */
  open?: Attention;
  arrived?: Span;
  /** Part of the file's name, or the load's id. */
  file?: string;
  change?: string;
}

/** Newest first, but a change's files in the order that approval loads them. */
export function loadListing(warehouse: Warehouse, search: LoadSearch, page: Page): Promise<Listing<Load>> {
  const { feed, sender, status, open, arrived, file, change } = search;
  const { dialect } = warehouse;
  const where = [
    matching(dialect, 'LOADS', { FEED: feed, SCOPE: sender, STATUS: status, CHANGE_ID: change }),
    ...(open ? [OPEN[open]] : []),
    ...(arrived ? [arrivedWithin(dialect, arrived)] : []),
    ...(file ? [`(CONTAINS(LOWER("FILE"), LOWER(${dialect.literal(file)})) OR "ID" = ${dialect.literal(file)})`] : []),
  ].join(' AND ');
  const order = `${change ? OLDEST_FIRST : NEWEST_FIRST}, "ID"`;
  return listing(warehouse, { table: 'LOADS', columns: LISTED, where, order, page }, loadFrom);
}

/** The newest loads of a kind that still ask for attention, and when the last of all those ended. */
export async function openLoads(
  warehouse: Warehouse,
  kind: Attention,
  limit: number,
): Promise<Listing<Load> & { latest?: string }> {
  const rows =
    await warehouse.query(`SELECT ${LISTED}, COUNT(*) OVER () AS "TOTAL", MAX("FINISHED_AT") OVER () AS "LATEST"
FROM ${ledger('LOADS')} WHERE ${OPEN[kind]} ORDER BY ${NEWEST_FIRST}, "ID" LIMIT ${limit}`);
  const [{ TOTAL = 0, LATEST } = {}] = rows;
  return { items: rows.map(loadFrom), total: Number(TOTAL), latest: LATEST ? isoOf(LATEST) : undefined };
}

/** Each feed's newest load of those that meet the condition. Only ties are sorted, which is quicker than all. */
async function newestOfEachFeed<Item>(
  warehouse: Warehouse,
  { feeds, columns, when = 'TRUE' }: { feeds: string[]; columns: string; when?: string },
  itemFrom: (row: Row) => Item,
): Promise<Map<string, Item>> {
  const where = `${among(warehouse.dialect, 'FEED', feeds)} AND ${when}`;
  const rows = await warehouse.query(`SELECT "FEED", ${columns} FROM ${ledger('LOADS')}
JOIN (SELECT "FEED" AS "ITS_FEED", MAX("ARRIVED_AT") AS "NEWEST" FROM ${ledger('LOADS')} WHERE ${where} GROUP BY 1) AS N
  ON "FEED" = "ITS_FEED" AND "ARRIVED_AT" = "NEWEST"
WHERE ${where} QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED" ORDER BY ${NEWEST_FIRST}) = 1`);
  return new Map(rows.map((row) => [String(row.FEED), itemFrom(row)]));
}

export type LastLoad = Pick<Load, 'id' | 'file' | 'status' | 'replacedBy' | 'arrivedAt' | 'rowsLoaded'>;

export function lastLoads(warehouse: Warehouse, feeds: string[]): Promise<Map<string, LastLoad>> {
  const columns = '"ID", "FILE", "STATUS", "REPLACED_BY", "ARRIVED_AT", "ROWS_LOADED"';
  return newestOfEachFeed(warehouse, { feeds, columns }, (row) => ({
    id: String(row.ID),
    file: String(row.FILE),
    status: row.STATUS as Load['status'],
    replacedBy: textOf(row.REPLACED_BY),
    arrivedAt: isoOf(row.ARRIVED_AT),
    rowsLoaded: Number(row.ROWS_LOADED),
  }));
}

/** For each feed, the newest file that is held for its data tests. */
export function heldByTests(
  warehouse: Warehouse,
  feeds: string[],
): Promise<Map<string, { id: string; failed: FailedTest[] }>> {
  const when = `"STATUS" = 'held' AND CONTAINS("FAILED_TESTS", '"severity":"error"')`;
  return newestOfEachFeed(warehouse, { feeds, columns: '"ID", "FAILED_TESTS"', when }, (row) => ({
    id: String(row.ID),
    failed: jsonOf<FailedTest[]>(row.FAILED_TESTS) ?? [],
  }));
}

export interface ProfiledLoad {
  load: Load;
  profile?: FileProfile;
  /** Its rows count in the table. */
  stands: boolean;
}

/**
 * The loaded and held files of a feed, or of one of its senders, newest first by the time that they speak for.
 * They are chosen before they are read, so that the profiles of a long
 * history are not sorted.
 */
export async function profiledLoads(
  warehouse: Warehouse,
  { feed, sender }: Pick<LoadSearch, 'feed' | 'sender'>,
  page: Page,
): Promise<Listing<ProfiledLoad>> {
  const { dialect } = warehouse;
  const where = `${matching(dialect, 'LOADS', { FEED: feed, SCOPE: sender })} AND "STATUS" IN ('loaded', 'held')`;
  const order = `COALESCE("AS_OF", "ARRIVED_AT") DESC, ${NEWEST_FIRST}`;
  const query = { table: 'LOADS', columns: '"ID", "ARRIVED_AT"', where, order, page } as const;
  const { items: chosen, total } = await listing(warehouse, query, (row) => row);
  if (chosen.length === 0) return { items: [], total };
  const arrivals = chosen.map((row) => isoOf(row.ARRIVED_AT)).sort();
  const [first, last] = [arrivals[0], arrivals.at(-1)].map((at = '') => timeLiteral(dialect, at));
  const ids = chosen.map(({ ID }) => String(ID));
  const rows = await warehouse.query(`SELECT * FROM ${ledger('LOADS')}
WHERE "ARRIVED_AT" BETWEEN ${first} AND ${last} AND ${among(dialect, 'ID', ids)} ORDER BY ${order}`);
  const items = rows.map((row) => ({
    load: loadFrom(row),
    profile: jsonOf<FileProfile>(row.PROFILE),
    stands: row.STANDS === true,
  }));
  return { items, total };
}

/** The held ones first, oldest first. Then the rest, newest first. */
export function changeListing(
  warehouse: Warehouse,
  { status, table }: { status?: Change['status']; table?: string },
  page: Page,
): Promise<Listing<StoredChange>> {
  const where = matching(warehouse.dialect, 'CHANGES', { STATUS: status, TARGET: table });
  const order = `CASE WHEN "STATUS" = 'pending' THEN "CREATED_AT" END NULLS LAST, "CREATED_AT" DESC, "ID"`;
  return listing(warehouse, { table: 'CHANGES', where, order, page }, changeFrom);
}

/** The newest changes that were applied with an object left for a person. */
export async function changesLeftForReview(
  warehouse: Warehouse,
  since: string,
  limit: number,
): Promise<StoredChange[]> {
  const rows = await warehouse.query(`SELECT * FROM ${ledger('CHANGES')}
WHERE "STATUS" = 'applied' AND "DECIDED_AT" >= ${timeLiteral(warehouse.dialect, since)}
  AND CONTAINS("DETAIL", '"action":"needs_review"')
ORDER BY "CREATED_AT" DESC LIMIT ${limit}`);
  return rows.map(changeFrom);
}

/** By change, the names of its oldest files. */
export async function filesOfChanges(
  warehouse: Warehouse,
  changes: string[],
  limit: number,
): Promise<Map<string, Listing<string>>> {
  const files = new Map<string, Listing<string>>();
  if (changes.length === 0) return files;
  const rows = await warehouse.query(`SELECT "CHANGE_ID", "FILE", COUNT(*) OVER (PARTITION BY "CHANGE_ID") AS "TOTAL",
  ROW_NUMBER() OVER (PARTITION BY "CHANGE_ID" ORDER BY ${OLDEST_FIRST}) AS "PLACE"
FROM ${ledger('LOADS')} WHERE ${among(warehouse.dialect, 'CHANGE_ID', changes)}
QUALIFY "PLACE" <= ${limit} ORDER BY "PLACE"`);
  for (const { CHANGE_ID, FILE, TOTAL } of rows) {
    const earlier = files.get(String(CHANGE_ID))?.items ?? [];
    files.set(String(CHANGE_ID), { items: [...earlier, String(FILE)], total: Number(TOTAL) });
  }
  return files;
}

/** Who did what to a table, newest first. */
export function decisionListing(warehouse: Warehouse, table: string, page: Page): Promise<Listing<Decision>> {
  const where = matching(warehouse.dialect, 'DECISIONS', { TARGET: table });
  return listing(warehouse, { table: 'DECISIONS', where, order: '"DECIDED_AT" DESC, "SUBJECT"', page }, decisionFrom);
}
