import type { ColumnType } from '../model/columns.ts';
import { quote } from '../model/object-names.ts';
import type { Cell, Dialect } from '../model/ports/warehouse.ts';
import { type LedgerTable, ledger, TABLES } from './tables.ts';

/** Times are ISO strings, and objects are stored as JSON text. */
type Value = string | number | boolean | object | undefined;
export type Values<Table extends LedgerTable> = { [Name in keyof (typeof TABLES)[Table]]?: Value };

const timeText = (iso: string): string => iso.replace('T', ' ').replace('Z', '');
const asTime = (dialect: Dialect, text: string): string => `CAST(${text} AS ${dialect.type({ kind: 'timestamp' })})`;

export function timeLiteral(dialect: Dialect, iso: string): string {
  return asTime(dialect, dialect.literal(timeText(iso)));
}

function constant(dialect: Dialect, type: ColumnType | undefined, value: Value): string {
  if (value === undefined) return 'NULL';
  if (typeof value === 'object') return dialect.literal(JSON.stringify(value));
  if (typeof value !== 'string') return String(value).toUpperCase();
  return type?.kind === 'timestamp' ? timeLiteral(dialect, value) : dialect.literal(value);
}

function pairs<Table extends LedgerTable>(dialect: Dialect, table: Table, values: Values<Table>): [string, string][] {
  const types: Record<string, ColumnType> = TABLES[table];
  return Object.entries<Value>(values).map(([name, value]) => [quote(name), constant(dialect, types[name], value)]);
}

function equalities(list: [string, string][]): string[] {
  return list.map(([name, value]) => `${name} = ${value}`);
}

/** `"A" = 'x' AND "B" = 1`, for a WHERE. */
export function matching<Table extends LedgerTable>(dialect: Dialect, table: Table, values: Values<Table>): string {
  const given = Object.fromEntries(Object.entries<Value>(values).filter(([, value]) => value !== undefined));
  return equalities(pairs(dialect, table, given as Values<Table>)).join(' AND ') || 'TRUE';
}

/** `"A" IN ('x', 'y')`, which is false for no values. */
export function among(dialect: Dialect, column: string, values: string[]): string {
  return values.length > 0 ? `${quote(column)} IN (${dialect.texts([...new Set(values)])})` : 'FALSE';
}

export function insertSql<Table extends LedgerTable>(dialect: Dialect, table: Table, rows: Values<Table>[]): string {
  const types: Record<string, ColumnType> = TABLES[table];
  const names = Object.keys(rows[0] ?? {});
  const into = `INSERT INTO ${ledger(table)} (${names.map(quote).join(', ')})`;
  const columns = names.map((name) => {
    const isTime = types[name]?.kind === 'timestamp';
    const values = rows.map((row) => (row as Record<string, Value>)[name]);
    const cells = values.map((value) =>
      constant(dialect, undefined, isTime && value ? timeText(String(value)) : value),
    );
    const typed = (cell: string): string => (isTime ? asTime(dialect, cell) : cell);
    return { name: quote(name), cells, typed, varies: cells.some((cell) => cell !== cells[0]) };
  });
  // Most of a batch's values are the same for all of its files, and are written once.
  const varying = columns.filter(({ varies }) => varies);
  const list = columns.map(({ name, cells, typed, varies }) => typed(varies ? name : (cells[0] as string))).join(', ');
  if (varying.length === 0) return `${into} VALUES ${rows.map(() => `(${list})`).join(', ')}`;
  const tuples = rows.map((_, at) => `(${varying.map(({ cells }) => cells[at]).join(', ')})`);
  return `${into} SELECT ${list}
FROM (VALUES ${tuples.join(', ')}) AS V (${varying.map(({ name }) => name).join(', ')})`;
}

export function updateSql<Table extends LedgerTable>(
  dialect: Dialect,
  table: Table,
  values: Values<Table>,
  where: string,
): string {
  return `UPDATE ${ledger(table)} SET ${equalities(pairs(dialect, table, values)).join(', ')} WHERE ${where}`;
}

/**
 * Writes the row with this key, over the old one if `when` (on `T`) allows.
 * Snowflake enforces no keys, but runs one MERGE at a time on a table, so two writers cannot both insert.
 */
export function upsertSql<Table extends LedgerTable>(
  dialect: Dialect,
  table: Table,
  row: { key: Values<Table>; values: Values<Table>; when?: string },
): string {
  const key = pairs(dialect, table, row.key);
  const values = pairs(dialect, table, row.values);
  const all = [...key, ...values];
  return `MERGE INTO ${ledger(table)} AS T
USING (SELECT ${key.map(([name, value]) => `${value} AS ${name}`).join(', ')}) AS S
ON ${key.map(([name]) => `T.${name} = S.${name}`).join(' AND ')}
WHEN MATCHED${row.when ? ` AND ${row.when}` : ''} THEN UPDATE SET ${equalities(values).join(', ')}
WHEN NOT MATCHED THEN INSERT (${all.map(([name]) => name).join(', ')}) VALUES (${all.map(([, value]) => value).join(', ')})`;
}

export function textOf(cell: Cell | undefined): string | undefined {
  return cell === null || cell === undefined ? undefined : String(cell);
}

export function jsonOf<Shape>(cell: Cell | undefined): Shape | undefined {
  return typeof cell === 'string' ? (JSON.parse(cell) as Shape) : undefined;
}

export function isoOf(cell: Cell | undefined): string {
  return new Date(`${String(cell).replace(' ', 'T')}Z`).toISOString();
}

export interface Page {
  limit?: number;
  offset?: number;
}

export function pageSql({ limit, offset = 0 }: Page): string {
  return limit === undefined ? '' : ` LIMIT ${Math.trunc(limit)} OFFSET ${Math.trunc(offset)}`;
}
