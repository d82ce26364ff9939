import type { Column, ColumnType } from '../model/columns.ts';
import { SqlError, UsageError } from '../model/errors.ts';
import { displayName, HOME_SCHEMA, type ObjectName, OWN_SCHEMA, parseName, quote } from '../model/object-names.ts';
import type { Cell, Warehouse } from '../model/ports/warehouse.ts';
import { inProduction, PREVIEW_MARK } from '../model/previews.ts';
import { stringLiteral } from '../sql/literals.ts';
import { typeOf } from '../sql/types.ts';

export interface Listed {
  kind: 'table' | 'view';
  columns: Pick<Column, 'name' | 'type' | 'nullable'>[];
  comment?: string;
}

/** The tables and views of a schema or a database, by their names within it. */
export interface Inventory {
  level: 'schema' | 'database';
  objects: Map<string, Listed>;
}

const PART = '(?:"(?:[^"]|"")+"|[A-Za-z_][\\w$]*)';
const FAMILIES: Record<string, string> = { NUMBER: 'FIXED', FLOAT: 'REAL' };

function typeIn([family, length, precision, scale, fraction]: Cell[]): ColumnType {
  const number = (cell: Cell | undefined): number | undefined =>
    cell === null || cell === undefined ? undefined : Number(cell);
  return typeOf({
    type: FAMILIES[String(family)] ?? String(family),
    length: number(length),
    precision: number(precision),
    scale: number(String(family).startsWith('TIME') ? fraction : scale),
  });
}

export async function objectsIn(warehouse: Warehouse, database: string, schema?: string): Promise<Map<string, Listed>> {
  const views = `${quote(database)}.INFORMATION_SCHEMA`;
  const where = schema === undefined ? `NOT IN ('INFORMATION_SCHEMA', '${OWN_SCHEMA}')` : `= ${stringLiteral(schema)}`;
  const { rows } = await warehouse.run(`SELECT T.TABLE_SCHEMA, T.TABLE_NAME, T.TABLE_TYPE, T.COMMENT, C.COLUMN_NAME,
  C.IS_NULLABLE, C.DATA_TYPE, C.CHARACTER_MAXIMUM_LENGTH, C.NUMERIC_PRECISION, C.NUMERIC_SCALE, C.DATETIME_PRECISION
FROM ${views}.TABLES AS T LEFT JOIN ${views}.COLUMNS AS C ON C.TABLE_SCHEMA = T.TABLE_SCHEMA AND C.TABLE_NAME = T.TABLE_NAME
WHERE T.TABLE_SCHEMA ${where} ORDER BY 1, 2, C.ORDINAL_POSITION`);
  const objects = new Map<string, Listed>();
  for (const [home, name, kind, comment, column, nullable, ...type] of rows) {
    const key = displayName({ schema: schema === undefined ? String(home) : HOME_SCHEMA, name: String(name) });
    const object = objects.get(key) ?? { kind: String(kind).includes('VIEW') ? 'view' : 'table', columns: [] };
    if (comment) object.comment = String(comment);
    if (column !== null)
      object.columns.push({ name: String(column), nullable: nullable === 'YES', type: typeIn(type) });
    objects.set(key, object);
  }
  return objects;
}

/** Within one schema, names have no schema of their own, so only a preview's mark is left out. */
function withoutPreviews(objects: Map<string, Listed>): Map<string, Listed> {
  objects.delete(PREVIEW_MARK);
  const kept = new Set(inProduction([...objects.keys()].map(parseName)).map(displayName));
  return new Map([...objects].filter(([key]) => kept.has(key)));
}

export async function schemasIn(warehouse: Warehouse, database: string): Promise<string[] | undefined> {
  try {
    const { rows } = await warehouse.run(`SELECT SCHEMA_NAME FROM ${quote(database)}.INFORMATION_SCHEMA.SCHEMATA`);
    return rows.map(([name]) => String(name));
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** A table's or view's own comment. */
export async function commentOn(warehouse: Warehouse, { database, schema, name }: ObjectName): Promise<string> {
  const { rows } =
    await warehouse.run(`SELECT COMMENT FROM ${quote(database ?? warehouse.catalog().database)}.INFORMATION_SCHEMA.TABLES
WHERE TABLE_SCHEMA = ${stringLiteral(schema)} AND TABLE_NAME = ${stringLiteral(name)}`);
  return String(rows[0]?.[0] ?? '');
}

/** The one or two parts of a schema's name, or none if it is not one. */
export function schemaParts(text: string): (string | undefined)[] {
  return (new RegExp(`^(${PART})(?:\\.(${PART}))?$`).exec(text) ?? [])
    .slice(1)
    .map((part) => (part?.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part?.toUpperCase()));
}

/** Reads `SCHEMA`, `DATABASE.SCHEMA` or `DATABASE`. One word is a schema, if the connection's database has it. */
export async function inventoryOf(warehouse: Warehouse, text = warehouse.catalog().database): Promise<Inventory> {
  const [first, second] = schemaParts(text);
  if (first === undefined) throw new UsageError(`${JSON.stringify(text)} is not SCHEMA, DATABASE.SCHEMA or DATABASE.`);
  const [database, schema] = second === undefined ? [warehouse.catalog().database, first] : [first, second];
  const schemas = await schemasIn(warehouse, database);
  if (schemas?.includes(schema))
    return { level: 'schema', objects: withoutPreviews(await objectsIn(warehouse, database, schema)) };
  if (second === undefined && (await schemasIn(warehouse, first)))
    return { level: 'database', objects: withoutPreviews(await objectsIn(warehouse, first)) };
  const others = schemas?.filter((name) => name !== 'INFORMATION_SCHEMA').slice(0, 20);
  throw new UsageError(
    `There is no schema or database ${text}.${others ? ` ${database} has the schemas ${others.join(', ')}.` : ''}`,
  );
}
