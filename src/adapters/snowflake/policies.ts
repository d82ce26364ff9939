import { randomBytes } from 'node:crypto';
import type { Column, ColumnType } from '../../model/columns.ts';
import { SqlError, Transient } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Concealment } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import type { SnowflakeConnection } from './connection.ts';
import { dialect } from './dialect.ts';
import { isMissing } from './faults.ts';
import { show, showColumns } from './tables.ts';

/** Rows of the table that a probe keeps, since a mask may depend on a row's other columns. */
const SAMPLE = 1000;
const TRIES = 3;

/** SHOW counts every row, and a query only those that a row access policy lets through. */
async function hidesRows(session: SnowflakeConnection, table: ObjectName, stored: unknown): Promise<boolean> {
  for (let tries = 0, before = stored; tries < TRIES; tries++) {
    const [seen] = await session.rows(`SELECT COUNT(*) AS N FROM ${qualified(table)}`);
    if (Number(seen?.N) >= Number(before)) return false;
    const after = (await show(session, 'TABLES', table))?.ROWS;
    if (after === before) return true;
    before = after;
  }
  throw new Transient(`${displayName(table)} kept changing while its rows were counted.`);
}

/** Two values that fit the type, and that the usual masks would change. */
function knownValues(type: ColumnType): string[] {
  const cast = (...texts: string[]): string[] =>
    texts.map((text) => `CAST(${stringLiteral(text)} AS ${dialect.type(type)})`);
  const digits = (whole: number, scale: number): string[] =>
    ['123456789', '987654321'].map((all) => `0${all.slice(0, whole)}${scale > 0 ? `.${all.slice(0, scale)}` : ''}`);
  switch (type.kind) {
    case 'text':
      return cast(
        ...['ann.b@example.com 078-05-1120', 'Zed.9@example.org 4111 1111'].map((text) => text.slice(0, type.length)),
      );
    case 'integer':
      return cast(...digits(type.digits, 0));
    case 'decimal':
      return cast(...digits(type.digits - type.scale, type.scale));
    case 'float':
      return cast('1234.5', '9876.25');
    case 'boolean':
      return ['TRUE', 'FALSE'];
    case 'date':
      return cast('1987-05-19', '2031-11-23');
    case 'time':
      return cast('10:23:45', '21:37:19');
    case 'other':
      return [];
    default:
      return cast('1987-05-19 10:23:45', '2031-11-23 21:37:19');
  }
}

/** The columns that have a masking policy, or a tag, which may bring one with it. */
async function suspects(session: SnowflakeConnection, table: Required<ObjectName>): Promise<Set<string>> {
  const described = await session.rows(`DESCRIBE TABLE ${qualified(table)}`);
  const call = `${quote(table.database)}.INFORMATION_SCHEMA.TAG_REFERENCES_ALL_COLUMNS`;
  const tagged = await session
    .rows(`SELECT COLUMN_NAME AS NAME FROM TABLE(${call}(${stringLiteral(qualified(table))}, 'TABLE'))`)
    // If the role is refused the list, any column may have one.
    .catch((error) => (error instanceof SqlError ? described : Promise.reject(error)));
  return new Set([...described.filter((row) => row['POLICY NAME']), ...tagged].map(({ NAME }) => String(NAME)));
}

/** The plan shows a mask as a constant or a call, even one that happens to leave the known values alone. */
async function isPlannedBare(session: SnowflakeConnection, probe: string, columns: string[]): Promise<boolean> {
  const plan = await session.rows(`EXPLAIN USING TABULAR SELECT ${columns.map(quote).join(', ')} FROM ${probe}`);
  const result = String(plan.find(({ OPERATION }) => OPERATION === 'Result')?.EXPRESSIONS ?? '');
  return !/[('"]|\bCASE\b/.test(result.replace(/"(?:[^"]|"")*"/g, ''));
}

/**
 * Writes known values into a clone, which has the same policies and tags, and reads them back. POLICY_REFERENCES would
 * not do: it lists only what the role may apply, and does not tell whether a policy exempts the role.
 */
async function probed(
  session: SnowflakeConnection,
  table: Required<ObjectName>,
  stored: Column[],
  columns: Column[],
): Promise<string[]> {
  const probe = qualified({ ...table, name: `DRIFTLINE_PROBE_${randomBytes(4).toString('hex').toUpperCase()}` });
  const known = new Map(columns.map(({ name, type }) => [name, knownValues(type)]));
  const values = stored.map(({ name }) => {
    const [first, second] = known.get(name) ?? [];
    return first ? `IFF(HALVES.HALF = 1, ${first}, ${second})` : `SAMPLED.${quote(name)}`;
  });
  const counts = columns.map(({ name }, index) => {
    const [first, second] = known.get(name) ?? [];
    const count = (value?: string): string => `COUNT(IFF(${quote(name)} = ${value}, 1, NULL)) * 2 = COUNT(*)`;
    return `${first ? `${count(first)} AND ${count(second)}` : 'TRUE'} AS B${index}`;
  });
  await session.execute(`CREATE TEMPORARY TABLE ${probe} CLONE ${qualified(table)}`);
  try {
    await session.execute(`TRUNCATE TABLE ${probe}`);
    const { rows } = await session.execute(`INSERT INTO ${probe} (${stored.map(({ name }) => quote(name)).join(', ')})
SELECT ${values.join(', ')} FROM (SELECT * FROM ${qualified(table)} LIMIT ${SAMPLE}) AS SAMPLED,
  (SELECT 1 AS HALF UNION ALL SELECT 2) AS HALVES`);
    if (Number(rows[0]?.[0]) === 0) return [];
    const [row = {}] = await session.rows(`SELECT COUNT(*) AS N, ${counts.join(', ')} FROM ${probe}`);
    const names = columns.map(({ name }) => name);
    if (Number(row.N) === 0) return names;
    const changed = names.filter((_, index) => row[`B${index}`] !== true);
    return changed.length > 0 || (await isPlannedBare(session, probe, names)) ? changed : names;
  } finally {
    await session.execute(`DROP TABLE IF EXISTS ${probe}`);
  }
}

/** Those of the columns, or of all, whose values a masking policy changes for the session's role. */
export async function maskedColumns(
  session: SnowflakeConnection,
  table: Required<ObjectName>,
  among?: string[],
): Promise<string[]> {
  const marked = await suspects(session, table);
  if (!(among ?? [...marked]).some((name) => marked.has(name))) return [];
  const stored = (await showColumns(session, table, { computed: false })) ?? [];
  const columns = stored.filter(({ name }) => marked.has(name) && (among?.includes(name) ?? true));
  return columns.length > 0 ? probed(session, table, stored, columns) : [];
}

export async function concealment(
  session: SnowflakeConnection,
  table: ObjectName,
  columns?: string[],
): Promise<Concealment | undefined> {
  const facts = await show(session, 'TABLES', table).catch((error) =>
    isMissing(error) ? undefined : Promise.reject(error),
  );
  if (!facts || Number(facts.ROWS) === 0) return undefined;
  if (await hidesRows(session, table, facts.ROWS)) return { kind: 'rows' };
  if (columns?.length === 0) return undefined;
  const masked = await maskedColumns(session, { ...table, database: String(facts.DATABASE_NAME) }, columns);
  return masked.length > 0 ? { kind: 'values', columns: masked } : undefined;
}
