import { createHash } from 'node:crypto';
import { plainName } from '../feeds/kinship.ts';
import type { Arrival, RunMode } from '../model/arrival.ts';
import { UsageError } from '../model/errors.ts';
import { nameDates } from '../model/name-dates.ts';
import { displayName, type ObjectName } from '../model/object-names.ts';
import { byPlace, type Place, placeKey } from '../model/order.ts';
import type { Alert } from '../model/ports/notifier.ts';
import type { Pinned } from '../model/ports/store.ts';
import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Load, RejectedRow, StepTime } from '../model/records.ts';
import { senderKey } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import type { Manner } from '../schema/memory.ts';
import type { Reading } from '../schema/values/reading.ts';
import {
  among,
  insertSql,
  isoOf,
  jsonOf,
  matching,
  type Page,
  pageSql,
  textOf,
  timeLiteral,
  updateSql,
  type Values,
} from './rows.ts';
import { ledger } from './tables.ts';
import { loadsOf } from './work-table.ts';

/** How a file was read, so that a replay can read it the same way. */
export interface Recipe {
  /** The digest of its feed's settings, which are in `FEEDS`. */
  settings: string;
  /** Each column's date order and decimal separator, where it has one. */
  readings: Record<string, Reading>;
  /** The keys of the holds that a person lifted. */
  accepted: string[];
  manner?: Manner;
  /** The table's columns that it gave every one of its rows a value for. */
  columns?: string[];
  saltMark?: string;
  /** The table's edition, if `REPLACED` has all that the load replaced. */
  edition?: number;
}

/** What is still to be done for a load: placing it among the others, or running it again. */
export type Owed = { kind: 'place'; alert?: Alert['event'] } | { kind: 'run'; mode: RunMode };

/** A load with what only the ledger keeps. */
export interface LoadRecord {
  load: Load;
  arrival: Arrival;
  checksum?: string;
  kept?: Pinned;
  recipe?: Recipe;
  /** A `FileProfile` as JSON, which the steps only pass on. */
  profile?: string;
  owed?: Owed;
  /** A later load of the same commit has replaced its rows. */
  replacedBy?: string;
  /** The pattern of its name, if no feed had a match for it. */
  stray?: string;
}

function valuesOf({
  load,
  arrival,
  checksum,
  kept,
  recipe,
  profile,
  owed,
  stray,
  replacedBy,
}: LoadRecord): Values<'LOADS'> {
  const { id, file, feed, source, arrivedAt, senderNamed, delivery, group, awaits, unpacked } = arrival;
  return {
    ID: load.id,
    FILE: load.file,
    FEED: load.feed,
    TARGET: load.table,
    STATUS: load.status,
    ROWS_READ: load.rowsRead,
    ROWS_LOADED: load.rowsLoaded,
    ROWS_REJECTED: load.rowsRejected,
    ROWS_UNFIT: load.rowsUnfit,
    ROWS_INSERTED: load.rowsInserted,
    ROWS_UPDATED: load.rowsUpdated,
    ROWS_DELETED: load.rowsDeleted,
    ROWS_UNCHANGED: load.rowsUnchanged,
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
    REPAIRS: load.repairs,
    LEFT_OUT: load.leftOut,
    GROUP_NAME: load.group,
    DELIVERY: load.delivery,
    ARRIVAL: { id, file, feed, source, arrivedAt, senderNamed, delivery, group, awaits, unpacked },
    NAME_ORDER: placeKey(file),
    NAME_DATE: nameDates(file)?.latest,
    PLAIN_NAME: plainName(file),
    UNPACKED: unpacked,
    KEPT: kept?.key,
    BYTES: kept?.size,
    KEPT_CHECKSUM: kept?.rewritten,
    OWED: owed,
    RECIPE: recipe,
    ANOMALIES: load.anomalies,
    PROFILE: profile,
    SCOPE: senderKey(load.scope) || undefined,
    AS_OF: load.asOf,
    REPLACED_BY: replacedBy,
    STRAY: stray,
  };
}

/** For a fenced commit. New loads are only inserted, which on Snowflake locks nothing. */
export function saveLoadsSql(
  dialect: Dialect,
  records: (LoadRecord & { exists: boolean })[],
  target: ObjectName,
): string[] {
  const table = loadsOf(target);
  const old = records.filter(({ exists }) => exists).map(({ load }) => load.id);
  return [
    ...(old.length > 0 ? [`DELETE FROM ${ledger(table)} WHERE ${among(dialect, 'ID', old)}`] : []),
    ...(records.length > 0 ? [insertSql(dialect, table, records.map(valuesOf))] : []),
  ];
}

export const NEWEST_FIRST = '"ARRIVED_AT" DESC, "NAME_ORDER" DESC';

/** A condition on `LOADS`. With `>=`, loads in the very same place meet it too. */
export function arrivedAfter(dialect: Dialect, { arrivedAt, file }: Place, sign: '>' | '>=' = '>'): string {
  const time = timeLiteral(dialect, arrivedAt);
  return `("ARRIVED_AT" > ${time} OR ("ARRIVED_AT" = ${time} AND "NAME_ORDER" ${sign} ${dialect.literal(placeKey(file))}))`;
}

/** A condition for a table's standing loads, or for those of them from this place on. */
export function standingIn(dialect: Dialect, target: ObjectName, from?: Place): string {
  const standing = matching(dialect, 'LOADS', { TARGET: displayName(target), STANDS: true });
  return from ? `${standing} AND ${arrivedAfter(dialect, from, '>=')}` : standing;
}

export function amendLoadsSql(dialect: Dialect, ids: string[], values: Values<'LOADS'>): string[] {
  return ids.length > 0 ? [updateSql(dialect, 'LOADS', values, among(dialect, 'ID', ids))] : [];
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
    ...(textOf(row.ROWS_INSERTED) && {
      rowsInserted: Number(row.ROWS_INSERTED),
      rowsUpdated: Number(row.ROWS_UPDATED),
      rowsDeleted: Number(row.ROWS_DELETED),
      rowsUnchanged: Number(row.ROWS_UNCHANGED),
    }),
    drift: jsonOf(row.DRIFT) ?? [],
    anomalies: jsonOf(row.ANOMALIES) ?? [],
    changeId: textOf(row.CHANGE_ID),
    warnings: jsonOf(row.WARNINGS) ?? [],
    failedTests: jsonOf(row.FAILED_TESTS),
    repairs: jsonOf(row.REPAIRS),
    error: textOf(row.ERROR),
    reason: textOf(row.REASON),
    rowsUnfit: (row.STATUS === 'held' && Number(row.ROWS_UNFIT)) || undefined,
    needsFix: (row.STATUS === 'held' && row.NEEDS_FIX === true) || undefined,
    group: textOf(row.GROUP_NAME),
    delivery: textOf(row.DELIVERY),
    replacedBy: textOf(row.REPLACED_BY),
    scope: jsonOf(row.SCOPE),
    asOf: row.AS_OF ? isoOf(row.AS_OF) : undefined,
    arrivedAt: isoOf(row.ARRIVED_AT),
    finishedAt: isoOf(row.FINISHED_AT),
    execution: String(row.EXECUTION),
    leftOut: jsonOf(row.LEFT_OUT) ?? [],
  };
}

export interface LoadFilter
  extends Partial<Pick<Load, 'id' | 'feed' | 'table' | 'status' | 'changeId' | 'execution'>>,
    Page {
  /** Only those that ended then or later. */
  since?: string;
}

function select(warehouse: Warehouse, filter: LoadFilter): Promise<Row[]> {
  const { id, feed, table, status, changeId, execution, since } = filter;
  const where = matching(warehouse.dialect, 'LOADS', {
    ID: id,
    FEED: feed,
    TARGET: table,
    STATUS: status,
    CHANGE_ID: changeId,
    EXECUTION: execution,
  });
  const recent = since ? ` AND "FINISHED_AT" >= ${timeLiteral(warehouse.dialect, since)}` : '';
  return warehouse.query(
    `SELECT * FROM ${ledger('LOADS')} WHERE ${where}${recent} ORDER BY ${NEWEST_FIRST}, "FINISHED_AT" DESC, "ID"${pageSql(filter)}`,
  );
}

/** Newest first. */
export async function listLoads(warehouse: Warehouse, filter: LoadFilter = {}): Promise<Load[]> {
  return (await select(warehouse, filter)).map(loadFrom);
}

/** The place of each of a feed's loads whose path ends in one of these. */
export async function placesOf(warehouse: Warehouse, feed: string, files: string[]): Promise<Place[]> {
  const { dialect } = warehouse;
  const endings = files.map(dialect.literal).map((path) => `RIGHT("FILE", LENGTH(${path})) = ${path}`);
  const where = `${matching(dialect, 'LOADS', { FEED: feed })} AND (${endings.join(' OR ')})`;
  const rows = await warehouse.query(`SELECT "FILE", "ARRIVED_AT" FROM ${ledger('LOADS')} WHERE ${where}`);
  return rows.map((row) => ({ file: String(row.FILE), arrivedAt: isoOf(row.ARRIVED_AT) }));
}

export async function getLoad(warehouse: Warehouse, id: string): Promise<Load> {
  const [load] = await listLoads(warehouse, { id });
  if (!load) throw new UsageError(`There is no load ${JSON.stringify(id)}. List them with: driftline runs`);
  return load;
}

export function recordFrom(row: Row): LoadRecord {
  const [key, checksum] = [textOf(row.KEPT), textOf(row.CHECKSUM)];
  const kept =
    key && checksum ? { key, checksum, size: Number(row.BYTES ?? 0), rewritten: textOf(row.KEPT_CHECKSUM) } : undefined;
  const arrival = { ...(JSON.parse(String(row.ARRIVAL)) as Arrival), feed: String(row.FEED), kept, size: kept?.size };
  const own = { recipe: jsonOf<Recipe>(row.RECIPE), profile: textOf(row.PROFILE), owed: jsonOf<Owed>(row.OWED) };
  return { load: loadFrom(row), arrival, checksum, kept, stray: textOf(row.STRAY), ...own };
}

/** The loads that meet a condition on `LOADS`, oldest first. With `target`, those of a work table can be among them. */
export async function loadRecords(warehouse: Warehouse, where: string, target?: ObjectName): Promise<LoadRecord[]> {
  const rows = await warehouse.query(`SELECT * FROM ${ledger(target ? loadsOf(target) : 'LOADS')} WHERE ${where}`);
  return rows.map(recordFrom).sort((a, b) => byPlace(a.load, b.load));
}

/** The loads that have these values, and with `since` that arrived then or later. */
export function findRecords(warehouse: Warehouse, values: Values<'LOADS'>, since?: string): Promise<LoadRecord[]> {
  const { dialect } = warehouse;
  const recent = since ? ` AND "ARRIVED_AT" >= ${timeLiteral(dialect, since)}` : '';
  return loadRecords(warehouse, matching(dialect, 'LOADS', values) + recent);
}

export async function recordsOf(warehouse: Warehouse, ids: string[], target?: ObjectName): Promise<LoadRecord[]> {
  return ids.length > 0 ? loadRecords(warehouse, among(warehouse.dialect, 'ID', ids), target) : [];
}

/** What it takes to run the loads that wait for a change again, oldest first. */
export async function waitingArrivals(warehouse: Warehouse, changeId: string): Promise<Arrival[]> {
  const where = `${matching(warehouse.dialect, 'LOADS', { CHANGE_ID: changeId })} AND ("STATUS" IN ('held', 'failed') OR ("STATUS" = 'waiting' AND "OWED" IS NOT NULL))`;
  return (await loadRecords(warehouse, where)).map(({ arrival }) => arrival);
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
  return rows.map((row) => ({
    row: Number(row.SOURCE_ROW),
    line: Number(row.SOURCE_LINE) || undefined,
    reason: String(row.REASON),
    raw: textOf(row.RAW) ?? '',
  }));
}

/** The same for the same settings, whichever table they load. */
export function digestOf({ target: _, ...settings }: Feed): string {
  return createHash('sha256').update(JSON.stringify(settings)).digest('hex').slice(0, 12);
}
