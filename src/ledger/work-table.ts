// A replay loads its files into a work table, with records of its own, so that nothing changes until it has finished.

import { idFor } from '../model/ids.ts';
import { displayName, type ObjectName, OWN_SCHEMA, ownTable, qualified } from '../model/object-names.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { matching } from './rows.ts';
import { ledger } from './tables.ts';

export const WORK_PREFIX = 'REPLAY_';
/** Rejected and rescued rows have this before their load's id until the replay has finished. */
export const PROVISIONAL = 'replay:';

/** A table's queue runs one replay at a time, so the next one finds and clears whatever a killed one left. */
export function workTable(table: string): ObjectName {
  return ownTable(WORK_PREFIX + idFor('l', table).slice(2).toUpperCase());
}

/** Where a rebuild of the work table leaves its needless backup. */
export function spareOf(work: ObjectName): ObjectName {
  return { ...work, name: `${work.name}_OLD` };
}

export function ofWork(dialect: Dialect, work: ObjectName): string {
  return matching(dialect, 'REPLAYED', { TARGET: displayName(work) });
}

/** The ids of the loads that have been replayed into it, or with `prefix`, their provisional ones. */
export function replayedIds(dialect: Dialect, work: ObjectName, prefix = ''): string {
  return `SELECT ${prefix && `'${prefix}' || `}"ID" FROM ${ledger('REPLAYED')} WHERE ${ofWork(dialect, work)}`;
}

/** Deletes all that the ledger has about the work table. */
export function clearWorkSql(dialect: Dialect, work: ObjectName): string[] {
  return [
    `DELETE FROM ${ledger('REJECTED')} WHERE "LOAD_ID" IN (${replayedIds(dialect, work, PROVISIONAL)})`,
    ...(['RESCUED', 'DELETED_KEYS', 'REPLAYED', 'FEEDS', 'TARGETS'] as const).map(
      (table) => `DELETE FROM ${ledger(table)} WHERE ${ofWork(dialect, work)}`,
    ),
  ];
}

export async function dropTables(warehouse: Warehouse, tables: ObjectName[]): Promise<void> {
  for (const table of tables) await warehouse.query(`DROP TABLE IF EXISTS ${qualified(table)}`);
}

export function isWorkTable({ schema, name }: ObjectName): boolean {
  return schema === OWN_SCHEMA && name.startsWith(WORK_PREFIX);
}

/** Where the records of loads into this table are. */
export function loadsOf(target: ObjectName): 'LOADS' | 'REPLAYED' {
  return isWorkTable(target) ? 'REPLAYED' : 'LOADS';
}
