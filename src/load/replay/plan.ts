// What StartReplay leaves in the store for the rounds that follow it.
import { dataTestsOf } from '../../feeds/feed-of.ts';
import { digestOf, type Owed } from '../../ledger/loads.ts';
import { headOfLog } from '../../ledger/standing.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { Transient } from '../../model/errors.ts';
import type { Hold } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import type { Feed } from '../../model/settings.ts';
import type { FileEntry, Queued } from '../../queue/entries.ts';
import { STATE_VERSION } from '../state.ts';
import type { Course } from './course.ts';

export interface ReplayPlan
  extends Pick<
    Course,
    'reach' | 'layout' | 'from' | 'yields' | 'isMasked' | 'excess' | 'movesRows' | 'movers' | 'corrected'
  > {
  id: string;
  version: number;
  /** The settings that its files are read under, by their digest. Each has the work table as its target. */
  feeds: Record<string, Feed>;
  /** How many files it reads, in how many entries, and whether those are all that it should. */
  files: number;
  entries: number;
  isComplete: boolean;
  /** The loads that it takes out or places, with what is owed to them, and those whose files it has fetched again. */
  causes: { id: string; owed?: Owed }[];
  fetched: string[];
  /** For each column, the files that did not give it in every row. Absent for one that no file is known to have. */
  lacking: Record<string, string[]>;
  /** Its files are read under the settings that they loaded with. */
  isAsLoaded: boolean;
  /** The keys of the holds that a person has lifted. */
  accepted: string[];
  holds: Hold[];
  warnings: string[];
  fingerprint: string;
}

/** Each round reads one page of the entries. */
const PAGE = 500;

function keyOf(id: string, page?: number): string {
  return `scratch/replay-${id}${page === undefined ? '' : `-${page}`}.json`;
}

function pagesOf({ id, entries }: ReplayPlan): string[] {
  return Array.from({ length: Math.ceil(entries / PAGE) }, (_, page) => keyOf(id, page));
}

export async function writePlan({ store }: Context, plan: ReplayPlan, entries: FileEntry[]): Promise<void> {
  for (const [page, key] of pagesOf(plan).entries())
    await store.write(key, JSON.stringify(entries.slice(page * PAGE, (page + 1) * PAGE)));
  await store.write(keyOf(plan.id), JSON.stringify(plan));
}

/** Nothing, if it has expired or another release made it. The job then starts again. */
export async function readPlan({ store }: Context, id: string): Promise<ReplayPlan | undefined> {
  const text = await store.read(keyOf(id)).catch((error: unknown) => {
    if (error instanceof Transient) throw error;
  });
  const plan = text ? (JSON.parse(text.toString()) as ReplayPlan) : undefined;
  return plan?.version === STATE_VERSION ? plan : undefined;
}

/** The entries that come after the first `done`. Each one's key is its number. */
export async function nextEntries({ store }: Context, { id }: ReplayPlan, done: number): Promise<Queued<FileEntry>[]> {
  const page = JSON.parse((await store.read(keyOf(id, Math.floor(done / PAGE)))).toString()) as FileEntry[];
  return page.slice(done % PAGE).map((value, at) => ({ key: String(done + at), value }));
}

export async function removePlan(context: Context, id: string): Promise<void> {
  const plan = await readPlan(context, id);
  if (plan) await context.store.remove([...pagesOf(plan), keyOf(id)]);
}

/** Of the feed's settings and tests. */
export function settingsMark({ config }: Context, feed: Feed): string {
  return idFor('c', digestOf(feed), JSON.stringify(dataTestsOf(config, feed))).slice(2);
}

export function shapeOf(columns: TypedName[]): string {
  return idFor('c', JSON.stringify(columns.map(({ name, type }) => [name, type]))).slice(2);
}

/** Of what a plan is made from: the settings, the table's shape, and the head of its log. */
export async function fingerprintOf(context: Context, feed: Feed, columns: TypedName[]): Promise<string> {
  const { mark } = await headOfLog(context.warehouse, feed.target);
  return idFor('c', settingsMark(context, feed), shapeOf(columns), mark).slice(2);
}
