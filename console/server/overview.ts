import { changesLeftForReview, type LastLoad, lastLoads, openFailures } from '../../src/ledger/listings.ts';
import { type DayTally, dayTallies, feedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import type { Load } from '../../src/model/records.ts';
import { dayAfter, daysEnding, gapFinder } from './calendar.ts';
import { type ChangeSummary, changeList, summaryOf } from './changes.ts';
import { type CheckStates, checkStates } from './checks.ts';
import { spanOfDays } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { currentFeeds } from './project.ts';

const DAYS_SHOWN = 30;
/** How far back a feed's habit is read. */
const DAYS_READ = 91;
const LISTED = 5;

export interface Day extends Omit<DayTally, 'feed'> {
  /** The feed usually sends a file on such a day, and did not. */
  gap: boolean;
}

export interface FeedHealth {
  feed: string;
  /** Absent for a configured feed that has sent nothing yet. */
  last?: LastLoad;
  days: Day[];
}

export interface Overview {
  pending: Paged<ChangeSummary>;
  /** Those that still need a decision, and when the last of them ended. */
  failed: Paged<Load> & { latest?: string };
  /** Recent changes that were applied with an object left for a person. */
  leftovers: ChangeSummary[];
  /** Parts whose delivery is not complete. */
  waiting: { feed: string; files: number; oldestAt: string }[];
  checks: CheckStates;
  feeds: Paged<FeedHealth>;
  today: string;
  days: string[];
}

function daysOf(tallies: DayTally[], days: string[], today: string): Day[] {
  const byDay = new Map(tallies.map((tally) => [tally.day, tally]));
  const isGap = gapFinder([...byDay.keys()], today);
  return days.map((day) => {
    const { files = 0, rows = 0, held = 0, failed = 0 } = byDay.get(day) ?? {};
    return { day, files, rows, held, failed, gap: isGap(day) };
  });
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
    changesLeftForReview(warehouse, `${dayAfter(today, -DAYS_SHOWN)}T00:00:00Z`, LISTED),
  ]);
  const names = pageOf([...currentFeeds(session, tallies, tables).keys()], page);
  const [last, rows, checks] = await Promise.all([
    lastLoads(warehouse, names.items),
    dayTallies(warehouse, names.items, spanOfDays(dayAfter(end, -DAYS_READ), end)),
    checkStates(session, new Map(tallies.map(({ feed, lastLoadedAt }) => [feed, lastLoadedAt]))),
  ]);
  const items = names.items.map((feed) => ({
    feed,
    last: last.get(feed),
    days: daysOf(
      rows.filter((tally) => tally.feed === feed),
      days,
      today,
    ),
  }));
  const waiting = tallies.flatMap(({ feed, waiting: parts }) => (parts ? { feed, ...parts } : []));
  return {
    pending,
    failed: { ...failed, page: 1, size: LISTED },
    leftovers: left.map((change) => summaryOf(change)),
    waiting,
    checks,
    feeds: { ...names, items },
    today,
    days,
  };
}
