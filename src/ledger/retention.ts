// What the ledger has that is older than its feed's retention allows.
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { among, timeLiteral } from './rows.ts';
import { ledger } from './tables.ts';

/** ISO times before which things go: for the feeds that have their own, and for any other. None keeps everything. */
export interface Cutoffs {
  byFeed: [feed: string, time: string][];
  otherwise?: string;
  /** Only this table's. */
  table?: string;
}

function isOld(dialect: Dialect, { byFeed, otherwise }: Cutoffs): string {
  const before = (time: string): string => `"FINISHED_AT" < ${timeLiteral(dialect, time)}`;
  const own = byFeed.map(([feed, time]) => `WHEN "FEED" = ${dialect.literal(feed)} THEN ${before(time)}`);
  const rest = otherwise ? before(otherwise) : 'FALSE';
  return own.length > 0 ? `CASE ${own.join(' ')} ELSE ${rest} END` : rest;
}

function ofTable(dialect: Dialect, { table }: Cutoffs): string {
  return table === undefined ? 'TRUE' : among(dialect, 'TARGET', [table]);
}

/** A copy goes once every load that names it is old enough. One that is held, waiting or failed keeps its copy. */
function expired(dialect: Dialect, cutoffs: Cutoffs): string {
  const old = `${isOld(dialect, cutoffs)} AND "STATUS" IN ('loaded', 'unloaded', 'skipped')`;
  return `FROM ${ledger('LOADS')} WHERE "KEPT" IS NOT NULL GROUP BY "KEPT"
HAVING COUNT(*) = COUNT(CASE WHEN ${old} THEN 1 END) AND COUNT(CASE WHEN ${ofTable(dialect, cutoffs)} THEN 1 END) > 0`;
}

export async function expiredCopies(warehouse: Warehouse, cutoffs: Cutoffs): Promise<{ key: string; size: number }[]> {
  const rows = await warehouse.query(`SELECT "KEPT", MAX("BYTES") AS "BYTES" ${expired(warehouse.dialect, cutoffs)}`);
  return rows.map(({ KEPT, BYTES }) => ({ key: String(KEPT), size: Number(BYTES) }));
}

/** A load without its copy cannot be stepped back, so the rows that it replaced go too. */
export async function releaseCopies(warehouse: Warehouse, cutoffs: Cutoffs): Promise<void> {
  const gone = `"KEPT" IN (SELECT "KEPT" ${expired(warehouse.dialect, cutoffs)})`;
  await warehouse.query(`UPDATE ${ledger('LOADS')} SET "KEPT" = NULL WHERE ${gone}`);
  const without = `SELECT "ID" FROM ${ledger('LOADS')} WHERE "KEPT" IS NULL AND ${isOld(warehouse.dialect, cutoffs)}`;
  await warehouse.query(`DELETE FROM ${ledger('REPLACED')} WHERE "LOAD_ID" IN (${without})`);
}

/** Counts the old rejected rows and rescued values, and deletes them unless it is a dry run. */
export async function pruneKeptOut(warehouse: Warehouse, cutoffs: Cutoffs, dryRun: boolean): Promise<number> {
  const { dialect } = warehouse;
  const loads = `SELECT "ID" FROM ${ledger('LOADS')} WHERE ${ofTable(dialect, cutoffs)} AND ${isOld(dialect, cutoffs)}`;
  let total = 0;
  for (const table of ['REJECTED', 'RESCUED'] as const) {
    const old = `FROM ${ledger(table)} WHERE "LOAD_ID" IN (${loads})`;
    const rows = Number((await warehouse.query(`SELECT COUNT(*) AS N ${old}`))[0]?.N);
    if (rows > 0 && !dryRun) await warehouse.query(`DELETE ${old}`);
    total += rows;
  }
  return total;
}

/** Every load's table and feed, and the key of its copy. */
export async function namedCopies(warehouse: Warehouse): Promise<{ id: string; table: string; key?: string }[]> {
  const rows = await warehouse.query(`SELECT "ID", "TARGET", "KEPT" FROM ${ledger('LOADS')}`);
  return rows.map(({ ID, TARGET, KEPT }) => ({
    id: String(ID),
    table: String(TARGET),
    key: KEPT ? String(KEPT) : undefined,
  }));
}

/** The feeds that have loaded into each table. */
export async function feedsByTable(warehouse: Warehouse): Promise<{ table: string; feed: string }[]> {
  const rows = await warehouse.query(`SELECT "TARGET", "FEED" FROM ${ledger('FEEDS')}`);
  return rows.map(({ TARGET, FEED }) => ({ table: String(TARGET), feed: String(FEED) }));
}
