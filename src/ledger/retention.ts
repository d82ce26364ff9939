// What the ledger has that is older than its feed's retention allows.
import { chunks, inParallel } from '../model/parallel.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { among, timeLiteral } from './rows.ts';
import { ledger } from './tables.ts';

export const KEYS_IN_A_STATEMENT = 10_000;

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

export async function expiredCopies(
  warehouse: Warehouse,
  cutoffs: Cutoffs,
  limit: number,
): Promise<{ key: string; size: number }[]> {
  const rows = await warehouse.query(
    `SELECT "KEPT", MAX("BYTES") AS "BYTES" ${expired(warehouse.dialect, cutoffs)} LIMIT ${limit}`,
  );
  return rows.map(({ KEPT, BYTES }) => ({ key: String(KEPT), size: Number(BYTES) }));
}

export async function countExpired(warehouse: Warehouse, cutoffs: Cutoffs): Promise<{ files: number; bytes: number }> {
  const copies = `SELECT MAX("BYTES") AS "BYTES" ${expired(warehouse.dialect, cutoffs)}`;
  const [row] = await warehouse.query(`SELECT COUNT(*) AS N, SUM("BYTES") AS "BYTES" FROM (${copies}) AS C`);
  return { files: Number(row?.N), bytes: Number(row?.BYTES ?? 0) };
}

/** A load without its copy cannot be stepped back, so the rows that it replaced go too. */
export async function releaseCopies(warehouse: Warehouse, cutoffs: Cutoffs, keys: string[]): Promise<void> {
  const { dialect } = warehouse;
  const gone = `${among(dialect, 'KEPT', keys)} AND "KEPT" IN (SELECT "KEPT" ${expired(dialect, cutoffs)})`;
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

/** The keys of the copies that records name, from `first` to `last`. */
export async function keptBetween(warehouse: Warehouse, first: string, last: string): Promise<Set<string>> {
  const { literal } = warehouse.dialect;
  const rows = await warehouse.query(
    `SELECT DISTINCT "KEPT" FROM ${ledger('LOADS')} WHERE "KEPT" >= ${literal(first)} AND "KEPT" <= ${literal(last)}`,
  );
  return new Set(rows.map(({ KEPT }) => String(KEPT)));
}

/** The loads that name one of these copies, or that first pinned one. */
export async function loadsNaming(
  warehouse: Warehouse,
  keys: string[],
  pinnerOf: (key: string) => string,
): Promise<{ id: string; table: string; key?: string }[]> {
  const { dialect } = warehouse;
  const pages = await inParallel(chunks(keys, KEYS_IN_A_STATEMENT), 1, (some) =>
    warehouse.query(`SELECT "ID", "TARGET", "KEPT" FROM ${ledger('LOADS')}
WHERE ${among(dialect, 'KEPT', some)} OR ${among(dialect, 'ID', some.map(pinnerOf))}`),
  );
  return pages
    .flat()
    .map(({ ID, TARGET, KEPT }) => ({ id: String(ID), table: String(TARGET), key: KEPT ? String(KEPT) : undefined }));
}

/** The feeds that have loaded into each table. */
export async function feedsByTable(warehouse: Warehouse): Promise<{ table: string; feed: string }[]> {
  const rows = await warehouse.query(`SELECT "TARGET", "FEED" FROM ${ledger('FEEDS')}`);
  return rows.map(({ TARGET, FEED }) => ({ table: String(TARGET), feed: String(FEED) }));
}
