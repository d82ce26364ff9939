// A replay loads its files into a work table, with records of its own, so that nothing changes until it has finished.

import { idFor } from '../model/ids.ts';
import {
  displayName,
  type ObjectName,
  OWN_SCHEMA,
  ownTable,
  parseName,
  qualified,
  quote,
} from '../model/object-names.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import type { TargetMemory } from '../schema/memory.ts';
import { among, insertSql, matching } from './rows.ts';
import { ledger } from './tables.ts';

export const WORK_PREFIX = 'REPLAY_';
/** Rejected and rescued rows have this before their load's id until the replay has finished. */
export const PROVISIONAL = 'replay:';

/** A table's queue runs one replay at a time, so the next one finds and clears whatever a killed one left. */
export function workTable(table: string): ObjectName {
  return ownTable(WORK_PREFIX + idFor('l', table).slice(2).toUpperCase());
}

/** The table that holds a target's fence, which its work table shares. On Snowflake an UPDATE locks a whole table. */
export function fenceTable(target: string): ObjectName {
  const named = parseName(target);
  return ownTable((isWorkTable(named) ? named : workTable(target)).name.replace(WORK_PREFIX, 'FENCE_'));
}

/** Where a rebuild of the work table leaves its needless backup. */
export function spareOf(work: ObjectName): ObjectName {
  return { ...work, name: `${work.name}_OLD` };
}

/** The digests of the units that a replay may change. */
export function reachOf(work: ObjectName): ObjectName {
  return { ...work, name: `${work.name}_KEYS` };
}

/** The rows that a replay is to insert, update and delete. */
export function differenceOf(work: ObjectName): ObjectName {
  return { ...work, name: `${work.name}_ROWS` };
}

export function dropWork(warehouse: Warehouse, work: ObjectName): Promise<void> {
  return dropTables(warehouse, [work, spareOf(work), reachOf(work), differenceOf(work)]);
}

function ofWork(dialect: Dialect, work: ObjectName): string {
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
    ...(['RESCUED', 'DELETED_KEYS', 'REPLACED', 'REPLAYED', 'FEEDS', 'TARGETS'] as const).map(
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

/** Gives a new work table its memory. */
export function openWorkSql(dialect: Dialect, work: ObjectName, MEMORY: TargetMemory): string[] {
  return [...clearWorkSql(dialect, work), insertSql(dialect, 'TARGETS', [{ TARGET: displayName(work), MEMORY }])];
}

export async function countReplayed(warehouse: Warehouse, work: ObjectName): Promise<number> {
  const [row] = await warehouse.query(`SELECT COUNT(*) AS N FROM (${replayedIds(warehouse.dialect, work)}) AS R`);
  return Number(row?.N);
}

/** A SELECT of the `ID` of each replayed load that stands, and when it loaded. One with no row left has only its record. */
export function loadTimes(dialect: Dialect, target: ObjectName, work: ObjectName): string {
  return `SELECT "ID", COALESCE(MAX(T."_LOADED_AT"), MAX(L."FINISHED_AT")) AS "AT" FROM ${ledger('LOADS')} AS L
LEFT JOIN (SELECT DISTINCT "_LOAD_ID", "_LOADED_AT" FROM ${qualified(target)}) AS T ON T."_LOAD_ID" = L."ID"
WHERE L."STANDS" AND L."ID" IN (${replayedIds(dialect, work)}) GROUP BY "ID"`;
}

const COUNTS = ['READ', 'LOADED', 'REJECTED', 'INSERTED', 'UPDATED', 'DELETED', 'UNCHANGED'].map((of) => `ROWS_${of}`);

/** Gives these loads, or all that were replayed, the counts and the rejected and rescued rows of their new reading. */
export function adoptReadingsSql(dialect: Dialect, target: ObjectName, work: ObjectName, only?: string[]): string[] {
  const chosen = only ? ` AND ${among(dialect, 'ID', only)}` : '';
  const theirs = (prefix = ''): string => `"LOAD_ID" IN (${replayedIds(dialect, work, prefix)}${chosen})`;
  const confirmed = `"LOAD_ID" = SUBSTR("LOAD_ID", ${PROVISIONAL.length + 1})`;
  const set = [...COUNTS, ...(only ? [] : ['RECIPE', 'REPLACED_BY', 'SCOPE', 'AS_OF'])].map(
    (name) => `${quote(name)} = S.${quote(name)}`,
  );
  return [
    ...(['REJECTED', 'RESCUED'] as const).map((table) => `DELETE FROM ${ledger(table)} WHERE ${theirs()}`),
    `UPDATE ${ledger('REJECTED')} SET ${confirmed} WHERE ${theirs(PROVISIONAL)}`,
    `UPDATE ${ledger('RESCUED')} SET ${confirmed}, "TARGET" = ${dialect.literal(displayName(target))} WHERE ${theirs(PROVISIONAL)}`,
    `MERGE INTO ${ledger('LOADS')} AS T USING (SELECT * FROM ${ledger('REPLAYED')} WHERE ${ofWork(dialect, work)}${chosen}) AS S
ON T."ID" = S."ID" WHEN MATCHED THEN UPDATE SET ${set.join(', ')}`,
  ];
}

/** Names the copies that a replay has fetched again from their sources. */
export function adoptCopiesSql(dialect: Dialect, work: ObjectName, loads: string[]): string[] {
  if (loads.length === 0) return [];
  const set = ['KEPT', 'BYTES', 'KEPT_CHECKSUM'].map((name) => `${quote(name)} = S.${quote(name)}`);
  return [
    `MERGE INTO ${ledger('LOADS')} AS T USING (SELECT * FROM ${ledger('REPLAYED')} WHERE ${ofWork(dialect, work)} AND ${among(dialect, 'ID', loads)}) AS S
ON T."ID" = S."ID" WHEN MATCHED THEN UPDATE SET ${set.join(', ')}`,
  ];
}
