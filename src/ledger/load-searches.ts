import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { type LoadRecord, loadRecords } from './loads.ts';
import { among, updateSql } from './rows.ts';

/** The parts that wait for their delivery, and of which nobody has been warned yet. */
export function unwarnedParts(warehouse: Warehouse): Promise<LoadRecord[]> {
  return loadRecords(warehouse, `"STATUS" = 'waiting' AND "OWED" IS NULL AND "WARNINGS" = '[]'`);
}

export async function markWarned(warehouse: Warehouse, parts: Load[], warning: string): Promise<void> {
  const ids = parts.map(({ id }) => id);
  const { dialect } = warehouse;
  await warehouse.query(updateSql(dialect, 'LOADS', { WARNINGS: [warning] }, among(dialect, 'ID', ids)));
}
