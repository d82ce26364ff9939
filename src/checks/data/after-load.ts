import { assignments, type Movement, mergeParts } from '../../load/commit/rows.ts';
import type { Scene } from '../../load/compare/scene.ts';
import { type PlannedEdit, retypes } from '../../load/compare/table-edit.ts';
import { cases } from '../../load/values/text-sql.ts';
import type { ColumnType, TypedName } from '../../schema/types.ts';
import { type ObjectName, qualified, quote } from '../../warehouse/names.ts';

/** Whether the file wrote a row, and the row's number there. */
export const FROM_FILE: TypedName = { name: '_DRIFTLINE_FROM_FILE', type: { kind: 'boolean' } };
export const FILE_ROW: TypedName = { name: '_DRIFTLINE_FILE_ROW', type: { kind: 'integer', digits: 18 } };

/** The rows that data tests judge. */
export interface Judged {
  table: ObjectName;
  columns: TypedName[];
  /** Those of the columns that the table has today, which are all that its views know of. */
  present: string[];
  /** Columns that the warehouse will fill in the file's rows, with values that cannot be known yet. */
  defaulted: string[];
  /** A SELECT for `query`, of these columns, `FROM_FILE` and `FILE_ROW`. */
  select(columns: TypedName[]): string;
}

/** The target as it would be once the table is edited and the file's rows have moved. */
export function afterLoad(scene: Scene, movement: Movement, { edit, conversions }: PlannedEdit): Judged {
  const { warehouse, feed, table, state } = scene;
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
  const given = new Map([...assignments(scene, outflow), ...marks]);
  const newValue = ({ name, type }: TypedName): string => cast(given.get(name) ?? 'NULL', type);

  function merged(columns: TypedName[]): string {
    const all = [...edit.after, FROM_FILE, FILE_ROW];
    const old = `(SELECT ${list(all, oldValue)} ${staying || 'FROM (SELECT 1 AS ONE) AS N WHERE FALSE'})`;
    const { source, updates } = mergeParts(scene, movement, `${old} AS K`);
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

/** A table as it stands. */
export function asItIs(table: ObjectName, columns: TypedName[]): Judged {
  const marks = [`FALSE AS ${quote(FROM_FILE.name)}`, `CAST(NULL AS INTEGER) AS ${quote(FILE_ROW.name)}`];
  return {
    table,
    columns,
    present: columns.map(({ name }) => name),
    defaulted: [],
    select: (wanted) =>
      `SELECT ${[...wanted.map(({ name }) => quote(name)), ...marks].join(', ')} FROM ${qualified(table)}`,
  };
}
