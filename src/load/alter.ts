import { type StoredChange, saveChange } from '../ledger/changes.ts';
import { journal } from '../ledger/journal.ts';
import { type Lease, renewLease } from '../ledger/lease.ts';
import { spareOf } from '../ledger/work-table.ts';
import { type ColumnType, typeLabel } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { messageOf, StillRunning, Stopped } from '../model/errors.ts';
import { displayName, type ObjectName, ownTable } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { propagate as carry, shield } from '../propagate/index.ts';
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

/** Brings the table to the change's columns. Each step looks at the live table first, so all can be repeated. */
export async function alterTable(
  context: Context,
  lease: Lease,
  change: Pick<StoredChange, 'edit' | 'conversions'> & { id?: string },
): Promise<void> {
  const { warehouse } = context;
  const { id, edit, conversions = [] } = change;
  // A replay's work table is altered without a change, and needs no journal or backup.
  const backup = id ? backupOf({ id, edit }) : spareOf(edit.table);
  const step = async (name: string, what: string[], work: () => Promise<void>): Promise<void> => {
    const entry = { object: displayName(edit.table), step: name, ddl: what.join('\n') };
    await renewLease(context, lease);
    if (!id) return work();
    try {
      await work();
    } catch (error) {
      if (error instanceof StillRunning) throw error;
      const outcome = error instanceof Stopped ? 'stopped' : 'failed';
      await journal(context, id, [{ ...entry, outcome, error: messageOf(error) }]);
      throw error;
    }
    await journal(context, id, [{ ...entry, outcome: 'done' }]);
  };

  const live = await liveTypes(warehouse, change);
  if (live.size === 0) return;
  const undone = retypes(edit).filter(({ name, from }) => !differs(live.get(name) ?? from, from));
  if (conversions.length > 0) {
    const what = conversions.map(({ column, type }) => `${column} ${typeLabel(type)}`);
    await step('rebuild', what, () => warehouse.rebuild(edit.table, conversions, backup));
  }
  for (const { name, type } of undone.filter(({ from, type }) => inPlace(from, type))) {
    await step('widen', [`${name} ${typeLabel(type)}`], () => warehouse.widen(edit.table, { name, type }));
  }
  const added = edit.after.slice(edit.before.length).filter(({ name }) => !live.has(name));
  if (added.length > 0) {
    const what = added.map(({ name, type }) => `${name} ${typeLabel(type)}`);
    await step('add', what, () => warehouse.addColumns(edit.table, added));
  }
}

export async function beginChange(context: Context, lease: Lease, change: StoredChange): Promise<void> {
  if (change.edit.before.length === 0) return;
  await shield(context, change.id, change.edit, change.plan, () => renewLease(context, lease));
  await alterTable(context, lease, change);
}

export async function endChange(context: Context, lease: Lease, change: StoredChange): Promise<void> {
  const renew = (): Promise<void> => renewLease(context, lease);
  const plan =
    change.edit.before.length > 0 ? await carry(context, change.id, change.edit, change.plan, renew) : change.plan;
  const decidedAt = context.now().toISOString();
  await saveChange(context.warehouse, { ...change, plan, status: 'applied', unfinished: false, decidedAt });
}

/** Takes a change whose DDL was interrupted to its end. */
export async function finishChange(context: Context, lease: Lease, change: StoredChange): Promise<void> {
  // A scan's change found the table altered already.
  if (change.feed !== undefined) await beginChange(context, lease, change);
  await endChange(context, lease, change);
}
