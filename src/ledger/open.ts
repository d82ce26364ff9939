import { LeaseLost, SqlError, UsageError } from '../model/errors.ts';
import { type ObjectName, ownTable, qualified } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { decisionSql } from './decisions.ts';
import { commitNow, type Lease, raiseFence, tryFence } from './lease.ts';
import { updateSql } from './rows.ts';
import { ledger, TABLES } from './tables.ts';

/** The DML that converts what the format before stored. New tables and columns are there already. */
type Migration = (warehouse: Warehouse) => Promise<string[]>;

/** In order, from format 1 on. Add one whenever something that a release stored would otherwise be misread. */
const MIGRATIONS: Migration[] = [
  async (warehouse) => (await import('./format-2.ts')).toFormat2(warehouse),
  async (warehouse) => (await import('./format-3.ts')).toFormat3(warehouse),
];

export const FORMAT_VERSION = MIGRATIONS.length + 1;

const checked = new WeakSet<Warehouse>();

/** Creates the ledger on first use, upgrades one from an earlier release, and refuses one from a later release. */
export async function openLedger(warehouse: Warehouse): Promise<void> {
  if (checked.has(warehouse)) return;
  const version = await storedVersion(warehouse);
  if (version > FORMAT_VERSION) {
    throw new UsageError(
      `The DRIFTLINE schema has format ${version}, and this release reads up to ${FORMAT_VERSION}. Upgrade Driftline.`,
    );
  }
  if (version === 0) await create(warehouse);
  else for (let from = version; from < FORMAT_VERSION; from++) await migrate(warehouse, from);
  checked.add(warehouse);
}

/** Opens the ledger and raises the target's fence, in one round trip where neither has to be made or upgraded. */
export async function openFenced(warehouse: Warehouse, target: string): Promise<Lease> {
  const isCurrent = `(SELECT MAX("FORMAT_VERSION") FROM ${ledger('META')}) = ${FORMAT_VERSION}`;
  const lease = checked.has(warehouse) ? undefined : await tryFence(warehouse, target, isCurrent);
  if (lease) checked.add(warehouse);
  await openLedger(warehouse);
  return lease ?? raiseFence(warehouse, target);
}

export async function storedVersion(warehouse: Warehouse): Promise<number> {
  const read = async (): Promise<number> => {
    const [row] = await warehouse.query(`SELECT MAX("FORMAT_VERSION") AS "VERSION" FROM ${ledger('META')}`);
    return Number(row?.VERSION ?? 0);
  };
  return read().catch(async (error: unknown) => {
    if (!(error instanceof SqlError)) throw error;
    // Another process may have created the ledger since.
    return (await warehouse.describe(ownTable('META'))) ? read() : 0;
  });
}

const DEFINITIONS = Object.entries(TABLES).map(([table, columns]) => ({
  table: ownTable(table),
  columns: Object.entries(columns).map(([name, type]) => ({ name, type })),
}));

async function create(warehouse: Warehouse): Promise<void> {
  for (const { table, columns } of DEFINITIONS) await warehouse.createTable(table, columns);
  await warehouse.query(
    `INSERT INTO ${ledger('META')} SELECT ${FORMAT_VERSION} WHERE NOT EXISTS (SELECT 1 FROM ${ledger('META')})`,
  );
}

/** Where a ledger table is kept as it was before an upgrade. */
export function copyOf(table: string, format: number): ObjectName {
  return ownTable(`${table}_FORMAT_${format}`);
}

/** Where all are kept as they were before the upgrade from this format. */
export function copiesOf(format: number): ObjectName[] {
  return Object.keys(TABLES).map((table) => copyOf(table, format));
}

/**
 * The copies and the new columns can be made any number of times. The conversion and the new version are one
 * transaction, which only one of two processes can commit.
 */
async function migrate(warehouse: Warehouse, from: number): Promise<void> {
  const existing: ObjectName[] = [];
  for (const { table } of DEFINITIONS) if (await warehouse.describe(table)) existing.push(table);
  for (const table of existing) {
    const copy = qualified(copyOf(table.name, from));
    await warehouse.run(`CREATE TABLE IF NOT EXISTS ${copy} CLONE ${qualified(table)}`);
  }
  for (const { table, columns } of DEFINITIONS) {
    const add = (): Promise<void> => warehouse.addColumns(table, columns);
    // A second try passes over columns that another process has just added.
    await (existing.includes(table) ? add().catch(add) : warehouse.createTable(table, columns));
  }
  const upgrade = decisionSql(warehouse.dialect, {
    at: new Date().toISOString(),
    action: 'upgrade',
    table: '',
    subject: String(from),
  });
  const statements = [...((await MIGRATIONS[from - 1]?.(warehouse)) ?? []), upgrade];
  const fence = updateSql(warehouse.dialect, 'META', { FORMAT_VERSION: from + 1 }, `"FORMAT_VERSION" = ${from}`);
  await commitNow(warehouse, { statements, fence }).catch((error) => {
    if (!(error instanceof LeaseLost)) throw error;
  });
}
