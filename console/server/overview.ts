import { changeFrom } from '../../src/ledger/changes.ts';
import { loadFrom } from '../../src/ledger/loads.ts';
import type { Load } from '../../src/ledger/records.ts';
import { timeLiteral } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Row, Warehouse } from '../../src/warehouse/port.ts';
import type { Session } from '../../src/workflow.ts';
import { dayAfter, daysEnding, gapFinder } from './calendar.ts';
import { type ChangeSummary, changeList, summaryOf } from './changes.ts';
import { arrivedBetween, loadList, NEWEST_FIRST } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';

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

export interface FeedHealth {
  feed: string;
  /** Absent for a configured feed that has sent nothing yet. */
  last?: Load;
  days: Day[];
}

export interface Overview {
  pending: Paged<ChangeSummary>;
  failed: Paged<Load>;
  /** Recent changes that were applied with an object left for a person. */
  leftovers: ChangeSummary[];
  feeds: Paged<FeedHealth>;
  today: string;
  days: string[];
}

async function lastLoads(warehouse: Warehouse): Promise<Map<string, Load>> {
  const rows = await warehouse.query(
    `SELECT * FROM ${ledger('LOADS')} QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED" ORDER BY ${NEWEST_FIRST}) = 1`,
  );
  return new Map(rows.map(loadFrom).map((load) => [load.feed, load]));
}

async function tallies(warehouse: Warehouse, feeds: string[], until: string): Promise<Row[]> {
  if (feeds.length === 0) return [];
  const { dialect } = warehouse;
  const count = (status: Load['status']): string => `SUM(CASE WHEN "STATUS" = '${status}' THEN 1 ELSE 0 END)`;
  return warehouse.query(`SELECT "FEED", CAST("ARRIVED_AT" AS DATE) AS "DAY", COUNT(*) AS "FILES",
  SUM("ROWS_LOADED") AS "ROWS", ${count('held')} AS "HELD", ${count('failed')} AS "FAILED"
FROM ${ledger('LOADS')}
WHERE ${arrivedBetween(dialect, dayAfter(until, -DAYS_READ), until)}
  AND "FEED" IN (${feeds.map((feed) => dialect.literal(feed)).join(', ')})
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
  return rows.map(changeFrom).map(summaryOf);
}

function firstFew<Item>(list: Paged<Item>): Paged<Item> {
  return { ...list, items: list.items.slice(0, LISTED), size: LISTED };
}

export async function overview(session: Session, { page, until }: { page: number; until?: string }): Promise<Overview> {
  const { warehouse, config } = session;
  const today = session.now().toISOString().slice(0, 10);
  const end = until !== undefined && until < today ? until : today;
  const days = daysEnding(end, DAYS_SHOWN);
  const [last, pending, failed, left] = await Promise.all([
    lastLoads(warehouse),
    changeList(session, { page: 1, status: 'pending' }),
    loadList(session, { page: 1, status: 'failed' }),
    leftovers(warehouse, today),
  ]);
  const names = pageOf([...new Set([...last.keys(), ...Object.keys(config.feeds)])].sort(), page);
  const rows = await tallies(warehouse, names.items, end);
  const items = names.items.map((feed) => ({
    feed,
    last: last.get(feed),
    days: daysOf(
      rows.filter(({ FEED }) => FEED === feed),
      days,
      today,
    ),
  }));
  return {
    pending: firstFew(pending),
    failed: firstFew(failed),
    leftovers: left,
    feeds: { ...names, items },
    today,
    days,
  };
}
