import { randomBytes } from 'node:crypto';
import { messageOf, SqlError, Stopped, Transient } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Conversion, Row } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import type { SnowflakeConnection } from './connection.ts';
import { dialect } from './dialect.ts';
import type { LongStatements } from './long-statements.ts';
import { handOverSql, ownerIn } from './ownership.ts';
import { maskedColumns } from './policies.ts';
import type { Result } from './results.ts';
import { parseTableDdl, retyped, says, type TableDdl } from './table-ddl.ts';
import { createIn, show, showColumns, showLike } from './tables.ts';

interface Job {
  session: SnowflakeConnection;
  table: ObjectName;
  /** The table's row in SHOW TABLES, from before anything was copied. */
  facts: Row;
  ddl: TableDdl;
  /** A clone that the rows are read from. It is temporary, so no other session can see it. */
  source: string;
  sourceName: ObjectName;
  /** The new table, until it is swapped in. */
  work: string;
  /** Runs the statement that copies the rows, which may outlast a step. */
  fill(sql: string): Promise<Result>;
}

export async function readDdl(session: SnowflakeConnection, table: ObjectName, facts: Row): Promise<TableDdl> {
  if (facts.SEARCH_OPTIMIZATION === 'ON') throw new SqlError('it has search optimization, which would be lost');
  const [key] = await session.rows(`SHOW EXPORTED KEYS IN TABLE ${qualified(table)}`);
  if (key) throw new SqlError(`the foreign key from ${key.FK_TABLE_NAME} to it would be lost`);
  const [row] = await session.rows(`SELECT GET_DDL('TABLE', ${stringLiteral(qualified(table))}) AS DDL`);
  const ddl = String(row?.DDL);
  if (/#UNKNOWN_(POLICY|TAG)/.test(ddl)) {
    throw new SqlError("it has policies or tags that Driftline's role may not apply. Grant the role APPLY on them");
  }
  return parseTableDdl(ddl);
}

/** A policy would hand over masked values, or only some rows, and those would become the table. */
export async function openSource({ session, table, facts, ddl, sourceName }: Job): Promise<void> {
  const source = qualified(sourceName);
  await session.execute(`CREATE OR REPLACE TEMPORARY TABLE ${source} CLONE ${qualified(table)}`);
  if (says(ddl.after, 'ROW ACCESS POLICY')) await session.execute(`ALTER TABLE ${source} DROP ALL ROW ACCESS POLICIES`);
  for (const { column, text } of ddl.items) {
    if (column === undefined || !says(text, 'MASKING POLICY')) continue;
    await session.execute(`ALTER TABLE ${source} ALTER COLUMN ${quote(column)} UNSET MASKING POLICY`);
  }
  // What is left comes with a tag, and cannot be taken off.
  const masked = await maskedColumns(session, { ...sourceName, database: String(facts.DATABASE_NAME) });
  if (masked.length > 0) throw new SqlError(`a tag's masking policy hides ${masked.join(', ')} from Driftline's role`);
}

/** A new identity column would count from its start again, and repeat the numbers that are in use. */
async function continued({ session, source }: Job, column: string, definition: string): Promise<string> {
  const identity = /\b(autoincrement|identity) start -?\d+ increment (-?\d+)/i.exec(definition);
  if (!identity || !says(definition, `${identity[1]?.toUpperCase()} START`)) return definition;
  const step = Number(identity[2]);
  const [row] = await session.rows(
    `SELECT ${step < 0 ? 'MIN' : 'MAX'}(${quote(column)}) + ${step} AS N FROM ${source}`,
  );
  return row?.N ? definition.replace(identity[0], `autoincrement start ${row.N} increment ${step}`) : definition;
}

function tableKind(facts: Row): string {
  return facts.KIND === 'TRANSIENT' ? 'TRANSIENT TABLE' : 'TABLE';
}

/** The parameters that GET_DDL leaves out. */
function parametersOf({ facts, ddl }: Job): string {
  return Object.entries({
    DATA_RETENTION_TIME_IN_DAYS: Number(facts.RETENTION_TIME ?? 1),
    CHANGE_TRACKING: facts.CHANGE_TRACKING === 'ON',
    ENABLE_SCHEMA_EVOLUTION: facts.ENABLE_SCHEMA_EVOLUTION === 'Y',
  })
    .filter(([name]) => !says(ddl.after, name))
    .map(([name, value]) => `${name} = ${String(value).toUpperCase()}`)
    .join(' ');
}

/** `holderOf` names the table whose values an identity column must count on from. */
export async function createWork(
  job: Job,
  conversions: Conversion[],
  holderOf = (_column: string): string => job.source,
): Promise<void> {
  const { session, table, facts, ddl, work } = job;
  const items: string[] = [];
  for (const { column, text } of ddl.items) {
    const conversion = conversions.find((each) => each.column === column);
    const definition = conversion ? retyped(text, dialect.type(conversion.type)) : text;
    items.push(column === undefined ? text : await continued({ ...job, source: holderOf(column) }, column, definition));
  }
  // COPY GRANTS takes them from the table that is replaced if there is one, so they pass through an empty copy.
  await session.execute(`CREATE ${tableKind(facts)} ${work} LIKE ${qualified(table)} COPY GRANTS`);
  await session.execute(`CREATE OR REPLACE ${tableKind(facts)} ${work} (\n${items.join(',\n')}\n) ${ddl.before}
${parametersOf(job)} DEFAULT_DDL_COLLATION = '' COPY GRANTS ${ddl.after}`);
  // Each column now has just the collation that its definition gives. Later ones get what they would have got.
  const [collation] = await session.rows(`SHOW PARAMETERS LIKE 'DEFAULT_DDL_COLLATION' IN TABLE ${qualified(table)}`);
  await session.execute(
    collation?.LEVEL === 'TABLE'
      ? `ALTER TABLE ${work} SET DEFAULT_DDL_COLLATION = ${stringLiteral(String(collation.VALUE ?? ''))}`
      : `ALTER TABLE ${work} UNSET DEFAULT_DDL_COLLATION`,
  );
  if (facts.CLUSTER_BY && facts.AUTOMATIC_CLUSTERING === 'OFF') {
    await session.execute(`ALTER TABLE ${work} SUSPEND RECLUSTER`);
  }
}

function fillWork(job: Job, conversions: Conversion[]): Promise<void> {
  const { ddl, source } = job;
  // A virtual column computes itself.
  const stored = ddl.items.flatMap(({ column, text }) => (column === undefined || says(text, 'AS (') ? [] : [column]));
  const values = stored.map((name) => conversions.find(({ column }) => column === name)?.value ?? quote(name));
  return insertRows(job, stored, `SELECT ${values.join(', ')} FROM ${source}`);
}

export async function insertRows(job: Job, columns: string[], select: string): Promise<void> {
  await checkFilled(job, await job.fill(`INSERT INTO ${job.work} (${columns.map(quote).join(', ')}) ${select}`));
}

async function checkFilled({ session, table, facts }: Omit<Job, 'ddl'>, { rows }: Result): Promise<void> {
  const now = await show(session, 'TABLES', table);
  if (now?.ROWS !== facts.ROWS || now?.BYTES !== facts.BYTES) {
    throw new Transient(`${displayName(table)} was written to while it was being rebuilt. It has not been changed.`);
  }
  const copied = rows[0]?.[0];
  if (copied !== facts.ROWS) throw new SqlError(`Driftline's role sees ${copied} of its ${facts.ROWS} rows`);
}

async function keepOwner({ session, facts }: Omit<Job, 'ddl'>, work: ObjectName): Promise<void> {
  const owner = ownerIn(facts);
  if (owner === undefined || ownerIn((await show(session, 'TABLES', work)) ?? {}) === owner) return;
  await session.execute(handOverSql({ ...work, database: String(facts.DATABASE_NAME), type: 'TABLE', owner }));
}

async function dropLeftovers(session: SnowflakeConnection, table: ObjectName, prefix: string): Promise<void> {
  for (const row of await showLike(session, 'TABLES', { ...table, name: `${prefix}%` })) {
    const name = String(row.NAME);
    if (!name.startsWith(prefix) || !/^(NEW|OLD)_[0-9A-F]{8}$/.test(name.slice(prefix.length))) continue;
    await session.execute(`DROP TABLE IF EXISTS ${qualified({ ...table, name })}`);
  }
}

async function isRebuilt(session: SnowflakeConnection, table: ObjectName, conversions: Conversion[]): Promise<boolean> {
  const columns = (await showColumns(session, table)) ?? [];
  const found = conversions.map(({ column }) => columns.find(({ name }) => name === column));
  const absent = conversions.find((_, index) => found[index] === undefined);
  if (absent) throw new SqlError(`it has no column ${absent.column}`);
  return conversions.every(({ type }, index) => found[index] && dialect.type(found[index].type) === dialect.type(type));
}

/**
 * Has `build` make and fill the new table beside the old one, then swaps them unless it returns false. The swap is the
 * only statement that touches the table, so a repeat either starts afresh or finds the work done.
 */
export async function swappingIn(
  session: SnowflakeConnection,
  table: ObjectName,
  long: LongStatements | undefined,
  build: (job: Omit<Job, 'ddl'>) => Promise<boolean>,
): Promise<void> {
  const key = `rebuild ${qualified(table)}`;
  const resumed = long?.noteOf<{ attempt: string; facts: Row }>(key);
  // Each attempt has names of its own, so one that was given up for dead cannot swap in another's half-filled table.
  const prefix = `${table.name.slice(0, 220)}__DRIFTLINE_`;
  const attempt = resumed?.attempt ?? randomBytes(4).toString('hex').toUpperCase();
  const workName = { ...table, name: `${prefix}NEW_${attempt}` };
  const sourceName = { ...table, name: `${prefix}OLD_${attempt}` };
  const [source, work] = [qualified(sourceName), qualified(workName)];
  const tidy = async (): Promise<void> => {
    for (const name of [work, source]) await session.execute(`DROP TABLE IF EXISTS ${name}`);
  };
  try {
    const facts = resumed?.facts ?? (await show(session, 'TABLES', table));
    if (!facts) throw new SqlError('there is no such table');
    const fill = (sql: string): Promise<Result> =>
      long ? long.run(sql, 'write', { key, note: { attempt, facts } }) : session.execute(sql);
    const job = { session, table, facts, source, sourceName, work, fill };
    // A copy that an earlier run launched is found by its key.
    if (resumed) await checkFilled(job, await fill(''));
    else {
      await dropLeftovers(session, table, prefix);
      if (!(await build(job))) return;
    }
    await keepOwner(job, workName);
    await session.execute(`ALTER TABLE ${qualified(table)} SWAP WITH ${work}`);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    await tidy();
    const Fault = error instanceof Stopped ? Stopped : SqlError;
    const cause = messageOf(error).replace(/\.$/, '');
    throw new Fault(`${displayName(table)} cannot be rebuilt, and has not been changed: ${cause}.`);
  }
  await tidy();
}

/** Builds the new table from the old one's own definition. */
export function rebuild(
  session: SnowflakeConnection,
  table: ObjectName,
  conversions: Conversion[],
  backup: ObjectName,
  long?: LongStatements,
): Promise<void> {
  return swappingIn(session, table, long, async (begun) => {
    if ((await isRebuilt(session, table, conversions)) && (await showColumns(session, backup))) return false;
    const job = { ...begun, ddl: await readDdl(session, table, begun.facts) };
    await createIn(
      session,
      backup,
      `CREATE OR REPLACE ${tableKind(job.facts)} ${qualified(backup)} CLONE ${qualified(table)}`,
    );
    await openSource(job);
    await createWork(job, conversions);
    await fillWork(job, conversions);
    return true;
  });
}
