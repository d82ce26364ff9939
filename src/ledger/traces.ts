// What the hosts ask of the ledger, and tell it, around the loads.
import { type ObjectName, OWN_SCHEMA, ownTable, parseName, qualified, quote } from '../model/object-names.ts';
import { chunks } from '../model/parallel.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { StepTime } from '../model/records.ts';
import { among, isoOf, matching, timeLiteral, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

/** A table that exists wherever Driftline has run. */
export const ALWAYS_THERE: ObjectName = ownTable('LOADS');

/** When a load of each of these files last ended, if that was `since` then. The time spares reading the older ledger. */
export async function lastEnded(warehouse: Warehouse, files: string[], since: string): Promise<Map<string, number>> {
  const recent = `"FINISHED_AT" >= ${timeLiteral(warehouse.dialect, since)}`;
  const known = new Map<string, number>();
  for (const some of chunks(files, 2000)) {
    const rows = await warehouse.query(
      `SELECT "FILE", MAX("FINISHED_AT") AS "AT" FROM ${ledger('LOADS')} WHERE ${recent} AND ${among(warehouse.dialect, 'FILE', some)} GROUP BY "FILE"`,
    );
    for (const { FILE, AT } of rows) known.set(String(FILE), Date.parse(isoOf(AT)));
  }
  return known;
}

/** A text that differs once a change has been added or decided. Only Snowflake has it, and it wakes no warehouse. */
export async function sizeOfChanges(warehouse: Warehouse): Promise<string | undefined> {
  const [table] = await warehouse.query(`SHOW TABLES LIKE 'CHANGES' IN SCHEMA ${quote(OWN_SCHEMA)}`);
  return table && `${table.ROWS} ${table.BYTES}`;
}

/** The store's keys of all kept files. */
export async function keptKeys(warehouse: Warehouse): Promise<Set<string>> {
  const rows = await warehouse.query(`SELECT DISTINCT "KEPT" FROM ${ledger('LOADS')} WHERE "KEPT" IS NOT NULL`);
  return new Set(rows.map(({ KEPT }) => String(KEPT)));
}

/** Gives the timings to each load of the execution that has none yet. */
export async function saveSteps(warehouse: Warehouse, execution: string, times: StepTime[]): Promise<void> {
  const theirs = `${matching(warehouse.dialect, 'LOADS', { EXECUTION: execution })} AND "STEPS" IS NULL`;
  await warehouse.query(updateSql(warehouse.dialect, 'LOADS', { STEPS: times }, theirs));
}

/** The tables that feeds have loaded. There are none before the ledger exists. */
export async function loadedTargets(warehouse: Warehouse): Promise<ObjectName[]> {
  if (!(await warehouse.describe(ownTable('TARGETS')))) return [];
  const rows = await warehouse.query(`SELECT "TARGET" FROM ${ledger('TARGETS')} WHERE "MEMORY" IS NOT NULL`);
  return rows.map(({ TARGET }) => parseName(String(TARGET))).filter(({ schema }) => schema !== OWN_SCHEMA);
}

/** The tables that loads have been sent to, according to a preview's ledger in this schema. */
export async function targetsIn(warehouse: Warehouse, schema: string): Promise<ObjectName[]> {
  const targets = { schema, name: 'TARGETS' };
  if (!(await warehouse.describe(targets))) return [];
  const { rows } = await warehouse.run(
    `SELECT TARGET FROM ${qualified(targets)} UNION SELECT TARGET FROM ${qualified({ schema, name: 'LOADS' })}`,
  );
  return rows.map(([target]) => parseName(String(target)));
}
