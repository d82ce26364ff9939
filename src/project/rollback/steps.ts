// The steps of a rollback's plan that need only the table's lease. Each can be repeated.

import { type StoredChange, transition, type Undo } from '../../ledger/changes.ts';
import { type Lease, renewLease } from '../../ledger/lease.ts';
import { alterTable, backupOf, type TableStep } from '../../load/alter.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { SqlError } from '../../model/errors.ts';
import { qualified, quote } from '../../model/object-names.ts';
import type { TableEdit } from '../../model/records.ts';
import { columnsNow, differing, propagate, takeBack } from '../../propagate/index.ts';
import { planWithdrawal } from './plan.ts';
import { restoreValues } from './values.ts';

type Undoing = StoredChange & { undo: Undo };

/** Each gives what it has to add to the rollback's record. */
type Step = (context: Context, lease: Lease, change: Undoing, inverse: TableEdit) => Promise<Partial<Undo>>;

/** Forgets a rollback whose first step has left everything as it was, and gives the error that says so. */
async function calledOff(
  context: Context,
  lease: Lease,
  change: Undoing,
  what: string,
  why: string,
): Promise<SqlError> {
  await transition(context.warehouse, lease, ['applied'], { ...change, undo: undefined });
  return new SqlError(`${what}, so nothing was rolled back: ${why}`);
}

const restore: Step = async (context, lease, change, inverse) => {
  const live = async (): Promise<TypedName[]> => (await columnsNow(context, change.table)) ?? [];
  const renames = async (pairs: NonNullable<TableEdit['renamed']> = []): Promise<TableStep[]> => {
    const names = (await live()).map(({ name }) => name);
    const alter = `ALTER TABLE ${qualified(inverse.table)} RENAME COLUMN`;
    return pairs
      .filter(({ from }) => names.includes(from))
      .map(({ from, to }) => ({ name: 'rename back', ddl: `${alter} ${quote(from)} TO ${quote(to)}` }));
  };
  const hazards = [...change.undo.hazards];
  const run = async (): Promise<number> => hazards.unshift(...(await restoreValues(context, change, inverse)));
  const steps = [...(await renames(inverse.renamed)), { name: 'restore', ddl: qualified(backupOf(change)), run }];
  try {
    await alterTable(context, lease, change, steps);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    // The rebuild is all or nothing, so only the names have to go back.
    await alterTable(context, lease, change, await renames(change.edit.renamed));
    if (differing(inverse.before, await live()).length > 0) throw error;
    throw await calledOff(context, lease, change, `${change.table} could not be restored`, error.message);
  }
  return { hazards };
};

const follow: Step = async (context, lease, { id, undo }, inverse) => {
  // Journalled apart, since a star can have the same text on the way back as on the way there.
  const plan = await propagate(context, `${id}-restore`, inverse, undo, () => renewLease(context, lease));
  const objects = plan.objects.map((object) => {
    const isOld = inverse.approval?.ddl?.[object.name] !== undefined && object.action === 'rewritten';
    return isOld ? { ...object, engine: undefined, reason: 'It has its old definition back.' } : object;
  });
  return { objects, hazards: [...new Set([...undo.hazards, ...plan.hazards])] };
};

const withdraw: Step = async (context, lease, change, { table, after }) => {
  const { id, undo } = change;
  const renew = (): Promise<void> => renewLease(context, lease);
  if (!undo.inverse) {
    const refused = await takeBack(context, id, table, undo, renew);
    if (!refused) return {};
    throw await calledOff(context, lease, change, `${refused.name} could not be replaced`, refused.error);
  }
  // The table has its old columns back by now, so the rest goes ahead around an object that is refused.
  const plan = await planWithdrawal(context, change, after);
  if (!plan) return {};
  const still = { table, before: after, after, missing: [], rebuilds: false };
  const withdrawn = (await propagate(context, `${id}-withdraw`, still, plan, renew)).objects;
  const objects = undo.objects.map(
    (object) => withdrawn.find(({ name, action }) => name === object.name && action !== 'unchanged') ?? object,
  );
  return { objects };
};

const STEPS = { restore, follow, withdraw };

/** Runs the steps that are left, up to the split, and records the end of each. */
export async function runSteps(context: Context, lease: Lease, given: Undoing): Promise<Undoing> {
  let change = given;
  for (const step of given.undo.left) {
    if (step === 'split') break;
    const done = await STEPS[step](context, lease, change, change.undo.inverse ?? change.edit);
    change = { ...change, undo: { ...change.undo, ...done, left: change.undo.left.slice(1) } };
    await transition(context.warehouse, lease, ['applied'], change);
  }
  return change;
}
