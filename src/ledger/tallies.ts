// Counts of loads and changes, by feed, day and table.
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { OPEN } from './failures.ts';
import { arrivedWithin, type Span } from './listings.ts';
import { among, isoOf, textOf } from './rows.ts';
import { ledger } from './tables.ts';

export interface FeedTally {
  feed: string;
  /** When its newest loaded file arrived. */
  lastLoadedAt?: string;
  /** How many of its files are held. */
  held: number;
  waiting?: { files: number; oldestAt: string };
}

/** Every feed that has ever sent a file. */
export async function feedTallies(warehouse: Warehouse): Promise<FeedTally[]> {
  const arrival = (status: Load['status']): string => `CASE WHEN "STATUS" = '${status}' THEN "ARRIVED_AT" END`;
  const rows =
    await warehouse.query(`SELECT "FEED", MAX(${arrival('loaded')}) AS "LOADED", COUNT(${arrival('held')}) AS "HELD",
  COUNT(${arrival('waiting')}) AS "WAITING", MIN(${arrival('waiting')}) AS "OLDEST"
FROM ${ledger('LOADS')} GROUP BY 1 ORDER BY 1`);
  return rows.map(({ FEED, LOADED, HELD, WAITING, OLDEST }) => ({
    feed: String(FEED),
    lastLoadedAt: LOADED ? isoOf(LOADED) : undefined,
    held: Number(HELD),
    waiting: OLDEST ? { files: Number(WAITING), oldestAt: isoOf(OLDEST) } : undefined,
  }));
}

export interface SenderTally {
  feed: string;
  /** As `senderKey` gives it. */
  sender: string;
  lastAt: string;
  held: number;
}

export async function senderTallies(warehouse: Warehouse, feeds: string[]): Promise<SenderTally[]> {
  if (feeds.length === 0) return [];
  const rows = await warehouse.query(`SELECT "FEED", "SCOPE", MAX("ARRIVED_AT") AS "LAST",
  COUNT(CASE WHEN "STATUS" = 'held' THEN 1 END) AS "HELD" FROM ${ledger('LOADS')}
WHERE ${among(warehouse.dialect, 'FEED', feeds)} AND "SCOPE" IS NOT NULL GROUP BY 1, 2`);
  return rows.map((row) => ({
    feed: String(row.FEED),
    sender: String(row.SCOPE),
    lastAt: isoOf(row.LAST),
    held: Number(row.HELD),
  }));
}

export interface DayTally {
  feed: string;
  /** In UTC. */
  day: string;
  files: number;
  rows: number;
  held: number;
}

export async function dayTallies(warehouse: Warehouse, feeds: string[], span: Span): Promise<DayTally[]> {
  const { dialect } = warehouse;
  const count = (status: Load['status']): string => `SUM(CASE WHEN "STATUS" = '${status}' THEN 1 ELSE 0 END)`;
  const rows = await warehouse.query(`SELECT "FEED", CAST("ARRIVED_AT" AS DATE) AS "DAY", COUNT(*) AS "FILES",
  SUM("ROWS_LOADED") AS "ROWS", ${count('held')} AS "HELD"
FROM ${ledger('LOADS')} WHERE ${arrivedWithin(dialect, span)} AND ${among(dialect, 'FEED', feeds)} GROUP BY 1, 2`);
  return rows.map((row) => ({
    feed: String(row.FEED),
    day: String(row.DAY),
    files: Number(row.FILES),
    rows: Number(row.ROWS),
    held: Number(row.HELD),
  }));
}

export interface FailureTally {
  feed: string;
  sender?: string;
  day: string;
  failed: number;
}

/** The failures that still need a decision. */
export async function failureTallies(warehouse: Warehouse): Promise<FailureTally[]> {
  const rows = await warehouse.query(`SELECT "FEED", "SCOPE", CAST("ARRIVED_AT" AS DATE) AS "DAY", COUNT(*) AS "N"
FROM ${ledger('LOADS')} WHERE ${OPEN.unresolved} GROUP BY 1, 2, 3`);
  return rows.map(({ FEED, SCOPE, DAY, N }) => ({
    feed: String(FEED),
    sender: textOf(SCOPE),
    day: String(DAY),
    failed: Number(N),
  }));
}

/** How many files each feed has loaded into each table. The one that loaded last is first. */
export async function loadedTallies(
  warehouse: Warehouse,
): Promise<{ table: string; feed: string; loads: number; lastAt: string }[]> {
  const rows = await warehouse.query(`SELECT "TARGET", "FEED", COUNT(*) AS "N", MAX("FINISHED_AT") AS "LAST"
FROM ${ledger('LOADS')} WHERE "STATUS" = 'loaded' GROUP BY 1, 2 ORDER BY 4 DESC`);
  return rows.map(({ TARGET, FEED, N, LAST }) => ({
    table: String(TARGET),
    feed: String(FEED),
    loads: Number(N),
    lastAt: isoOf(LAST),
  }));
}

/** By table. */
export async function changeTallies(warehouse: Warehouse): Promise<Map<string, { changes: number; pending: number }>> {
  const rows = await warehouse.query(`SELECT "TARGET", COUNT(*) AS "N",
  SUM(CASE WHEN "STATUS" = 'pending' THEN 1 ELSE 0 END) AS "PENDING" FROM ${ledger('CHANGES')} GROUP BY 1`);
  return new Map(rows.map((row) => [String(row.TARGET), { changes: Number(row.N), pending: Number(row.PENDING) }]));
}
