import { randomUUID } from 'node:crypto';
import { type ColumnType, type TypedName, typeLabel } from '../../model/columns.ts';
import { SqlError } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Conversion } from '../../model/ports/warehouse.ts';
import { literal, nativeType } from './dialect.ts';
import { SIDECAR } from './engine.ts';
import { localName, type Objects, type Stored, type StoredColumn } from './objects.ts';

/** DuckDB has no text lengths. */
function limitOf({ name, type }: StoredColumn): string | undefined {
  if (type.kind !== 'text' || type.length === undefined) return undefined;
  const fault = `error('''' || ${quote(name)} || ${literal(`' is too long for ${name}, which is ${typeLabel(type)}.`)})`;
  return `CHECK (CASE WHEN length(${quote(name)}) > ${type.length} THEN ${fault} ELSE true END)`;
}

/** DECIMAL(18,0) is stored as a BIGINT is, and refuses a 19th digit. */
const storageOf = (type: ColumnType): string =>
  type.kind === 'integer' ? `DECIMAL(${type.digits},0)` : nativeType(type);

function columnSql(column: StoredColumn): string {
  const fill = column.identity ? `nextval('${column.identity.sequence}')` : column.fill?.sql;
  return [
    quote(column.name),
    storageOf(column.type),
    fill && `DEFAULT (${fill})`,
    !column.nullable && 'NOT NULL',
    limitOf(column),
  ]
    .filter(Boolean)
    .join(' ');
}

export function countingSql({ start, step }: { start: number; step: number }): string {
  return `START ${start} INCREMENT ${step} MINVALUE ${-(2n ** 62n)} MAXVALUE ${2n ** 62n}`;
}

export function newSequence(): string {
  return `${SIDECAR}.S${randomUUID().replaceAll('-', '')}`;
}

/** Puts `table` in place of any table of its name, holding the rows of the SELECT `rows`, which may read the old one. */
export async function writeTable(objects: Objects, table: Stored, rows?: string): Promise<void> {
  const { engine } = objects;
  const checks = (table.checks ?? []).map(({ sql }) => `CHECK (${sql})`);
  const body = [...table.columns.map(columnSql), ...checks].join(', ');
  await objects.save(table);
  for (const { identity } of table.columns) {
    if (!identity) continue;
    await engine.run(`CREATE SEQUENCE IF NOT EXISTS ${identity.sequence} ${countingSql(identity)}`);
  }
  if (rows === undefined) {
    await engine.run(`CREATE OR REPLACE TABLE ${qualified(table.name)} (${body})`);
    return;
  }
  const draft = qualified({ ...table.name, name: `${table.name.name} (new)` });
  await engine.run(`CREATE TABLE ${draft} (${body})`);
  await engine.run(`INSERT INTO ${draft} ${rows}`);
  await engine.run(
    `DROP TABLE IF EXISTS ${qualified(table.name)}; ALTER TABLE ${draft} RENAME TO ${quote(table.name.name)}`,
  );
}

export async function tableNamed(objects: Objects, name: ObjectName): Promise<Stored> {
  const table = await objects.get(name);
  if (table.kind !== 'table') throw new SqlError(`${displayName(name)} is a ${table.kind}, not a table.`);
  return table;
}

export function columnNamed(table: Stored, name: string): StoredColumn {
  const column = table.columns.find((candidate) => candidate.name === name);
  if (!column) throw new SqlError(`invalid identifier '${name}': ${displayName(table.name)} has no such column.`);
  return column;
}

export function withColumn(table: Stored, name: string, change: Partial<StoredColumn>): Stored {
  const old = columnNamed(table, name);
  return { ...table, columns: table.columns.map((column) => (column === old ? { ...old, ...change } : column)) };
}

const fractionOf = (type: ColumnType): number | undefined => ('fraction' in type ? type.fraction : undefined);
const sameType = (a: ColumnType, b: ColumnType): boolean =>
  typeLabel(a) === typeLabel(b) && fractionOf(a) === fractionOf(b);

const nullableColumn = ({ name, type }: TypedName): StoredColumn => ({ name, type, nullable: true });

export async function createTable(objects: Objects, name: ObjectName, columns: TypedName[]): Promise<void> {
  await objects.engine.run(`CREATE SCHEMA IF NOT EXISTS ${quote(name.schema)}`);
  await writeTable(objects, { name: localName(name), kind: 'table', columns: columns.map(nullableColumn) });
}

export async function addColumns(objects: Objects, name: ObjectName, columns: TypedName[]): Promise<void> {
  const table = await tableNamed(objects, name);
  const present = new Set(table.columns.map((column) => column.name));
  const added = columns.filter((column) => !present.has(column.name)).map(nullableColumn);
  if (added.length === 0) return;
  const wider = { ...table, columns: [...table.columns, ...added] };
  // DuckDB cannot add a column with a check.
  if (added.some(limitOf)) {
    await writeTable(objects, wider, `SELECT *${', NULL'.repeat(added.length)} FROM ${qualified(table.name)}`);
    return;
  }
  for (const { name, type } of added) {
    await objects.engine.run(`ALTER TABLE ${qualified(table.name)} ADD COLUMN ${quote(name)} ${storageOf(type)}`);
  }
  await objects.save(wider);
}

/** Snowflake changes in place only a text's length, upwards, and a number's digits. */
export async function resize(objects: Objects, name: ObjectName, column: TypedName): Promise<void> {
  const table = await tableNamed(objects, name);
  const [from, to] = [columnNamed(table, column.name).type, column.type];
  if (sameType(from, to)) return;
  const allowed =
    (from.kind === 'text' && to.kind === 'text' && (to.length ?? Infinity) >= (from.length ?? Infinity)) ||
    (from.kind === 'integer' && to.kind === 'integer') ||
    (from.kind === 'decimal' && to.kind === 'decimal' && from.scale === to.scale);
  if (!allowed)
    throw new SqlError(`cannot change column ${column.name} from type ${typeLabel(from)} to ${typeLabel(to)}.`);
  await writeTable(objects, withColumn(table, column.name, { type: to }), `FROM ${qualified(table.name)}`);
}

export async function rebuild(
  objects: Objects,
  name: ObjectName,
  conversions: Conversion[],
  backup: ObjectName,
): Promise<void> {
  const table = await tableNamed(objects, name);
  const due = conversions.filter(({ column, type }) => !sameType(columnNamed(table, column).type, type));
  if (due.length === 0) return;
  const source = qualified(table.name);
  await objects.engine.run(`CREATE SCHEMA IF NOT EXISTS ${quote(backup.schema)}`);
  await writeTable(objects, { ...table, name: localName(backup), streams: undefined }, `FROM ${source}`);
  const rebuilt = due.reduce((draft, { column, type }) => withColumn(draft, column, { type }), table);
  const values = table.columns.map(({ name }) => due.find(({ column }) => column === name)?.value ?? quote(name));
  await writeTable(objects, rebuilt, `SELECT ${values.join(', ')} FROM ${source}`);
}
