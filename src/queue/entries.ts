import { circlesIn } from '../feeds/groups.ts';
import { type Arrival, type RunMode, writesNothing } from '../model/arrival.ts';
import { idFor } from '../model/ids.ts';
import type { Job } from '../model/job.ts';
import { placeKey } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Item, Queue } from '../model/ports/queue.ts';
import { type Halt, type ReplayJob, requestOf } from '../model/replay.ts';
import type { Config } from '../model/settings.ts';

interface Request {
  queuedAt: string;
  /** The command that waits for the outcome. */
  replyTo?: string;
}

/** One file, or the parts of one delivery, waiting for its turn. */
export interface FileEntry extends Request {
  files: [Arrival, ...Arrival[]];
  mode: RunMode;
}

/** A replay, which has states of its own, or any other job, which RunJob carries out. */
export interface JobEntry<Work extends ReplayJob | Job = ReplayJob> extends Request {
  job: Work;
  /** Once a replay has begun: its plan, how many of the plan's entries are done, and why it has stopped. */
  progress?: { plan: string; done: number; halt?: Halt };
  /** By feed, the same for the jobs that commit with it and have read their files. */
  ready?: Record<string, JobEntry['progress']>;
  /** The table that it is for, where the lane is a group's. */
  table?: string;
  /** Another job has queued this replay, and needs its result. */
  isAwaited?: true;
  /** It goes on once the other entries with its `replyTo` have ended. */
  waits?: true;
}

export type Entry = FileEntry | JobEntry | JobEntry<Job>;

export type Queued<Value extends Entry = Entry> = Item<Value>;

export function isFiles(entry: Queued): entry is Queued<FileEntry> {
  return 'files' in entry.value;
}

export function isReplay(entry: Queued): entry is Queued<JobEntry> {
  return 'job' in entry.value && 'cause' in entry.value.job;
}

/** The lane of the jobs that concern no one table. */
export const PROJECT_LANE = '(project)';

/** The list of every lane that has had an entry. */
const LANES = 'lanes';
const DRY = ' (dry runs)';
/** DynamoDB takes 1,024 bytes in a key, and a character may need three. */
const NAME_IN_KEY = 300;

/** Each table has one queue, its lane. Dry runs have a second, so that they neither wait for loads nor delay them. */
export function laneOf(table: string, mode: RunMode): string {
  return writesNothing(mode) ? table + DRY : table;
}

const groupLane = (name: string): string => `(group ${name})`;

/** The lane that a table's entries really go to, since a group's tables share one. Any other lane stands for itself. */
export function laneFor(config: Config, lane: string): string {
  const table = isDryLane(lane) ? lane.slice(0, -DRY.length) : lane;
  const circle = circlesIn(config).find(({ tables }) => tables.includes(table));
  return circle ? groupLane(circle.name) + lane.slice(table.length) : lane;
}

export function tablesIn(config: Config, lane: string): string[] {
  return circlesIn(config).find(({ name }) => groupLane(name) === lane)?.tables ?? [lane];
}

export function isDryLane(lane: string): boolean {
  return lane.endsWith(DRY);
}

export function filesIn(lane: string): string {
  return `files:${lane}`;
}

/**
 * Entries for the files, with the parts of a delivery together. A file that is named twice is in its entry once, and
 * repeating an event later gives the same key.
 */
export function entriesFor(arrivals: Arrival[], entry: Omit<FileEntry, 'files'>): Queued<FileEntry>[] {
  const distinct = new Map(arrivals.map((arrival) => [`${arrival.delivery} ${arrival.id}`, arrival]));
  return [...groupBy([...distinct.values()], ({ delivery, id }) => delivery ?? id)].map(([id, files]) => {
    const [{ arrivedAt, file }] = files;
    const key = [arrivedAt, placeKey(file).slice(0, NAME_IN_KEY), id, entry.mode.kind, entry.replyTo].join('\u0001');
    return { key, value: { ...entry, files } };
  });
}

/** Places ahead of any time: for a job that has begun, for what a table needs before anything else, for the next, and for a decision. */
export const AHEAD = { begun: '0.0', owed: '0.1', late: '0.2', next: '0.3', decision: '0.4' };

/** A job goes among the files by the time `at`. */
export function jobEntry<Value extends JobEntry | JobEntry<Job>>(value: Value, at: string): Queued<Value> {
  const { job, queuedAt, replyTo } = value;
  const what = 'cause' in job ? idFor('l', requestOf(job)) : `${queuedAt} ${job.kind}`;
  return { key: [at, what, replyTo].join('\u0001'), value };
}

export async function enqueue(queue: Queue, lane: string, entries: Queued[]): Promise<void> {
  if (entries.length === 0) return;
  await queue.add(LANES, [{ key: lane, value: {} }]);
  await queue.add(filesIn(lane), entries);
}

export async function lanes(queue: Queue): Promise<string[]> {
  return (await queue.first(LANES)).map(({ key }) => key);
}

export async function head(queue: Queue, lane: string): Promise<Queued | undefined> {
  return (await queue.first<Entry>(filesIn(lane), 1))[0];
}

/** What waits for one table, as `runs --json` prints it. */
export interface Backlog {
  table: string;
  /** A delivery's parts count as one. */
  files: number;
  /** When the next file in line was queued. */
  oldestAt: string;
}

export async function backlogs(queue: Queue): Promise<Backlog[]> {
  const found: Backlog[] = [];
  for (const table of await lanes(queue)) {
    const next = (await head(queue, table))?.value;
    if (!next || isDryLane(table) || table === PROJECT_LANE) continue;
    found.push({ table, files: await queue.count(filesIn(table)), oldestAt: next.queuedAt });
  }
  return found;
}
