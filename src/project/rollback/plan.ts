// A rollback is planned whole here. Nothing in this file writes.

import { feedNamed } from '../../feeds/feed-of.ts';
import type { StoredChange, Undo } from '../../ledger/changes.ts';
import { feedsOf } from '../../ledger/feeds.ts';
import { backupOf } from '../../load/alter.ts';
import { suggestedPairs } from '../../load/compare/renames.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError, UsageError } from '../../model/errors.ts';
import { blocker } from '../../model/hold.ts';
import { displayName } from '../../model/object-names.ts';
import type { Plan } from '../../model/plan.ts';
import type { TableEdit } from '../../model/records.ts';
import { isPathOf } from '../../model/repair.ts';
import { columnsNow, differing, planDownstream, planRollback, queryForm } from '../../propagate/index.ts';
import { resolveName, settingsByName } from '../../schema/match.ts';
import { downstreamOf } from '../../sql/lineage.ts';
import { changeStatus } from '../../wording/records.ts';
import { hasStar } from '../apply/plan.ts';
import { holds } from '../diff.ts';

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
function needsRestoring(change: StoredChange): boolean {
  if (change.origin !== 'declared') return false;
  const { declared, edit } = change;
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
async function planRestoring(context: Context, change: StoredChange): Promise<{ edit: TableEdit; plan: Plan }> {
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

/**
 * Takes the columns that a change of `apply` added out of the views, as any rollback does, for a table that has
 * `columns`. Nothing, if it added none.
 */
export async function planWithdrawal(
  context: Context,
  change: StoredChange,
  columns: TypedName[],
): Promise<Plan | undefined> {
  const { table, before, after, renamed = [] } = change.edit;
  const has = (some: TypedName[], name: string): boolean => some.some((column) => column.name === name);
  const old = columns.filter(
    ({ name }) => !has(after, name) || has(before, name) || renamed.some(({ to }) => to === name),
  );
  if (old.length === columns.length) return undefined;
  return planRollback(context, {
    ...change,
    edit: { table, before: old, after: columns, missing: [], rebuilds: false },
  });
}

/** The change's renames that are still aliases. */
export async function renamesInForce({ warehouse, config }: Context, change: StoredChange): Promise<Undo['parted']> {
  const { feed, table, drift } = change;
  const columns = feed === undefined ? [] : ((await feedsOf(warehouse, table)).get(feed)?.memory.columns ?? []);
  const parted = suggestedPairs(drift).filter(({ from, to }) =>
    columns.some(({ name, aliases }) => name === from && resolveName(to, aliases)),
  );
  if (feed === undefined || parted.length === 0) return undefined;
  const names = columns.map(({ name }) => name);
  const declared = settingsByName(feedNamed(config, feed).columns, names);
  const written = parted.find(({ from, to }) => resolveName(to, declared.get(from)?.aliases ?? []));
  if (!written) return parted;
  throw new UsageError(`driftline.yml also has ${written.to} as an alias of ${written.from}. Take it out there first.`);
}

/** The repairs that the change made, and that still stand. */
export async function repairsInForce(
  { warehouse, config }: Context,
  { id, feed, table }: StoredChange,
): Promise<Undo['repairs']> {
  const memory = feed === undefined ? undefined : (await feedsOf(warehouse, table)).get(feed)?.memory;
  const repairs = memory?.repairs?.filter(({ change, undone }) => change === id && !undone) ?? [];
  if (feed === undefined || repairs.length === 0) return undefined;
  const declared = settingsByName(feedNamed(config, feed).columns, memory?.columns.map(({ name }) => name) ?? []);
  const written = repairs.find(({ column, from }) =>
    declared.get(column)?.repairs?.some((one) => isPathOf(one.from, from)),
  );
  if (!written) return repairs;
  throw new UsageError(`driftline.yml also has the repair of ${written.column}. Take it out there first.`);
}

/** The plan of a rollback that has begun, or else a new one. Its `holds` name the objects that cannot follow. */
export async function planUndo(context: Context, change: StoredChange): Promise<Undo> {
  const { id, status, unfinished, undo } = change;
  if (status !== 'applied') {
    const mend = status === 'pending' ? ` To decline it, run: driftline reject ${id}` : '';
    throw new UsageError(
      `Change ${id} is ${changeStatus(change)}, and only an applied change can be rolled back.${mend}`,
    );
  }
  if (undo) return undo;
  if (unfinished) throw new UsageError(`${id} is partly applied. Finish it first with: driftline approve ${id}`);
  if (!needsRestoring(change)) {
    const parted = await renamesInForce(context, change);
    const repairs = await repairsInForce(context, change);
    return {
      ...(await planRollback(context, change)),
      parted,
      repairs,
      left: parted || repairs ? ['withdraw', 'split'] : ['withdraw'],
    };
  }
  const { edit, plan } = await planRestoring(context, change);
  // The change's own objects get their old text. A newer one may have come to need a column that it added.
  const isNewer = (name?: string): boolean =>
    !change.plan.objects.some((object) => object.name === name) && !plan.holds.some(({ subject }) => subject === name);
  const newer = (await planWithdrawal(context, change, edit.before))?.holds.filter(({ subject }) => isNewer(subject));
  return { ...plan, holds: [...plan.holds, ...(newer ?? [])], inverse: edit, left: ['restore', 'follow', 'withdraw'] };
}
