import { type DeclaredChange, OPEN, type StoredChange, transition } from '../../ledger/changes.ts';
import type { Lease } from '../../ledger/lease.ts';
import { backupOf, beginChange, type TableStep } from '../../load/alter.ts';
import { clone } from '../../load/clone.ts';
import type { Context } from '../../model/context.ts';
import { SqlError } from '../../model/errors.ts';
import { type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Remodelling } from '../../model/ports/warehouse.ts';
import { carryOut, columnsNow, differing } from '../../propagate/index.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { remodelled } from './difference.ts';
import type { Planned } from './plan.ts';
import { converted } from './questions.ts';
import { withScratch } from './shape.ts';

/** The columns that a rebuild gives the file's definitions, with the values of all. */
function remodelling({ change, difference, sides }: Planned): Remodelling['columns'] {
  const modelled = change.declared.fullRefresh ? sides.wanted.map(({ name }) => name) : remodelled(difference);
  const isNew = (name: string): boolean => difference.added.some((column) => column.name === name);
  // New columns all come in here, since they must keep their order.
  return change.edit.after.map(({ name, type }) => {
    const retyped = modelled.includes(name) && difference.retyped.find((column) => column.name === name);
    const value = isNew(name) ? undefined : retyped ? converted(quote(name), retyped.from, type) : quote(name);
    return { name, value, modelled: isNew(name) || modelled.includes(name) };
  });
}

/** The steps follow from the live table, so a change that was interrupted is finished by planning it again. */
async function stepsOf({ warehouse }: Context, planned: Planned): Promise<TableStep[]> {
  const { change, difference, sides, model } = planned;
  const { table, before, rebuilds } = change.edit;
  const { renames, added, dropped, retyped, required, relaxed } = difference;
  const whole = change.declared.fullRefresh === true;
  const steps: TableStep[] = [];
  const alter = (name: string, how: string): number =>
    steps.push({ name, ddl: `ALTER TABLE ${qualified(table)} ${how}` });
  if (rebuilds || change.holds.length > 0 || renames.length > 0) {
    const backup = backupOf(change);
    const hasMoved = differing(before, sides.live).length > 0 && (await warehouse.describe(backup));
    if (!hasMoved) steps.push({ name: 'backup', ddl: qualified(backup), run: () => clone(warehouse, table, backup) });
  }
  for (const { from, to } of renames) alter('rename', `RENAME COLUMN ${quote(from)} TO ${quote(to)}`);

  const columns = rebuilds ? remodelling(planned) : [];
  const remodel = (scratch: ObjectName): Promise<void> =>
    warehouse.remodel(table, { model: scratch, columns, whole, from: (rows) => rows });
  if (rebuilds)
    steps.push({ name: 'rebuild', ddl: model.text, run: () => withScratch(warehouse, table, model.creating, remodel) });
  const isDue = (name: string): boolean => !columns.some((column) => column.name === name && column.modelled);
  for (const { text } of rebuilds ? [] : added) alter('add', `ADD COLUMN ${text}`);
  for (const { name, type } of retyped.filter((column) => isDue(column.name)))
    steps.push({ name: 'widen', ddl: name, run: () => warehouse.widen(table, { name, type }) });
  for (const name of required.filter(isDue)) alter('require', `ALTER COLUMN ${quote(name)} SET NOT NULL`);
  for (const name of relaxed.filter(isDue)) alter('relax', `ALTER COLUMN ${quote(name)} DROP NOT NULL`);
  for (const name of rebuilds ? [] : dropped) alter('drop', `DROP COLUMN ${quote(name)}`);
  for (const { column, is, wanted } of sides.comments) {
    // A definition that came from the file has lost any comment that the file does not have.
    const isRedefined = column === undefined ? whole : !isDue(column);
    if (is === wanted && !(isRedefined && wanted)) continue;
    const subject = column === undefined ? `TABLE ${qualified(table)}` : `COLUMN ${qualified(table)}.${quote(column)}`;
    steps.push({ name: 'comment', ddl: `COMMENT ON ${subject} IS ${stringLiteral(wanted)}` });
  }
  return steps;
}

/** Alters the table and then what is downstream. If the warehouse refuses, the change has failed and says why. */
export async function execute(context: Context, lease: Lease, planned: Planned): Promise<StoredChange> {
  const { warehouse } = context;
  const { change } = planned;
  const marked = (begun: boolean): DeclaredChange => ({
    ...change,
    declared: { ...change.declared, begun },
  });
  await transition(warehouse, lease, OPEN, marked(true));
  try {
    await beginChange(context, lease, change, await stepsOf(context, planned));
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const isPartial = differing(change.edit.before, (await columnsNow(context, change.table)) ?? []).length > 0;
    const state = isPartial ? 'It is partly applied' : 'Its columns are as they were';
    const reason = `${error.message.replace(/\.$/, '')}. ${state}. Fix the cause, and run driftline apply again.`;
    return transition(warehouse, lease, ['pending'], { ...marked(isPartial), status: 'failed', reason });
  }
  return carryOut(context, lease, marked(false));
}
