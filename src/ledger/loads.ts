import type { Arrival } from '../model/arrival.ts';
import { UsageError } from '../model/errors.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Load, RejectedRow, StepTime } from '../model/records.ts';
import { isoOf, jsonOf, matching, type Page, pageSql, textOf, updateSql, upsertSql, type Values } from './rows.ts';
import { ledger } from './tables.ts';

/** Records a load. One that is `loaded` is final, so a late or repeated step cannot overwrite it. */
export function saveLoadSql(dialect: Dialect, load: Load, arrival: Arrival, checksum: string | undefined): string {
  const { id, file, feed, source, arrivedAt, senderNamed } = arrival;
  return upsertSql(dialect, 'LOADS', {
    key: { ID: load.id },
    when: `T."STATUS" <> 'loaded'`,
    values: {
      FILE: load.file,
      FEED: load.feed,
      TARGET: load.table,
      STATUS: load.status,
      ROWS_READ: load.rowsRead,
      ROWS_LOADED: load.rowsLoaded,
      ROWS_REJECTED: load.rowsRejected,
      CHANGE_ID: load.changeId,
      REASON: load.reason,
      NEEDS_FIX: load.needsFix,
      ERROR: load.error,
      ARRIVED_AT: load.arrivedAt,
      FINISHED_AT: load.finishedAt,
      EXECUTION: load.execution,
      CHECKSUM: checksum,
      STANDS: load.status === 'loaded',
      DRIFT: load.drift,
      WARNINGS: load.warnings,
      FAILED_TESTS: load.failedTests,
      LEFT_OUT: load.leftOut,
      ARRIVAL: { id, file, feed, source, arrivedAt, senderNamed },
    },
  });
}

export async function amendLoad(warehouse: Warehouse, id: string, values: Values<'LOADS'>): Promise<void> {
  const { dialect } = warehouse;
  await warehouse.query(updateSql(dialect, 'LOADS', values, matching(dialect, 'LOADS', { ID: id })));
}

export function loadFrom(row: Row): Load {
  return {
    id: String(row.ID),
    file: String(row.FILE),
    feed: String(row.FEED),
    table: String(row.TARGET),
    status: row.STATUS as Load['status'],
    rowsRead: Number(row.ROWS_READ),
    rowsLoaded: Number(row.ROWS_LOADED),
    rowsRejected: Number(row.ROWS_REJECTED),
    drift: jsonOf(row.DRIFT) ?? [],
    changeId: textOf(row.CHANGE_ID),
    warnings: jsonOf(row.WARNINGS) ?? [],
    failedTests: jsonOf(row.FAILED_TESTS),
    error: textOf(row.ERROR),
    reason: textOf(row.REASON),
    needsFix: (row.STATUS === 'held' && row.NEEDS_FIX === true) || undefined,
    arrivedAt: isoOf(row.ARRIVED_AT),
    finishedAt: isoOf(row.FINISHED_AT),
    execution: String(row.EXECUTION),
    leftOut: jsonOf(row.LEFT_OUT) ?? [],
  };
}

export type LoadFilter = Partial<Pick<Load, 'id' | 'feed' | 'table' | 'status' | 'changeId' | 'execution'>> & Page;

function select(warehouse: Warehouse, filter: LoadFilter): Promise<Row[]> {
  const { id, feed, table, status, changeId, execution } = filter;
  const where = matching(warehouse.dialect, 'LOADS', {
    ID: id,
    FEED: feed,
    TARGET: table,
    STATUS: status,
    CHANGE_ID: changeId,
    EXECUTION: execution,
  });
  return warehouse.query(
    `SELECT * FROM ${ledger('LOADS')} WHERE ${where} ORDER BY "ARRIVED_AT" DESC, "FILE" DESC, "FINISHED_AT" DESC, "ID"${pageSql(filter)}`,
  );
}

/** Newest first. */
export async function listLoads(warehouse: Warehouse, filter: LoadFilter = {}): Promise<Load[]> {
  return (await select(warehouse, filter)).map(loadFrom);
}

export async function getLoad(warehouse: Warehouse, id: string): Promise<Load> {
  const [load] = await listLoads(warehouse, { id });
  if (!load) throw new UsageError(`There is no load ${JSON.stringify(id)}. List them with: driftline runs`);
  return load;
}

/** What it takes to run the held and failed ones among these loads again, oldest first. */
export async function waitingArrivals(warehouse: Warehouse, filter: LoadFilter): Promise<Arrival[]> {
  const waiting = (await select(warehouse, filter)).filter(({ STATUS }) => STATUS === 'held' || STATUS === 'failed');
  return waiting.reverse().map((row) => JSON.parse(String(row.ARRIVAL)) as Arrival);
}

export async function storedSteps(warehouse: Warehouse, id: string): Promise<StepTime[]> {
  const [row] = await select(warehouse, { id });
  return jsonOf(row?.STEPS) ?? [];
}

export async function rejectedRows(warehouse: Warehouse, id: string, page: Page): Promise<RejectedRow[]> {
  const where = matching(warehouse.dialect, 'REJECTED', { LOAD_ID: id });
  const rows = await warehouse.query(
    `SELECT * FROM ${ledger('REJECTED')} WHERE ${where} ORDER BY "SOURCE_ROW"${pageSql(page)}`,
  );
  return rows.map((row) => ({ row: Number(row.SOURCE_ROW), reason: String(row.REASON), raw: textOf(row.RAW) ?? '' }));
}
