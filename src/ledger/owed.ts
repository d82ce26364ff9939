// Work that a commit has left to do is marked on its loads, so that it outlives the queue and shows in `runs`.
import type { RunMode } from '../model/arrival.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { type LoadRecord, loadRecords } from './loads.ts';
import { matching } from './rows.ts';
import { ledger } from './tables.ts';

const DECLINED = `SELECT "ID" FROM ${ledger('CHANGES')} WHERE "STATUS" = 'rejected'`;
const DROPPED = `SELECT "SUBJECT" FROM ${ledger('DECISIONS')} WHERE "ACTION" = 'drop'`;
/** It was skipped because of another file, and not by a person. */
const PASSED_OVER = `("STATUS" = 'skipped' AND "KEPT" IS NOT NULL AND COALESCE("CHANGE_ID", '') NOT IN (${DECLINED}) AND "ID" NOT IN (${DROPPED}))`;

/** A condition on `LOADS`. */
export function owedIn(dialect: Dialect, table: string): string {
  return `${matching(dialect, 'LOADS', { TARGET: table })} AND "OWED" IS NOT NULL AND ("STATUS" IN ('held', 'waiting') OR ${PASSED_OVER})`;
}

export function owedLoads(warehouse: Warehouse, table: string): Promise<LoadRecord[]> {
  return loadRecords(warehouse, owedIn(warehouse.dialect, table));
}

export function waitingLoads(warehouse: Warehouse, table: string): Promise<LoadRecord[]> {
  return loadRecords(warehouse, matching(warehouse.dialect, 'LOADS', { TARGET: table, STATUS: 'waiting' }));
}

/** The files that are held, or were skipped because of another file. An undo may change the fate of either. */
export function leftOutOf(warehouse: Warehouse, table: string): Promise<LoadRecord[]> {
  const own = matching(warehouse.dialect, 'LOADS', { TARGET: table });
  return loadRecords(warehouse, `${own} AND ("STATUS" = 'held' OR ${PASSED_OVER})`);
}

/** Marks loads to be run again. `note` goes before their reason. */
export function runAgainSql(dialect: Dialect, where: string, mode: RunMode, note: string): string {
  const owed = dialect.literal(JSON.stringify({ kind: 'run', mode }));
  return `UPDATE ${ledger('LOADS')} SET "OWED" = ${owed}, "REASON" = ${dialect.literal(`${note} `)} || COALESCE("REASON", '')
WHERE ${where} AND "OWED" IS NULL`;
}
