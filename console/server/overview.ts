import { groupOf } from '../../src/feeds/groups.ts';
import { type Attention, type Closure, withClosures } from '../../src/ledger/failures.ts';
import { changesLeftForReview, type LastLoad, lastLoads, openLoads } from '../../src/ledger/listings.ts';
import { type DayTally, dayTallies, failureTallies, feedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import type { Load } from '../../src/model/records.ts';
import { dayAfter, daysEnding, gapFinder } from './calendar.ts';
import { type ChangeSummary, changeList, summaryOf } from './changes.ts';
import { type CheckStates, checkStates } from './checks.ts';
import { spanOfDays } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { currentFeeds } from './project.ts';
import { type SenderHealth, sendersOf } from './senders.ts';

const DAYS_SHOWN = 30;
/** How far back a feed's habit is read. */
const DAYS_READ = 91;
const LISTED = 5;

export interface Day extends Omit<DayTally, 'feed'> {
  /** Its failures that still need a decision. */
  failed: number;
  /** The feed usually sends a file on such a day, and did not. */
  gap: boolean;
}

export interface FeedHealth {
  feed: string;
  /** Absent for a configured feed that has sent nothing yet. */
  last?: LastLoad & { closure?: Closure };
  group?: string;
  isLate: boolean;
  senders: SenderHealth[];
  /** How many of its files are held. */
  held: number;
  days: Day[];
}

export interface Overview {
  pending: Paged<ChangeSummary>;
  /** The loads that still ask for attention, and when the last of each kind ended. */
  open: Record<Attention, Paged<Load> & { latest?: string }>;
  hasLoads: boolean;
  /** Recent changes that were applied with an object left for a person. */
  leftovers: ChangeSummary[];
  /** Parts whose delivery is not complete. */
  waiting: { feed: string; files: number; oldestAt: string }[];
  checks: CheckStates;
  /** The late, held and failing ones come first. */
  feeds: Paged<FeedHealth>;
  today: string;
  days: string[];
}

function daysOf(tallies: DayTally[], failures: Pick<Day, 'day' | 'failed'>[], days: string[], today: string): Day[] {
  const byDay = new Map(tallies.map((tally) => [tally.day, tally]));
  const isGap = gapFinder([...byDay.keys()], today);
  return days.map((day) => {
    const { files = 0, rows = 0, held = 0 } = byDay.get(day) ?? {};
    const failed = failures.reduce((sum, one) => sum + (one.day === day ? one.failed : 0), 0);
    return { day, files, rows, held, failed, gap: isGap(day) };
  });
}

export async function overview(session: Session, { page, until }: { page: number; until?: string }): Promise<Overview> {
  const { warehouse } = session;
  const today = session.now().toISOString().slice(0, 10);
  const end = until !== undefined && until < today ? until : today;
  const days = daysEnding(end, DAYS_SHOWN);
  const [tallies, tables, pending, unresolved, unusual, left] = await Promise.all([
    feedTallies(warehouse),
    warehouse.catalog().tables(),
    changeList(session, { page: 1, size: LISTED, status: 'pending' }),
    openLoads(warehouse, 'unresolved', LISTED),
    openLoads(warehouse, 'unusual', LISTED),
    changesLeftForReview(warehouse, `${dayAfter(today, -DAYS_SHOWN)}T00:00:00Z`, LISTED),
  ]);
  const [checks, failures] = await Promise.all([
    checkStates(session, new Map(tallies.map(({ feed, lastLoadedAt }) => [feed, lastLoadedAt]))),
    unresolved.total > 0 ? failureTallies(warehouse) : [],
  ]);
  const healths = [...currentFeeds(session, tallies, tables).keys()].map((feed) => ({
    feed,
    group: groupOf(session.config, feed)?.name,
    isLate: checks.freshness.some((one) => one.feed === feed && one.status !== 'passed'),
    held: tallies.find((tally) => tally.feed === feed)?.held ?? 0,
  }));
  const isWell = ({ feed, isLate, held }: (typeof healths)[number]): number =>
    Number(!isLate && held === 0 && !failures.some((one) => one.feed === feed));
  const shown = pageOf(
    healths.sort((a, b) => isWell(a) - isWell(b)),
    page,
  );
  const names = shown.items.map(({ feed }) => feed);
  const [senders, last, rows] = await Promise.all([
    sendersOf(session, names, checks.freshness, failures),
    lastLoads(warehouse, names),
    dayTallies(warehouse, names, spanOfDays(dayAfter(end, -DAYS_READ), end)),
  ]);
  const marked = await withClosures(warehouse, [...last.values()]);
  const items = shown.items.map((health) => {
    const isIts = ({ feed }: { feed: string }): boolean => feed === health.feed;
    return {
      ...health,
      senders: senders.get(health.feed) ?? [],
      last: marked.find(({ id }) => id === last.get(health.feed)?.id),
      days: daysOf(rows.filter(isIts), failures.filter(isIts), days, today),
    };
  });
  const waiting = tallies.flatMap(({ feed, waiting: parts }) => (parts ? { feed, ...parts } : []));
  return {
    pending,
    open: { unresolved: { ...unresolved, page: 1, size: LISTED }, unusual: { ...unusual, page: 1, size: LISTED } },
    hasLoads: tallies.length > 0,
    leftovers: left.map((change) => summaryOf(change)),
    waiting,
    checks,
    feeds: { ...shown, items },
    today,
    days,
  };
}
