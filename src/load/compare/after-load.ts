import type { Judged } from '../../checks/data/judged.ts';
import { FILE_ROW, FROM_FILE } from '../../checks/data/judged.ts';
import type { ColumnType, TypedName } from '../../model/columns.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { assignments, type Movement, mergeParts } from '../commit/rows.ts';
import { cases } from '../values/text-sql.ts';
import type { CompareInputs } from './inputs.ts';
import { type PlannedEdit, retypes } from './table-edit.ts';

/** The target as it would be once the table is edited and the file's rows have moved. */
export function afterLoad(inputs: CompareInputs, movement: Movement, { edit, conversions }: PlannedEdit): Judged {
  const { warehouse, feed, table, state } = inputs;
  const { dialect } = warehouse;
  const { outflow, keys } = movement;
  const cast = (value: string, type: ColumnType): string =>
    type.kind === 'other' ? value : `CAST(${value} AS ${dialect.type(type)})`;
  const list = (columns: TypedName[], value: (column: TypedName) => string): string =>
    columns.map((column) => `${value(column)} AS ${quote(column.name)}`).join(', ');

  const present = edit.before.map(({ name }) => name);
  const retyped = retypes(edit).map(({ name }) => name);
  const oldValue = ({ name, type }: TypedName): string => {
    if (name === FROM_FILE.name) return 'FALSE';
    if (!present.includes(name)) return cast('NULL', type);
    const value = conversions.find(({ column }) => column === name)?.value ?? quote(name);
    return retyped.includes(name) ? cast(value, type) : value;
  };
  const overwritten = `WHERE "_SOURCE_FILE" IS DISTINCT FROM ${dialect.literal(state.file)}`;
  const staying = table ? `FROM ${qualified(feed.target)} ${feed.onOverwrite === 'replace' ? overwritten : ''}` : '';

  const marks: [string, string][] = [
    [FROM_FILE.name, 'TRUE'],
    [FILE_ROW.name, outflow.numbered ? 'S."_SOURCE_ROW"' : 'NULL'],
  ];
  const given = new Map([...assignments(inputs, outflow), ...marks]);
  const newValue = ({ name, type }: TypedName): string => cast(given.get(name) ?? 'NULL', type);

  function merged(columns: TypedName[]): string {
    const all = [...edit.after, FROM_FILE, FILE_ROW];
    const old = `(SELECT ${list(all, oldValue)} ${staying || 'FROM (SELECT 1 AS ONE) AS N WHERE FALSE'})`;
    const { source, updates } = mergeParts(inputs, movement, `${old} AS K`);
    const updated = new Set((updates.length > 0 ? [...updates, ...marks] : []).map(([name]) => name));
    // A key is never NULL in the file's rows, and the mark is never NULL in the table's.
    const [inFile, isNew] = [`S.${quote(keys[0] ?? '')} IS NOT NULL`, `T.${quote(FROM_FILE.name)} IS NULL`];
    const value = (column: TypedName): string =>
      cases([[updated.has(column.name) ? inFile : isNew, newValue(column)]], `T.${quote(column.name)}`);
    const same = keys.map((key) => `T.${quote(key)} = S.${quote(key)}`).join(' AND ');
    return `SELECT ${list(columns, value)} FROM ${old} AS T FULL JOIN (${source}) AS S ON ${same}`;
  }

  return {
    table: feed.target,
    columns: edit.after,
    present,
    defaulted: (table?.columns ?? [])
      .filter(({ name, hasDefault }) => hasDefault && !given.has(name))
      .map(({ name }) => name),
    select(wanted) {
      const columns = [...wanted, FROM_FILE, FILE_ROW];
      if (feed.mode === 'merge') return merged(columns);
      const arriving = `SELECT ${list(columns, newValue)} FROM (${outflow.select}) AS S`;
      if (!table || feed.mode === 'replace') return arriving;
      return `SELECT ${list(columns, oldValue)} ${staying} UNION ALL ${arriving}`;
    },
  };
}
