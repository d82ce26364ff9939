import { listLoads, loadFrom, rejectedRows } from '../../src/ledger/loads.ts';
import { matching, pageSql, timeLiteral } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import { messageOf } from '../../src/model/errors.ts';
import type { Dialect } from '../../src/model/ports/warehouse.ts';
import type { Load, RejectedRow, StepTime } from '../../src/model/records.ts';
import { dayAfter } from './calendar.ts';
import { countOf, PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

interface Filter {
  page: number;
  feed?: string;
  status?: Load['status'];
  day?: string;
  /** Part of the file's name. */
  file?: string;
  change?: string;
}

export const NEWEST_FIRST = '"ARRIVED_AT" DESC, "FILE" DESC, "ID"';

/** A condition on `LOADS`. Both days, in UTC, are included. */
export function arrivedBetween(dialect: Dialect, first: string, last: string): string {
  const [from, to] = [first, dayAfter(last)].map((day) => timeLiteral(dialect, `${day}T00:00:00Z`));
  return `"ARRIVED_AT" >= ${from} AND "ARRIVED_AT" < ${to}`;
}

export async function loadList({ warehouse }: Session, filter: Filter): Promise<Paged<Load>> {
  const { page, feed, status, day, file, change } = filter;
  const { dialect } = warehouse;
  const where = [
    matching(dialect, 'LOADS', { FEED: feed, STATUS: status, CHANGE_ID: change }),
    ...(day ? [arrivedBetween(dialect, day, day)] : []),
    ...(file ? [`CONTAINS(LOWER("FILE"), LOWER(${dialect.literal(file)}))`] : []),
  ].join(' AND ');
  const [rows, total] = await Promise.all([
    warehouse.query(
      `SELECT * FROM ${ledger('LOADS')} WHERE ${where} ORDER BY ${NEWEST_FIRST}${pageSql(rangeOf(page))}`,
    ),
    countOf(warehouse, 'LOADS', where),
  ]);
  return { items: rows.map(loadFrom), total, page, size: PAGE_SIZE };
}

export interface LoadView {
  load: Load;
  steps: StepTime[];
  /** Why the steps could not be read. A deployment's are in Step Functions, which the rest does not need. */
  stepsError?: string;
  rejected: Paged<RejectedRow>;
}

export async function loadView(session: Session, { id, page }: { id: string; page: number }): Promise<LoadView> {
  const { warehouse, workflow } = session;
  const [load] = await listLoads(warehouse, { id });
  if (!load) throw new Refusal(404, `There is no load ${id}.`);
  const [items, timing] = await Promise.all([
    load.rowsRejected > 0 ? rejectedRows(warehouse, id, rangeOf(page)) : [],
    workflow.steps(load).then(
      (steps) => ({ steps }),
      (error) => ({ steps: [], stepsError: messageOf(error) }),
    ),
  ]);
  return { load, ...timing, rejected: { items, total: load.rowsRejected, page, size: PAGE_SIZE } };
}
