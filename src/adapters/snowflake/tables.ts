import type { Column, TypedName } from '../../model/columns.ts';
import { type ObjectName, OWN_SCHEMA, qualified, quote } from '../../model/object-names.ts';
import type { Row } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { type NativeType, typeOf } from '../../sql/types.ts';
import type { SnowflakeConnection } from './connection.ts';
import { dialect } from './dialect.ts';
import { isMissing } from './faults.ts';
import { tokensOf } from './tokens.ts';

function schemaOf({ database, schema }: ObjectName): string {
  return (database === undefined ? [schema] : [database, schema]).map(quote).join('.');
}

type Listing = 'OBJECTS' | 'TABLES';

/** SHOW wakes no warehouse. It lists more than was asked for, since any sign in the name is sent as a wildcard. */
export function showLike(session: SnowflakeConnection, what: Listing, object: ObjectName): Promise<Row[]> {
  return session.rows(
    `SHOW ${what} LIKE ${stringLiteral(object.name.replace(/\W/g, '%'))} IN SCHEMA ${schemaOf(object)}`,
  );
}

export async function show(session: SnowflakeConnection, what: Listing, object: ObjectName): Promise<Row | undefined> {
  return (await showLike(session, what, object)).find((row) => row.NAME === object.name);
}

/** The columns of a table or view, or `undefined` if there is none. Virtual columns are `computed`. */
export async function showColumns(
  session: SnowflakeConnection,
  table: ObjectName,
  { computed = true } = {},
): Promise<Column[] | undefined> {
  let rows: Row[];
  try {
    rows = await session.rows(`SHOW COLUMNS IN ${qualified(table)}`);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
  return rows
    .filter((row) => computed || !row.EXPRESSION)
    .map((row) => {
      const native = JSON.parse(String(row.DATA_TYPE)) as NativeType & { nullable?: boolean; collation?: string };
      return {
        name: String(row.COLUMN_NAME),
        type: typeOf(native),
        nullable: native.nullable !== false,
        hasDefault: Boolean(row.DEFAULT || row.AUTOINCREMENT || row.EXPRESSION),
        ...(row.EXPRESSION ? { computed: true as const } : {}),
        ...(native.collation ? { collation: native.collation } : {}),
        ...(row.COMMENT ? { comment: String(row.COMMENT) } : {}),
      };
    });
}

/** Runs a CREATE, making the schema only if it is missing: that takes a privilege which the role may lack. */
export async function createIn(session: SnowflakeConnection, object: ObjectName, sql: string): Promise<void> {
  try {
    await session.execute(sql);
  } catch (error) {
    if (!isMissing(error)) throw error;
    const collation = object.schema === OWN_SCHEMA ? " DEFAULT_DDL_COLLATION = ''" : '';
    await session.execute(`CREATE SCHEMA IF NOT EXISTS ${schemaOf(object)}${collation}`);
    // CREATE SCHEMA also made it the session's current schema.
    await session.close();
    await session.execute(sql);
  }
}

function definition({ name, type, collation }: TypedName & Pick<Column, 'collation'>): string {
  const collates = collation && type.kind === 'text' ? ` COLLATE ${stringLiteral(collation)}` : '';
  return `${quote(name)} ${dialect.type(type)}${collates}`;
}

/** Under an inherited collation such as `en-ci`, two of a sender's keys could be one. Later columns get none either. */
export function createTableSql(name: string, columns: TypedName[]): string {
  return `CREATE TABLE IF NOT EXISTS ${name} (${columns.map(definition).join(', ')}) DEFAULT_DDL_COLLATION = ''`;
}

export function createTable(session: SnowflakeConnection, table: ObjectName, columns: TypedName[]): Promise<void> {
  return createIn(session, table, createTableSql(qualified(table), columns));
}

export async function dropTable(session: SnowflakeConnection, table: ObjectName): Promise<void> {
  // IF EXISTS does not cover a missing schema.
  await session.execute(`DROP TABLE IF EXISTS ${qualified(table)}`).catch((error) => {
    if (!isMissing(error)) throw error;
  });
}

export async function addColumns(session: SnowflakeConnection, table: ObjectName, columns: TypedName[]): Promise<void> {
  const present = new Set((await showColumns(session, table))?.map((column) => column.name));
  const added = columns.filter((column) => !present.has(column.name));
  if (added.length === 0) return;
  await session.execute(`ALTER TABLE ${qualified(table)} ADD COLUMN ${added.map(definition).join(', ')}`);
}

export async function widen(session: SnowflakeConnection, table: ObjectName, { name, type }: TypedName): Promise<void> {
  // A collation is part of the type, and Snowflake refuses a new type that leaves it out.
  const old =
    type.kind === 'text' ? (await showColumns(session, table))?.find((each) => each.name === name) : undefined;
  const collation = old?.collation ? ` COLLATE ${stringLiteral(old.collation)}` : '';
  await session.execute(
    `ALTER TABLE ${qualified(table)} ALTER COLUMN ${quote(name)} SET DATA TYPE ${dialect.type(type)}${collation}`,
  );
}

function mentions(sql: unknown, name: string): boolean {
  return tokensOf(String(sql ?? '')).some(({ text }) => text === quote(name) || text.toUpperCase() === name);
}

/**
 * A stream turns its table's change tracking on, but SHOW STREAMS lists only those that the role may see. So tracking
 * that no visible dynamic table explains is taken for a stream too.
 */
export async function hasStreams(session: SnowflakeConnection, table: ObjectName): Promise<boolean> {
  if ((await show(session, 'TABLES', table))?.CHANGE_TRACKING !== 'ON') return false;
  const streams = await session.rows('SHOW STREAMS IN ACCOUNT');
  if (streams.some((row) => mentions(row.TABLE_NAME, table.name) || mentions(row.BASE_TABLES, table.name))) return true;
  const dynamicTables = await session.rows('SHOW DYNAMIC TABLES IN ACCOUNT');
  return !dynamicTables.some((row) => mentions(row.TEXT, table.name));
}
