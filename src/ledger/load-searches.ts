import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { type LoadRecord, loadRecords } from './loads.ts';
import { among, matching, timeLiteral, updateSql } from './rows.ts';

type Search = Partial<Pick<Load, 'table' | 'feed' | 'status' | 'arrivedAt'>> & { since?: string };

/** Oldest first. `since` is the earliest time of arrival. */
export function findRecords(warehouse: Warehouse, search: Search): Promise<LoadRecord[]> {
  const { table, feed, status, arrivedAt, since } = search;
  const { dialect } = warehouse;
  const where = matching(dialect, 'LOADS', { TARGET: table, FEED: feed, STATUS: status, ARRIVED_AT: arrivedAt });
  return loadRecords(warehouse, since ? `${where} AND "ARRIVED_AT" >= ${timeLiteral(dialect, since)}` : where);
}

/** The parts that wait for their delivery, and of which nobody has been warned yet. */
export function unwarnedParts(warehouse: Warehouse): Promise<LoadRecord[]> {
  return loadRecords(warehouse, `"STATUS" = 'waiting' AND "OWED" IS NULL AND "WARNINGS" = '[]'`);
}

export async function markWarned(warehouse: Warehouse, parts: Load[], warning: string): Promise<void> {
  const ids = parts.map(({ id }) => id);
  const { dialect } = warehouse;
  await warehouse.query(updateSql(dialect, 'LOADS', { WARNINGS: [warning] }, among(dialect, 'ID', ids)));
}
