import type { StoredChange } from '../ledger/changes.ts';
import { journal } from '../ledger/journal.ts';
import { type Lease, renewLease } from '../ledger/lease.ts';
import { spareOf } from '../ledger/work-table.ts';
import { type ColumnType, type TypedName, typeLabel } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { messageOf, StillRunning, Stopped } from '../model/errors.ts';
import { displayName, type ObjectName, ownTable } from '../model/object-names.ts';
import type { Conversion, Warehouse } from '../model/ports/warehouse.ts';
import type { TableEdit } from '../model/records.ts';
import { endChange, shield } from '../propagate/index.ts';
import { inPlace } from '../schema/values/fit.ts';
import { differs, retypes } from './compare/table-edit.ts';

/** Where a rebuild leaves the table as it was. */
export function backupOf({ id, edit }: Pick<StoredChange, 'id' | 'edit'>): ObjectName {
  return ownTable(`${edit.table.name.slice(0, 200)}_BEFORE_${id.toUpperCase()}`);
}

async function liveTypes(warehouse: Warehouse, { edit }: Pick<StoredChange, 'edit'>): Promise<Map<string, ColumnType>> {
  return new Map((await warehouse.describe(edit.table))?.columns.map(({ name, type }) => [name, type]));
}

/** Whether the table has the columns that the change was to give it. */
export async function isAltered(warehouse: Warehouse, change: StoredChange): Promise<boolean> {
  const live = await liveTypes(warehouse, change);
  return change.edit.after.every(({ name, type }) => live.has(name) && !differs(live.get(name) ?? type, type));
}

/** One step of a table's DDL, under its name in the journal. Without `run`, the step is its `ddl`. */
export interface TableStep {
  name: string;
  ddl: string;
  run?(): Promise<unknown>;
}

interface Altering {
  id?: string;
  edit: TableEdit;
  conversions?: Conversion[];
}

/** What files need of the table. The steps follow from the live table, so those that are done are left out. */
async function stepsToFit({ warehouse }: Context, change: Altering): Promise<TableStep[]> {
  const { id, edit, conversions = [] } = change;
  const { table } = edit;
  const live = await liveTypes(warehouse, change);
  if (live.size === 0) return [];
  const step = (name: string, columns: TypedName[], run: () => Promise<void>): TableStep[] => {
    const ddl = columns.map((column) => `${column.name} ${typeLabel(column.type)}`).join('\n');
    return columns.length > 0 ? [{ name, ddl, run }] : [];
  };
  const converted = conversions.map(({ column, type }) => ({ name: column, type }));
  const widened = retypes(edit).filter(
    ({ name, from, type }) => !differs(live.get(name) ?? from, from) && inPlace(from, type),
  );
  const added = edit.after.slice(edit.before.length).filter(({ name }) => !live.has(name));
  const backup = id ? backupOf({ id, edit }) : spareOf(table);
  return [
    ...step('rebuild', converted, () => warehouse.rebuild(table, conversions, backup)),
    ...widened.flatMap(({ name, type }) =>
      step('widen', [{ name, type }], () => warehouse.widen(table, { name, type })),
    ),
    ...step('add', added, () => warehouse.addColumns(table, added)),
  ];
}

/**
 * Runs a table's DDL, each step under the lease and in the journal: `steps`, or else what gives it the edit's columns. A
 * replay's work table is altered without a change's `id`, and has no journal.
 */
export async function alterTable(context: Context, lease: Lease, change: Altering, steps?: TableStep[]): Promise<void> {
  for (const { name, ddl, run } of steps ?? (await stepsToFit(context, change))) {
    const log = async (outcome: string, error?: string): Promise<void> => {
      const entry = { object: displayName(change.edit.table), step: name, ddl, outcome, error };
      if (change.id) await journal(context, change.id, [entry]);
    };
    await renewLease(context, lease);
    try {
      await (run ? run() : context.warehouse.run(ddl));
    } catch (error) {
      if (!(error instanceof StillRunning))
        await log(error instanceof Stopped ? 'stopped' : 'failed', messageOf(error));
      throw error;
    }
    await log('done');
  }
}

/** Shields what is downstream, and alters the table. */
export async function beginChange(
  context: Context,
  lease: Lease,
  change: StoredChange,
  steps?: TableStep[],
): Promise<void> {
  if (change.edit.before.length === 0) return;
  await shield(context, change.id, change.edit, change.plan, () => renewLease(context, lease));
  await alterTable(context, lease, change, steps);
}

export { endChange };

/** Takes a change whose DDL was interrupted to its end. */
export async function finishChange(context: Context, lease: Lease, change: StoredChange): Promise<StoredChange> {
  // For a scan or `apply`, the table is altered by now.
  if (change.origin === 'load' || change.origin === 'replay') await beginChange(context, lease, change);
  return endChange(context, lease, change);
}
