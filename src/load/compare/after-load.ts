import type { Judged } from '../../checks/data/judged.ts';
import { FILE_ROW, FROM_FILE, TURN, UNIT } from '../../checks/data/judged.ts';
import { keyDigest, steppedBack } from '../../ledger/replaced.ts';
import type { ColumnType, TypedName } from '../../model/columns.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { strategyOf } from '../../model/strategy.ts';
import { FILE } from '../commit/modes/batch-keys.ts';
import { currentRows } from '../commit/modes/history.ts';
import { planRows } from '../commit/modes/index.ts';
import { isFound, type Movement, remaining } from '../commit/modes/plan.ts';
import { unitsOf } from '../commit/replaced.ts';
import { insertedValues, updatedValues } from '../commit/rows.ts';
import type { CompareInputs } from '../inputs.ts';
import { cases } from '../values/text-sql.ts';
import { type PlannedEdit, retypes } from './table-edit.ts';

function cast({ warehouse }: CompareInputs, value: string, type: ColumnType): string {
  return type.kind === 'other' ? value : `CAST(${value} AS ${warehouse.dialect.type(type)})`;
}

function list(columns: TypedName[], value: (column: TypedName) => string): string {
  return columns.map((column) => `${value(column)} AS ${quote(column.name)}`).join(', ');
}

/** The rows that the file meets: for a late one, those that were there before the newer files. */
function rowsMet(inputs: CompareInputs, movement?: Movement): string {
  const { feed, table, late, state } = inputs;
  if (late !== 'placed' || !movement || !table) return qualified(feed.target);
  const units = unitsOf(inputs, movement);
  const stored = table.columns.filter(({ name }) => units.unit.some((column) => column.name === name));
  return stored.length < units.unit.length
    ? qualified(feed.target)
    : `(${steppedBack({ ...units, unit: stored }, strategyOf(feed), table.columns, state)}) AS B`;
}

/** The target as it would be once the table is edited, before any row moves. */
export function asEdited(inputs: CompareInputs, { edit, conversions }: PlannedEdit, movement?: Movement): string {
  const present = new Set(edit.before.map(({ name }) => name));
  const retyped = new Set(retypes(edit).map(({ name }) => name));
  const value = ({ name, type }: TypedName): string => {
    if (!present.has(name)) return cast(inputs, 'NULL', type);
    const converted = conversions.find(({ column }) => column === name)?.value ?? quote(name);
    return retyped.has(name) ? cast(inputs, converted, type) : converted;
  };
  const from = inputs.table ? rowsMet(inputs, movement) : '(SELECT 1 AS ONE) AS N WHERE FALSE';
  return `(SELECT ${list(edit.after, value)} FROM ${from})`;
}

/** Every row that the target has at some time during a batch. If these pass a test, it would after each file. */
export function duringBatch(inputs: CompareInputs, movement: Movement, planned: PlannedEdit): Judged {
  const { feed, warehouse } = inputs;
  const { keys, slices } = movement;
  const edited = asEdited(inputs, planned, movement);
  const { rows, inserts, passing } = planRows(inputs, movement, edited);
  const parts = passing ? [{ ...passing, when: 'TRUE' }] : inserts.map((insert) => ({ ...insert, rows }));
  const unit = [...keys, ...slices];
  const marks = (alias: string, isSent: boolean, turn: string): string =>
    [
      `${String(isSent).toUpperCase()} AS ${quote(FROM_FILE.name)}`,
      `CAST(NULL AS INTEGER) AS ${quote(FILE_ROW.name)}`,
      `${unit.length > 0 ? keyDigest(warehouse.dialect, unit, alias) : "''"} AS ${quote(UNIT.name)}`,
      `${turn} AS ${quote(TURN.name)}`,
    ].join(', ');
  return {
    ...afterLoad(inputs, movement, planned),
    isOverTime: true,
    select(wanted) {
      const stored = strategyOf(feed).keepsVersions ? currentRows(edited) : edited;
      const own = (value: (column: TypedName) => string): string =>
        wanted.length > 0 ? `${list(wanted, value)}, ` : '';
      const sent = parts.map((part) => {
        const given = new Map(insertedValues(inputs, movement, part.more));
        const turn = marks('S', true, keys.length > 0 ? 'S."_SOURCE_ROW"' : FILE);
        return `SELECT ${own(({ name, type }) => cast(inputs, given.get(name) ?? 'NULL', type))}${turn} FROM (${part.rows}) AS S WHERE ${part.when}`;
      });
      const old = `SELECT ${own(({ name }) => quote(name))}${marks('T', false, '-1')} FROM ${stored} AS T`;
      return [old, ...sent].join('\nUNION ALL ');
    },
  };
}

/** The target as it would be once the file's rows have moved too. Of a history, by default only the current rows. */
export function afterLoad(inputs: CompareInputs, movement: Movement, planned: PlannedEdit, versions?: 'all'): Judged {
  const { feed, table } = inputs;
  const { edit } = planned;
  const edited = asEdited(inputs, planned, movement);
  const plan = planRows(inputs, movement, edited);
  const old = remaining(plan, edited);
  const marks: [string, string][] = [
    [FROM_FILE.name, 'TRUE'],
    [FILE_ROW.name, movement.outflow.numbered ? 'S."_SOURCE_ROW"' : 'NULL'],
  ];
  const inserts = plan.inserts.map(({ when, more }) => ({
    when,
    given: new Map([...insertedValues(inputs, movement, more), ...marks]),
  }));
  const updated = new Map([...updatedValues(inputs, movement, plan), ...(plan.updates?.credits ? marks : [])]);
  const isMatched = (when: string): string => `(${isFound(movement.keys, 'S')} AND ${when})`;
  const on = plan.match ? ` ON ${plan.match}` : '';

  function staying(columns: TypedName[]): string {
    const value = ({ name, type }: TypedName): string => {
      const kept = name === FROM_FILE.name ? 'FALSE' : name === FILE_ROW.name ? 'NULL' : `T.${quote(name)}`;
      const update = updated.get(name);
      return cast(inputs, cases(plan.updates && update ? [[isMatched(plan.updates.when), update]] : [], kept), type);
    };
    return `SELECT ${list(columns, value)} FROM ${old} AS T${on && ` LEFT JOIN (${plan.rows}) AS S${on}`}
${plan.deletes ? `WHERE NOT ${isMatched(plan.deletes)}` : ''}`;
  }

  function arriving(columns: TypedName[]): string {
    const value = ({ name, type }: TypedName): string =>
      cases(inserts.map(({ when, given }) => [when, cast(inputs, given.get(name) ?? 'NULL', type)]));
    const isNew = `NOT (${isFound(movement.keys, 'T')}) AND (${inserts.map(({ when }) => when).join(' OR ')})`;
    return `SELECT ${list(columns, value)} FROM (${plan.rows}) AS S${on && ` LEFT JOIN ${old} AS T${on} WHERE ${isNew}`}`;
  }

  return {
    table: feed.target,
    columns: edit.after,
    present: edit.before.map(({ name }) => name),
    defaulted: (table?.columns ?? [])
      .filter(({ name, hasDefault }) => hasDefault && !inserts[0]?.given.has(name))
      .map(({ name }) => name),
    select(wanted) {
      const columns = [...wanted, FROM_FILE, FILE_ROW];
      if (versions || !strategyOf(feed).keepsVersions) return `${staying(columns)} UNION ALL ${arriving(columns)}`;
      const all = [...edit.after, FROM_FILE, FILE_ROW];
      return `SELECT ${list(columns, ({ name }) => quote(name))} FROM ${currentRows(`(${staying(all)} UNION ALL ${arriving(all)})`)} AS C`;
    },
  };
}
