import { SqlError, StillRunning, Transient } from '../../model/errors.ts';
import { type ObjectName, parseName, qualified } from '../../model/object-names.ts';
import type { Row, SqlResult, Table, Warehouse } from '../../model/ports/warehouse.ts';
import { commitBlock, copyBlock, createStageSql } from './blocks.ts';
import { snowflakeCatalog } from './catalog.ts';
import { SnowflakeConnection } from './connection.ts';
import { dialect } from './dialect.ts';
import { cancel, LongStatements, mayBeLong, type Resuming } from './long-statements.ts';
import { concealment } from './policies.ts';
import { poll, start } from './progress.ts';
import { rebuild } from './rebuild.ts';
import { remodel } from './remodel.ts';
import { type Result, rowsOf } from './results.ts';
import type { SnowflakeSettings } from './settings.ts';
import { addColumns, createIn, createTable, dropTable, hasStreams, show, showColumns, widen } from './tables.ts';
import { outline, statementsOf, tokensOf } from './tokens.ts';

export interface StepOptions {
  /** The QUERY_TAG of each statement. It travels with the statement, so changing it costs nothing. */
  tag?: string;
  /** How long `copy` and `commit` wait before they return `running`. The default is 60. */
  waitSeconds?: number;
}

export interface SnowflakeWarehouse extends Warehouse {
  /** Applies to every call from now on. Options that are left out stay as they were. */
  configure(options: StepOptions): void;
  /** Runs a step, whose long statements throw `StillRunning` and are picked up by its next run. One step at a time. */
  resuming<Result>(resuming: Resuming, step: () => Promise<Result>): Promise<Result>;
}

/** Statements that can leave a session with another schema, other parameters or an open transaction. */
const CHANGES_SESSION =
  /^(USE|BEGIN|START|DECLARE|CALL|EXECUTE|ALTER SESSION|(CREATE|DROP) (OR \w+ )?(TRANSIENT )?(SCHEMA|DATABASE|WAREHOUSE))\b/;

async function runScript(session: SnowflakeConnection, script: string): Promise<SqlResult> {
  const statements = statementsOf(script);
  let last: Result = { columns: [], rows: [] };
  try {
    for (const statement of statements) last = await session.execute(statement);
  } finally {
    if (statements.some((statement) => CHANGES_SESSION.test(outline(tokensOf(statement))))) await session.close();
  }
  return { columns: last.columns.map(({ name, type }) => ({ name, type: type.kind })), rows: last.rows };
}

async function translate(select: string): Promise<string> {
  const [statement = '', ...more] = statementsOf(select);
  if (more.length > 0 || !/^(\( )*(SELECT|WITH)\b/.test(outline(tokensOf(statement)))) {
    throw new SqlError('Expected one SELECT statement.');
  }
  return statement;
}

/** Connects at the first statement, and again whenever the session has expired, so one can serve many invocations. */
export function openSnowflake(settings: SnowflakeSettings, options: StepOptions = {}): SnowflakeWarehouse {
  const session = new SnowflakeConnection(settings);
  const externalStage = parseName(settings.stage);
  const known = new Map<string, Table>();
  let wait = 60_000;
  let long: LongStatements | undefined;
  let queue: Promise<unknown> = Promise.resolve();

  /** Statements that overlap in one session share its transaction, so calls take turns. */
  function inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = queue.then(call);
    queue = result.catch(() => {});
    return result;
  }

  function configure({ tag, waitSeconds }: StepOptions): void {
    if (tag !== undefined) session.tag = tag;
    if (waitSeconds !== undefined) wait = waitSeconds * 1000;
  }

  /** SHOW COLUMNS does not tell a table from a view. That is asked only when the columns are new to this process. */
  async function describe(table: ObjectName): Promise<Table | undefined> {
    const columns = await showColumns(session, table);
    if (!columns) return undefined;
    const before = known.get(qualified(table));
    if (before && JSON.stringify(before.columns) === JSON.stringify(columns)) return { kind: before.kind, columns };
    const row = await show(session, 'OBJECTS', table);
    // A dynamic table is a query, and cannot be written to.
    const kind = row?.KIND === 'TABLE' && row.IS_DYNAMIC !== 'Y' ? 'table' : 'view';
    known.set(qualified(table), { kind, columns: structuredClone(columns) });
    return { kind, columns };
  }

  async function query(sql: string): Promise<Row[]> {
    const kind = long && mayBeLong(sql);
    return kind && long ? rowsOf(await long.run(sql, kind)) : session.rows(sql);
  }

  async function resuming<Outcome>(given: Resuming, step: () => Promise<Outcome>): Promise<Outcome> {
    const own = new LongStatements(session, given, wait);
    try {
      await inTurn(() => own.begin());
      long = own;
      const outcome = await step();
      await own.end();
      return outcome;
    } catch (error) {
      // After these the same step runs again.
      if (!(error instanceof StillRunning || error instanceof Transient)) await own.end();
      throw error;
    } finally {
      // Calls that the step made side by side may still be in line.
      await inTurn(async () => {
        long = undefined;
      });
    }
  }

  configure(options);
  const warehouse: SnowflakeWarehouse = {
    dialect,
    catalog: () => snowflakeCatalog(warehouse, settings.database),
    configure,
    resuming,
    translate,
    catchUp: () => inTurn(() => session.catchUp()),
    cancel: (queryId) => inTurn(() => cancel(session, { queryId })),
    query: (sql) => inTurn(() => query(sql)),
    run: (script) => inTurn(() => runScript(session, script).finally(() => known.clear())),
    columnsOf: (select) => inTurn(async () => (await session.execute(select, { describeOnly: true })).columns),
    describe: (table) => inTurn(() => describe(table)),
    hasStreams: (table) => inTurn(() => hasStreams(session, table)),
    concealment: (table, columns) => inTurn(() => concealment(session, table, columns)),
    createTable: (table, columns) => inTurn(() => createTable(session, table, columns)),
    addColumns: (table, columns) => inTurn(() => addColumns(session, table, columns)),
    widen: (table, column) => inTurn(() => widen(session, table, column)),
    rebuild: (table, conversions, backup) => inTurn(() => rebuild(session, table, conversions, backup, long)),
    remodel: (table, how) => inTurn(() => remodel(session, table, how, long)),
    createStage: (stage) => inTurn(() => createIn(session, stage.table, createStageSql(stage))),
    copy: (stage, source) => inTurn(() => start(session, source.path, copyBlock(stage, source, externalStage), wait)),
    dropStage: (table) => inTurn(() => dropTable(session, table)),
    commit: (transaction) => inTurn(() => start(session, 'commit', commitBlock(transaction), wait)),
    poll: (handle) => inTurn(() => poll(session, handle)),
    close: () => inTurn(() => session.close()),
  };
  return warehouse;
}
