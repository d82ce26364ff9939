import { changeFrom } from '../../src/ledger/changes.ts';
import { loadFrom } from '../../src/ledger/loads.ts';
import { timeLiteral } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import type { Row, Warehouse } from '../../src/model/ports/warehouse.ts';
import type { Load } from '../../src/model/records.ts';
import { dayAfter, daysEnding, gapFinder } from './calendar.ts';
import { type ChangeSummary, changeList, summaryOf } from './changes.ts';
import { arrivedBetween, NEWEST_FIRST } from './loads.ts';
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

/** A failure cannot be dismissed, so it stops asking for a decision once it is old or its file has loaded since. */
async function failures(warehouse: Warehouse, since: string): Promise<Paged<Load>> {
  const rows = await warehouse.query(`SELECT F.*, COUNT(*) OVER () AS "TOTAL" FROM ${ledger('LOADS')} AS F
WHERE F."STATUS" = 'failed' AND F."FINISHED_AT" >= ${since} AND NOT EXISTS (SELECT 1 FROM ${ledger('LOADS')} AS L
  WHERE L."FILE" = F."FILE" AND L."STATUS" = 'loaded' AND L."ARRIVED_AT" > F."ARRIVED_AT")
ORDER BY ${NEWEST_FIRST} LIMIT ${LISTED}`);
  return { items: rows.map(loadFrom), total: Number(rows[0]?.TOTAL ?? 0), page: 1, size: LISTED };
}

async function leftovers(warehouse: Warehouse, since: string): Promise<ChangeSummary[]> {
  const rows = await warehouse.query(`SELECT * FROM ${ledger('CHANGES')}
WHERE "STATUS" = 'applied' AND "DECIDED_AT" >= ${since} AND CONTAINS("DETAIL", '"action":"needs_review"')
ORDER BY "CREATED_AT" DESC LIMIT ${LISTED}`);
  return rows.map(changeFrom).map(summaryOf);
}

export async function overview(session: Session, { page, until }: { page: number; until?: string }): Promise<Overview> {
  const { warehouse, config } = session;
  const today = session.now().toISOString().slice(0, 10);
  const end = until !== undefined && until < today ? until : today;
  const days = daysEnding(end, DAYS_SHOWN);
  const recently = timeLiteral(warehouse.dialect, `${dayAfter(today, -DAYS_SHOWN)}T00:00:00Z`);
  const [last, pending, failed, left] = await Promise.all([
    lastLoads(warehouse),
    changeList(session, { page: 1, status: 'pending' }),
    failures(warehouse, recently),
    leftovers(warehouse, recently),
  ]);
  const feeds = [...new Set([...last.keys(), ...Object.keys(config.feeds)])];
  const names = pageOf(feeds.sort(new Intl.Collator('en', { numeric: true }).compare), page);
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
    pending: { ...pending, items: pending.items.slice(0, LISTED), size: LISTED },
    failed,
    leftovers: left,
    feeds: { ...names, items },
    today,
    days,
  };
}
