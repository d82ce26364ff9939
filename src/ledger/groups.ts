import type { Warehouse } from '../model/ports/warehouse.ts';
import { type LoadRecord, loadRecords } from './loads.ts';
import { among, matching } from './rows.ts';
import { ledger } from './tables.ts';

const withTheirDeliveries = (where: string): string =>
  `((${where}) OR "DELIVERY" IN (SELECT "DELIVERY" FROM ${ledger('LOADS')} WHERE "GROUP_NAME" IS NOT NULL AND ${where}))`;

/** These loads, and the others of any group's delivery that they came in. */
export function withDeliveries(warehouse: Warehouse, ids: string[]): Promise<LoadRecord[]> {
  return loadRecords(warehouse, withTheirDeliveries(among(warehouse.dialect, 'ID', ids)));
}

/** The same, and with them each of the group's loads whose rows are not in its table. */
export function knownOfGroup(warehouse: Warehouse, group: string, ids: string[]): Promise<LoadRecord[]> {
  const { dialect } = warehouse;
  const open = `${matching(dialect, 'LOADS', { GROUP_NAME: group })} AND "STATUS" NOT IN ('loaded', 'duplicate')`;
  return loadRecords(warehouse, `${withTheirDeliveries(among(dialect, 'ID', ids))} OR (${open})`);
}

/** The late files of these tables that wait for their places, and the files that wait with them. */
export async function lateLoads(warehouse: Warehouse, tables: string[]): Promise<LoadRecord[]> {
  const late = `${among(warehouse.dialect, 'TARGET', tables)} AND "STATUS" = 'waiting' AND "OWED" LIKE '{"kind":"place"%'`;
  return loadRecords(warehouse, `"STATUS" = 'waiting' AND ${withTheirDeliveries(late)}`);
}
