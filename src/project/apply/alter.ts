import { type StoredChange, saveChange } from '../../ledger/changes.ts';
import { journal } from '../../ledger/journal.ts';
import { backupOf } from '../../load/alter.ts';
import type { Context } from '../../model/context.ts';
import { messageOf, SqlError } from '../../model/errors.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { carryOut, columnsNow, differing, shield } from '../../propagate/index.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { clone } from '../clone.ts';
import { remodelled } from './difference.ts';
import type { Planned } from './plan.ts';
import { converted } from './questions.ts';
import { withScratch } from './shape.ts';

export type Renew = () => Promise<void>;
type Step = (name: string, ddl: string, work?: () => Promise<void>) => Promise<void>;

/** Runs each step of a change with the table's turn renewed, and journals it. Without `work`, the step is its DDL. */
export function stepper(context: Context, { id, table }: StoredChange, renew: Renew): Step {
  return async (step, ddl, work) => {
    await renew();
    try {
      await (work ? work() : context.warehouse.run(ddl));
    } catch (error) {
      await journal(context, id, [{ object: table, step, ddl, outcome: 'failed', error: messageOf(error) }]);
      throw error;
    }
    await journal(context, id, [{ object: table, step, ddl, outcome: 'done' }]);
  };
}

async function remodel({ warehouse }: Context, { change, difference, model, sides }: Planned): Promise<string[]> {
  const { table, after } = change.edit;
  const whole = change.declared?.fullRefresh === true;
  const modelled = whole ? sides.wanted.map(({ name }) => name) : remodelled(difference);
  const isNew = (name: string): boolean => difference.added.some((column) => column.name === name);
  // New columns all come in here, since they must keep their order.
  const columns = after.map(({ name, type }) => {
    const isRetyped = modelled.includes(name) && difference.retyped.some((column) => column.name === name);
    const value = isNew(name) ? undefined : isRetyped ? converted(quote(name), type) : quote(name);
    return { name, value, modelled: isNew(name) || modelled.includes(name) };
  });
  await withScratch(warehouse, table, model.creating, (scratch) =>
    warehouse.remodel(table, { model: scratch, columns, whole, from: (rows) => rows }),
  );
  return columns.filter((column) => column.modelled).map(({ name }) => name);
}

/** Each step follows from the live table, so a change that was interrupted is finished by planning it again. */
async function alterTable(context: Context, planned: Planned, step: Step): Promise<void> {
  const { warehouse } = context;
  const { change, difference, sides } = planned;
  const { table, before, rebuilds } = change.edit;
  const { renames, added, dropped, retyped, required, relaxed } = difference;
  const alter = `ALTER TABLE ${qualified(table)}`;
  if (rebuilds || change.holds.length > 0 || renames.length > 0) {
    const backup = backupOf(change);
    const hasMoved = differing(before, sides.live).length > 0 && (await warehouse.describe(backup));
    if (!hasMoved) await step('backup', qualified(backup), () => clone(warehouse, table, backup));
  }
  for (const { from, to } of renames) await step('rename', `${alter} RENAME COLUMN ${quote(from)} TO ${quote(to)}`);

  let done: string[] = [];
  if (rebuilds) {
    await step('rebuild', planned.model.text, async () => {
      done = await remodel(context, planned);
    });
  }
  const due = (names: string[]): string[] => names.filter((name) => !done.includes(name));
  for (const { text } of rebuilds ? [] : added) await step('add', `${alter} ADD COLUMN ${text}`);
  for (const { name, type } of retyped.filter(({ name }) => !done.includes(name)))
    await step('widen', name, () => warehouse.widen(table, { name, type }));
  for (const name of due(required)) await step('require', `${alter} ALTER COLUMN ${quote(name)} SET NOT NULL`);
  for (const name of due(relaxed)) await step('relax', `${alter} ALTER COLUMN ${quote(name)} DROP NOT NULL`);
  for (const name of rebuilds ? [] : dropped) await step('drop', `${alter} DROP COLUMN ${quote(name)}`);
  for (const { column, is, wanted } of sides.comments) {
    // A definition that came from the file has lost any comment that the file does not have.
    const isRedefined = column === undefined ? change.declared?.fullRefresh : done.includes(column);
    if (is === wanted && !(isRedefined && wanted)) continue;
    const subject = column === undefined ? `TABLE ${qualified(table)}` : `COLUMN ${qualified(table)}.${quote(column)}`;
    await step('comment', `COMMENT ON ${subject} IS ${stringLiteral(wanted)}`);
  }
}

/** Alters the table and then what is downstream. If the warehouse refuses, the change has failed and says why. */
export async function execute(context: Context, planned: Planned, renew: Renew): Promise<StoredChange> {
  const { warehouse } = context;
  const { change } = planned;
  const marked = (begun: boolean): StoredChange => ({
    ...change,
    declared: change.declared && { ...change.declared, begun },
  });
  await saveChange(warehouse, marked(true));
  try {
    await shield(context, change.id, change.edit, change.plan, renew);
    await alterTable(context, planned, stepper(context, change, renew));
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const isPartial = differing(change.edit.before, (await columnsNow(context, change.table)) ?? []).length > 0;
    const state = isPartial ? 'It is partly applied' : 'Its columns are as they were';
    const reason = `${error.message.replace(/\.$/, '')}. ${state}. Fix the cause, and run driftline apply again.`;
    const failed: StoredChange = { ...marked(isPartial), status: 'failed', reason };
    await saveChange(warehouse, failed);
    return failed;
  }
  return carryOut(context, marked(false), renew);
}
