// What a load keeps of the rows that it replaces, so that it can be stepped back.
import { isOfVersion, keepReplacedSql, markUnitsSql, type Units } from '../../ledger/replaced.ts';
import type { TypedName } from '../../model/columns.ts';
import { qualified } from '../../model/object-names.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { CompareInputs } from '../inputs.ts';
import { byFileSql } from '../values/stage-columns.ts';
import { withErasedUnits } from './modes/erased.ts';
import { planRows } from './modes/index.ts';
import { inScope, listOf, type Movement, type RowPlan, remaining, withUnits } from './modes/plan.ts';

export function unitsOf({ warehouse, feed }: CompareInputs, { keys, slices }: Movement): Units {
  return { dialect: warehouse.dialect, target: feed.target, unit: [...keys, ...slices] };
}

/** SELECTs of `list`, for the rows that the plan clears. */
function cleared({ clears }: RowPlan, table: string, list: string): string[] {
  return clears.map(
    ({ rows, on }) => `SELECT ${list} FROM ${table} AS T ${rows ? `JOIN (${rows}) AS D ON` : 'WHERE'} ${on}`,
  );
}

/** It runs before the rows move. `stored` are the table's columns by then. */
export function replacedStatement(
  inputs: CompareInputs,
  movement: Movement,
  plan: RowPlan,
  stored: TypedName[],
): string {
  const { warehouse, feed, files, table } = inputs;
  const { unit: kind, keepsVersions } = strategyOf(feed);
  const units = unitsOf(inputs, movement);
  const target = qualified(feed.target);
  const isAmong = (columns: TypedName[], { name }: TypedName): boolean => columns.some((one) => one.name === name);
  // A column that is new has nothing to keep, and a GEOGRAPHY that someone else fills would not read back.
  const old = stored.filter((column) => isAmong(table?.columns ?? [], column));
  const kept =
    kind === 'slice'
      ? [...units.unit, ...old.filter(({ name }) => name === '_LOAD_ID')]
      : keepsVersions
        ? stored.filter(isOfVersion)
        : old.filter((column) => column.type.kind !== 'other' || isAmong(movement.outflow.columns, column));
  const read = [...kept, ...units.unit.filter((column) => !isAmong(kept, column))];
  const list = `${listOf(read, 'T')}, 0 AS "_BY"`;
  const acts = [plan.deletes, plan.updates?.when].filter(Boolean).map((when) => `(${when})`);
  const matched = `SELECT ${list} FROM ${remaining(plan, target)} AS T JOIN (${plan.rows}) AS S ON ${plan.match} WHERE ${acts.join(' OR ')}`;
  const rows = plan.replaced ?? [...cleared(plan, target, list), ...(plan.match ? [matched] : [])].join('\nUNION ALL ');
  const by = byFileSql(
    warehouse.dialect,
    files.map(({ id }) => warehouse.dialect.literal(id)),
    '"_BY"',
  );
  const distinct = kind === 'slice' ? 'DISTINCT ' : '';
  return keepReplacedSql(units, `SELECT ${distinct}${listOf(read)}, ${by} AS "_BY" FROM (${rows}) AS O`, kept);
}

/** Notes the units that the file has, and with `removed` those that it would remove, and moves no row. */
export function markStatement(inputs: CompareInputs, movement: Movement, removed: boolean): string {
  const { feed, state } = inputs;
  const units = unitsOf(inputs, movement);
  const target = qualified(feed.target);
  const list = listOf(units.unit, 'T');
  const own = `SELECT ${list} FROM (${withUnits(withErasedUnits(inputs, units.unit, movement.outflow.select), units.unit, movement.stated)}) AS T`;
  const others = feed.snapshot
    ? [`SELECT ${list} FROM ${inScope(movement, target)} AS T`]
    : cleared(planRows(inputs, movement, target), target, list);
  return markUnitsSql(units, [own, ...(removed ? others : [])].join('\nUNION ALL '), state.id);
}
