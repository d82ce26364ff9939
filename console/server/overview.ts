import { changeFrom } from '../../src/ledger/changes.ts';
import { among, isoOf, textOf, timeLiteral } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import type { Row, Warehouse } from '../../src/model/ports/warehouse.ts';
import type { Load } from '../../src/model/records.ts';
import { dayAfter, daysEnding, gapFinder } from './calendar.ts';
import { type ChangeSummary, changeList, summaryOf } from './changes.ts';
import { type CheckStates, checkStates } from './checks.ts';
import { arrivedBetween, type Failures, newestOfEachFeed, openFailures } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { currentFeeds, feedTallies } from './project.ts';

const DAYS_SHOWN = 30;
/** How far back a feed's habit is read. */
const DAYS_READ = 91;
const LISTED = 5;

export interface Day {
  day: string;
  files: number;
  rows: number;
  held: number;
  failed: number;
  /** The feed usually sends a file on such a day, and did not. */
  gap: boolean;
}

type LastLoad = Pick<Load, 'id' | 'file' | 'status' | 'replacedBy' | 'arrivedAt' | 'rowsLoaded'>;

export interface FeedHealth {
  feed: string;
  /** Absent for a configured feed that has sent nothing yet. */
  last?: LastLoad;
  days: Day[];
}

export interface Overview {
  pending: Paged<ChangeSummary>;
  failed: Failures;
  /** Recent changes that were applied with an object left for a person. */
  leftovers: ChangeSummary[];
  /** Parts whose delivery is not complete. */
  waiting: { feed: string; files: number; oldestAt: string }[];
  checks: CheckStates;
  feeds: Paged<FeedHealth>;
  today: string;
  days: string[];
}

async function lastLoads(warehouse: Warehouse, feeds: string[]): Promise<Map<string, LastLoad>> {
  const columns = '"ID", "FEED", "FILE", "STATUS", "REPLACED_BY", "ARRIVED_AT", "ROWS_LOADED"';
  const rows = await warehouse.query(newestOfEachFeed(columns, among(warehouse.dialect, 'FEED', feeds)));
  const lastOf = (row: Row): LastLoad => ({
    id: String(row.ID),
    file: String(row.FILE),
    status: row.STATUS as Load['status'],
    replacedBy: textOf(row.REPLACED_BY),
    arrivedAt: isoOf(row.ARRIVED_AT),
    rowsLoaded: Number(row.ROWS_LOADED),
  });
  return new Map(rows.map((row) => [String(row.FEED), lastOf(row)]));
}

function dailyTallies(warehouse: Warehouse, feeds: string[], until: string): Promise<Row[]> {
  const { dialect } = warehouse;
  const count = (status: Load['status']): string => `SUM(CASE WHEN "STATUS" = '${status}' THEN 1 ELSE 0 END)`;
  return warehouse.query(`SELECT "FEED", CAST("ARRIVED_AT" AS DATE) AS "DAY", COUNT(*) AS "FILES",
  SUM("ROWS_LOADED") AS "ROWS", ${count('held')} AS "HELD", ${count('failed')} AS "FAILED"
FROM ${ledger('LOADS')}
WHERE ${arrivedBetween(dialect, dayAfter(until, -DAYS_READ), until)} AND ${among(dialect, 'FEED', feeds)}
GROUP BY 1, 2`);
}

function daysOf(rows: Row[], days: string[], today: string): Day[] {
  const byDay = new Map(rows.map((row) => [String(row.DAY), row]));
  const isGap = gapFinder([...byDay.keys()], today);
  return days.map((day) => {
    const count = (column: string): number => Number(byDay.get(day)?.[column] ?? 0);
    return {
      day,
      files: count('FILES'),
      rows: count('ROWS'),
      held: count('HELD'),
      failed: count('FAILED'),
      gap: isGap(day),
    };
  });
}

async function leftovers(warehouse: Warehouse, today: string): Promise<ChangeSummary[]> {
  const since = timeLiteral(warehouse.dialect, `${dayAfter(today, -DAYS_SHOWN)}T00:00:00Z`);
  const rows = await warehouse.query(`SELECT * FROM ${ledger('CHANGES')}
WHERE "STATUS" = 'applied' AND "DECIDED_AT" >= ${since} AND CONTAINS("DETAIL", '"action":"needs_review"')
ORDER BY "CREATED_AT" DESC LIMIT ${LISTED}`);
  return rows.map((row) => summaryOf(changeFrom(row)));
}

export async function overview(session: Session, { page, until }: { page: number; until?: string }): Promise<Overview> {
  const { warehouse } = session;
  const today = session.now().toISOString().slice(0, 10);
  const end = until !== undefined && until < today ? until : today;
  const days = daysEnding(end, DAYS_SHOWN);
  const [tallies, tables, pending, failed, left] = await Promise.all([
    feedTallies(warehouse),
    warehouse.catalog().tables(),
    changeList(session, { page: 1, size: LISTED, status: 'pending' }),
    openFailures(warehouse, LISTED),
    leftovers(warehouse, today),
  ]);
  const names = pageOf([...currentFeeds(session, tallies, tables).keys()], page);
  const [last, rows, checks] = await Promise.all([
    lastLoads(warehouse, names.items),
    dailyTallies(warehouse, names.items, end),
    checkStates(session, new Map(tallies.map(({ feed, lastLoadedAt }) => [feed, lastLoadedAt]))),
  ]);
  const items = names.items.map((feed) => ({
    feed,
    last: last.get(feed),
    days: daysOf(
      rows.filter(({ FEED }) => FEED === feed),
      days,
      today,
    ),
  }));
  const waiting = tallies.flatMap(({ feed, waiting: parts }) => (parts ? { feed, ...parts } : []));
  return { pending, failed, leftovers: left, waiting, checks, feeds: { ...names, items }, today, days };
}
