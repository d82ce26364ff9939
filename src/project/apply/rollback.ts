import { getChange, type StoredChange, saveChange } from '../../ledger/changes.ts';
import { renewLease, withLease } from '../../ledger/lease.ts';
import { backupOf } from '../../load/alter.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError, UsageError } from '../../model/errors.ts';
import { blocker } from '../../model/hold.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { Plan } from '../../model/plan.ts';
import type { TableEdit } from '../../model/records.ts';
import { columnsNow, differing, planDownstream, planRollback, propagate, queryForm } from '../../propagate/index.ts';
import { downstreamOf } from '../../sql/lineage.ts';
import { holdSentences } from '../../wording/holds.ts';
import { holds } from '../diff.ts';
import { type Renew, stepper } from './alter.ts';
import { hasStar } from './plan.ts';
import { restoreValues } from './restore.ts';

/** The old columns that the change dropped, renamed, narrowed or converted, each with what it became. */
function lossesOf({ before, after, renamed }: TableEdit): { was: TypedName; is?: TypedName }[] {
  return before
    .map((was) => {
      const name = renamed?.find(({ from }) => from === was.name)?.to ?? was.name;
      return { was, is: after.find((column) => column.name === name) };
    })
    .filter(({ was, is }) => !is || is.name !== was.name || !holds(is.type, was.type));
}

/** Whether undoing it means altering the table, and not only what is downstream. */
export function needsRestoring({ declared, edit, status }: StoredChange): boolean {
  if (!declared || status !== 'applied') return false;
  return edit.before.length === 0 || lossesOf(edit).length > 0 || Boolean(declared.redefined?.length);
}

/** The edit that gives the table its lost columns back in their old places. Whatever it has gained stays. */
async function inverseOf(context: Context, change: StoredChange): Promise<TableEdit> {
  const { id, table, edit } = change;
  if (edit.before.length === 0)
    throw new UsageError(`Change ${id} created ${table}. To undo that, remove its file and drop the table.`);
  const live = (await columnsNow(context, table)) ?? [];
  const losses = lossesOf(edit);
  const names = losses.flatMap(({ was, is }) => [was.name, is?.name]);
  const moved = differing(edit.after, live).filter((name) => names.includes(name));
  if (moved.length > 0)
    throw new DriftlineError(
      `${moved.join(', ')} in ${table} has changed since ${id}. Roll the later change back first.`,
    );
  if (!(await context.warehouse.describe(backupOf(change))))
    throw new DriftlineError(
      `Change ${id} cannot be rolled back, because its backup ${displayName(backupOf(change))} is gone.`,
    );

  const old = edit.before.flatMap((column) =>
    losses.some(({ was }) => was === column) ? column : (live.find(({ name }) => name === column.name) ?? []),
  );
  const newer = live.filter(({ name }) => !names.includes(name) && !old.some((column) => column.name === name));
  const renamed = edit.renamed?.map(({ from, to }) => ({ from: to, to: from }));
  return { table: edit.table, before: live, after: [...old, ...newer], missing: [], rebuilds: true, renamed };
}

/** A view that nobody has edited since gets its old definition back, or is left alone if the change left it alone. */
export async function planRestoring(context: Context, change: StoredChange): Promise<{ edit: TableEdit; plan: Plan }> {
  const inverse = await inverseOf(context, change);
  const isAsItWas = inverse.after.length === change.edit.before.length;
  const ddl: Record<string, string> = {};
  const skip: string[] = [];
  for (const { key, object } of await downstreamOf(context.warehouse.catalog(), inverse.table)) {
    const { before, shield, after, action } = change.plan.objects.find(({ name }) => name === key) ?? {};
    const left = action === 'rewritten' ? after : (shield ?? before);
    if (before === undefined || queryForm(left ?? '') !== queryForm(object.text)) continue;
    if (action !== 'rewritten') skip.push(key);
    // An old star would take in columns that the table has gained, sensitive ones too.
    else if (isAsItWas || !hasStar(before)) ddl[key] = before;
  }
  const edit = { ...inverse, approval: { changeId: change.id, force: true, ddl, skip } };
  const plan = await planDownstream(context, edit, '');
  const stuck = plan.objects.filter(
    ({ name, action, shield }) =>
      action === 'needs_review' &&
      !shield &&
      !skip.includes(name) &&
      !plan.holds.some(({ subject }) => subject === name),
  );
  const refusals = stuck.map(({ name, reason = '' }) => blocker('cannot-roll-back', name, reason));
  return { edit, plan: { ...plan, holds: [...plan.holds, ...refusals] } };
}

/** Takes the columns that the change added out of the views again, as any rollback does. */
async function withdrawAdded(
  context: Context,
  change: StoredChange,
  restored: TableEdit,
  renew: Renew,
): Promise<Plan['objects']> {
  const isAdded = ({ name }: TypedName): boolean =>
    change.edit.after.some((column) => column.name === name) &&
    !change.edit.before.some((column) => column.name === name);
  if (!restored.after.some(isAdded)) return [];
  const before = restored.after.filter((column) => !isAdded(column));
  const edit = { ...restored, before, rebuilds: false, renamed: undefined, approval: undefined };
  const plan = await planRollback(context, { ...change, edit });
  const still = { ...edit, before: edit.after };
  return (await propagate(context, `${change.id}-withdraw`, still, plan, renew)).objects;
}

/** Undoes a change of `apply` that lost columns or values. An interrupted one is finished by running it again. */
export async function restore(context: Context, id: string, { force = false } = {}): Promise<StoredChange> {
  const { warehouse } = context;
  return withLease(context, (await getChange(warehouse, id)).table, async (lease) => {
    const renew = (): Promise<void> => renewLease(context, lease);
    const change = await getChange(warehouse, id);
    const { declared, undo } = change;
    if (!declared || change.status !== 'applied') throw new UsageError(`Change ${id} has been rolled back already.`);
    const { edit, plan } =
      declared.inverse && undo ? { edit: declared.inverse, plan: undo } : await planRestoring(context, change);
    if (plan.holds.length > 0 && !force && !undo) {
      throw new DriftlineError(
        `Change ${id} was not rolled back.\n${plan.holds.map(holdSentences).join('\n')}\nFix or drop those objects first, or leave them as they are with --force.`,
      );
    }
    const begun = { ...change, undo: plan, declared: { ...declared, inverse: edit } };
    await saveChange(warehouse, begun);

    const step = stepper(context, change, renew);
    const live = (await columnsNow(context, change.table)) ?? [];
    for (const { from, to } of edit.renamed ?? []) {
      if (!live.some(({ name }) => name === from)) continue;
      await step('rename back', `ALTER TABLE ${qualified(edit.table)} RENAME COLUMN ${quote(from)} TO ${quote(to)}`);
    }
    const notes: string[] = [];
    await step('restore', qualified(backupOf(change)), async () => {
      notes.push(...(await restoreValues(context, change, edit)));
    });
    // Journalled apart, since a star can have the same text on the way back as on the way there.
    const restored = await propagate(context, `${id}-restore`, edit, plan, renew);
    const withdrawn = (await withdrawAdded(context, change, edit, renew)).filter(
      ({ action }) => action !== 'unchanged',
    );
    const objects = restored.objects.map((object) => {
      const isOld = edit.approval?.ddl?.[object.name] !== undefined && object.action === 'rewritten';
      const own = isOld ? { ...object, engine: undefined, reason: 'It has its old definition back.' } : object;
      return withdrawn.find(({ name }) => name === object.name) ?? own;
    });
    const ended: StoredChange = {
      ...begun,
      undo: { ...restored, objects, hazards: [...notes, ...restored.hazards] },
      status: 'rolled_back',
      decidedAt: context.now().toISOString(),
    };
    await saveChange(warehouse, ended);
    return ended;
  });
}
