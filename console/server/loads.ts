import { listLoads, loadFrom, NEWEST_FIRST, rejectedRows } from '../../src/ledger/loads.ts';
import { isoOf, matching, pageSql, timeLiteral } from '../../src/ledger/rows.ts';
import { ledger, TABLES } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import { messageOf } from '../../src/model/errors.ts';
import { quote } from '../../src/model/object-names.ts';
import type { Dialect, Warehouse } from '../../src/model/ports/warehouse.ts';
import type { Load, RejectedRow, StepTime } from '../../src/model/records.ts';
import { dayAfter } from './calendar.ts';
import { type Dismissal, dismissalOf, OPEN_FAILURE } from './failures.ts';
import { countOf, PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

interface Filter {
  page: number;
  size?: number;
  feed?: string;
  status?: Load['status'];
  /** Only the failures that still need a decision. */
  open?: boolean;
  day?: string;
  /** Part of the file's name. */
  file?: string;
  change?: string;
}

/** The order in which a table takes its files. */
export const OLDEST_FIRST = NEWEST_FIRST.replaceAll(' DESC', '');

/** No list shows these, and they are most of the ledger's bytes. */
const BULKY = ['PROFILE', 'STEPS', 'ARRIVAL', 'RECIPE', 'LEFT_OUT', 'FAILED_TESTS'];
const LISTED = Object.keys(TABLES.LOADS)
  .filter((name) => !BULKY.includes(name))
  .map(quote)
  .join(', ');

/** A condition on `LOADS`. Both days, in UTC, are included. */
export function arrivedBetween(dialect: Dialect, first: string, last: string): string {
  const [from, to] = [first, dayAfter(last)].map((day) => timeLiteral(dialect, `${day}T00:00:00Z`));
  return `"ARRIVED_AT" >= ${from} AND "ARRIVED_AT" < ${to}`;
}

/** Newest first, but a change's files in the order that approval loads them. */
export async function loadList({ warehouse }: Session, filter: Filter): Promise<Paged<Load>> {
  const { page, size = PAGE_SIZE, feed, status, open, day, file, change } = filter;
  const { dialect } = warehouse;
  const where = [
    matching(dialect, 'LOADS', { FEED: feed, STATUS: status, CHANGE_ID: change }),
    ...(open ? [OPEN_FAILURE] : []),
    ...(day ? [arrivedBetween(dialect, day, day)] : []),
    ...(file ? [`CONTAINS(LOWER("FILE"), LOWER(${dialect.literal(file)}))`] : []),
  ].join(' AND ');
  const order = `${change ? OLDEST_FIRST : NEWEST_FIRST}, "ID"${pageSql(rangeOf(page, size))}`;
  const [rows, total] = await Promise.all([
    warehouse.query(`SELECT ${LISTED} FROM ${ledger('LOADS')} WHERE ${where} ORDER BY ${order}`),
    countOf(warehouse, 'LOADS', where),
  ]);
  return { items: rows.map(loadFrom), total, page, size };
}

export interface Failures extends Paged<Load> {
  /** When the last of them ended. */
  latest?: string;
}

/** The newest failed loads that still need a decision. */
export async function openFailures(warehouse: Warehouse, size: number): Promise<Failures> {
  const rows =
    await warehouse.query(`SELECT ${LISTED}, COUNT(*) OVER () AS "TOTAL", MAX("FINISHED_AT") OVER () AS "LATEST"
FROM ${ledger('LOADS')} WHERE ${OPEN_FAILURE} ORDER BY ${NEWEST_FIRST}, "ID" LIMIT ${size}`);
  const [{ TOTAL = 0, LATEST } = {}] = rows;
  return { items: rows.map(loadFrom), total: Number(TOTAL), page: 1, size, latest: LATEST ? isoOf(LATEST) : undefined };
}

/** Each feed's newest load of those that meet the condition. Only ties are sorted, which is quicker than all. */
export function newestOfEachFeed(columns: string, where: string): string {
  return `SELECT ${columns} FROM ${ledger('LOADS')}
JOIN (SELECT "FEED" AS "ITS_FEED", MAX("ARRIVED_AT") AS "NEWEST" FROM ${ledger('LOADS')} WHERE ${where} GROUP BY 1) AS N
  ON "FEED" = "ITS_FEED" AND "ARRIVED_AT" = "NEWEST"
WHERE ${where} QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED" ORDER BY ${NEWEST_FIRST}) = 1`;
}

export interface LoadView {
  load: Load;
  dismissed?: Dismissal;
  steps: StepTime[];
  /** Why the steps could not be read. A deployment's are in Step Functions, which the rest does not need. */
  stepsError?: string;
  rejected: Paged<RejectedRow>;
}

export async function loadView(session: Session, { id, page }: { id: string; page: number }): Promise<LoadView> {
  const { warehouse, workflow } = session;
  const [load] = await listLoads(warehouse, { id });
  if (!load) throw new Refusal(404, `There is no load ${id}.`);
  const [items, dismissed, timing] = await Promise.all([
    load.rowsRejected > 0 ? rejectedRows(warehouse, id, rangeOf(page)) : [],
    dismissalOf(warehouse, load),
    workflow.steps(load).then(
      (steps) => ({ steps }),
      (error) => ({ steps: [], stepsError: messageOf(error) }),
    ),
  ]);
  return { load, dismissed, ...timing, rejected: { items, total: load.rowsRejected, page, size: PAGE_SIZE } };
}
