// A command puts entries in a table's queue, as an event does, and follows them to their end.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { feedNamed } from '../feeds/feed-of.ts';
import { recordsOf } from '../ledger/loads.ts';
import type { Arrival, RunMode } from '../model/arrival.ts';
import type { Session } from '../model/context.ts';
import { DriftlineError, messageOf, Stale, Transient, UsageError } from '../model/errors.ts';
import type { Job, JobKind, ResultOf } from '../model/job.ts';
import { memoized } from '../model/memoized.ts';
import { displayName } from '../model/object-names.ts';
import { groupBy, inParallel } from '../model/parallel.ts';
import type { Load } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import {
  AHEAD,
  type Entry,
  enqueue,
  entriesFor,
  filesIn,
  isDryLane,
  isFiles,
  jobEntry,
  laneFor,
  laneOf,
  type Queued,
} from '../queue/entries.ts';
import { OUTAGE } from '../queue/turns.ts';
import { revive, wake } from '../queue/workers.ts';
import { bareLoad } from './batch/outcomes.ts';
import { DECISION } from './inbox.ts';
import { flush, post } from './outbox.ts';
import { type Reply, repliesTo } from './replies.ts';

export interface Watcher {
  /** `step` is a state's name, or `outage` while the warehouse is out of reach. */
  onStep?(table: string, step: string): void;
  onLoad?(load: Load): void;
  /** A file has gone into a replay's work table, and this many more are to go. */
  onReplayed?(load: Load, left: number): void;
  onReplay?(replay: Replay): void;
  onEnded?(ended: NonNullable<Reply['ended']>): void;
  onWarning?(warning: string): void;
  /** Once it is aborted, the files and jobs that have not been started are taken out of the queue. */
  signal?: AbortSignal;
}

export function newRequest(): string {
  return randomUUID().slice(0, 13);
}

/** How often a command looks whether the worker has died. */
const REVIVE_MILLISECONDS = 30_000;

/** For how long it keeps trying to reach the queue, which goes on without it. */
const PATIENCE_MILLISECONDS = 120_000;

const OTHER_SETTINGS = 'Your driftline.yml differs from the deployed one';

/** For a command that deletes or rewrites something, since the person has other settings in mind than those that apply. */
export async function requireDeployedSettings({ workflow, config }: Session): Promise<void> {
  if ((await workflow.runsUnder?.(config)) === false)
    throw new UsageError(`${OTHER_SETTINGS}, so nothing was changed. Deploy yours, or use the one that is deployed.`);
}

/** A decision that has begun to write stays, and ends without the command. */
async function withdraw({ queue }: Session, lane: string, open: Set<string>): Promise<void> {
  const isBegun = ({ value }: Queued): boolean => 'job' in value && 'begun' in value.job;
  const unbegun = (await queue.first<Entry>(filesIn(lane))).filter((entry) => open.has(entry.key) && !isBegun(entry));
  await queue.remove(
    filesIn(lane),
    unbegun.map(({ key }) => key),
  );
}

/** Queues the entries, all with this `replyTo`, and waits for them. The loads are in the order that they ended. */
export async function runEntries(
  session: Session,
  table: string,
  entries: Queued[],
  watcher: Watcher = {},
): Promise<Load[]> {
  const { queue, store, workflow } = session;
  const lane = laneFor(session.config, table);
  const replies = repliesTo(entries[0]?.value.replyTo ?? '');
  const open = new Set(entries.map(({ key }) => key));
  const heard = new Set<string>();
  const loads: Load[] = [];
  const interim = new Map<string, Load>();
  const report = (load: Load): void => {
    interim.delete(load.id);
    loads.push(load);
    watcher.onLoad?.(load);
  };

  async function listen(): Promise<void> {
    const keys = (await queue.first(replies)).map(({ key }) => key);
    for (const key of keys.filter((one) => !heard.has(one))) {
      const reply = JSON.parse((await store.read(key)).toString()) as Reply;
      heard.add(key);
      // A round that was repeated answers twice.
      for (const [index, { entry, load, interim: goesOn }] of reply.loads.entries()) {
        if (!open.has(entry)) continue;
        if (reply.left !== undefined) watcher.onReplayed?.(load, Math.max(0, reply.left - index - 1));
        else if (goesOn) interim.set(load.id, load);
        else report(load);
      }
      if (reply.answered.some((entry) => open.has(entry)))
        for (const one of reply.replays ?? []) watcher.onReplay?.(one);
      if (reply.ended && reply.answered.some((entry) => open.has(entry))) watcher.onEnded?.(reply.ended);
      for (const entry of reply.added) open.add(entry);
      for (const entry of reply.answered) open.delete(entry);
    }
    if (keys.length > 0) await Promise.all([queue.remove(replies, keys), store.remove(keys).catch(() => undefined)]);
  }

  let [looked, answered] = [Date.now(), Date.now()];
  async function watch(): Promise<void> {
    const step = await workflow.follow(lane);
    if (step) watcher.onStep?.(lane, (await queue.holder(OUTAGE)) ? OUTAGE : step);
    if (!isAsked && Date.now() - looked >= REVIVE_MILLISECONDS) {
      await revive(session, lane);
      looked = Date.now();
    }
    await listen();
    answered = Date.now();
  }

  if ((await workflow.runsUnder?.(session.config)) === false)
    watcher.onWarning?.(`${OTHER_SETTINGS}, which is the one that applies.`);
  // An approver can only ask and watch. The pipeline starts the worker, and nothing can be withdrawn.
  const isAsked = await enqueue(queue, lane, entries).then(
    () => false,
    (error: unknown) => workflow.ask?.(table, entries[0]?.value, error).then(() => true) ?? Promise.reject(error),
  );
  try {
    if (!isAsked) await wake(session, lane);
    while (open.size > 0 && !watcher.signal?.aborted) {
      await watch().catch((error: unknown) => {
        if (!(error instanceof Transient) || Date.now() - answered > PATIENCE_MILLISECONDS) throw error;
        return sleep(1000);
      });
    }
  } catch (error) {
    if (workflow.outlastsOutages) {
      throw new DriftlineError(
        `The work on ${lane} can no longer be followed: ${messageOf(error)}\nIt is queued, and goes on. See how it ends with driftline runs, or driftline changes.`,
      );
    }
    await queue.remove(filesIn(lane), [...open]);
    const failed = entries
      .filter(isFiles)
      .filter(({ key }) => open.has(key))
      .flatMap(({ key, value }) =>
        value.files.map((file) => ({ entry: key, load: failedLoad(session, file, messageOf(error)) })),
      );
    if (failed.length === 0) throw error;
    for (const { load } of failed) report(load);
    if (!isDryLane(lane))
      await post(
        session,
        lane,
        failed.map((outcome) => ({ ...outcome, alert: 'failed' })),
      );
    await flush(session, lane, true);
    return loads;
  }
  if (isAsked) return [...loads, ...interim.values()];
  if (open.size > 0) await withdraw(session, lane, open);
  await workflow.drained();
  if (open.size > 0) await Promise.all([listen(), flush(session, lane, true)]);
  // Another command's job may have had the last word on these.
  for (const { load } of await recordsOf(session.warehouse, [...interim.keys()])) report(load);
  return loads;
}

/** DynamoDB takes 400 KB in an item. */
const LARGEST_JOB = 380_000;

/**
 * Queues a job, ahead of the table's files or `last`, and follows it to its end. It throws what the job threw, and gives
 * nothing if the watcher has stopped first.
 */
export async function runJob<Kind extends JobKind>(
  session: Session,
  table: string,
  job: Job<Kind> & { kind: Kind },
  watcher: Watcher = {},
  place?: 'last',
): Promise<ResultOf<Kind> | undefined> {
  if (Buffer.byteLength(JSON.stringify(job)) > LARGEST_JOB)
    throw new UsageError(
      'A decision can take 380 KB of SQL at once. Skip some objects, and give their SQL afterwards.',
    );
  const queuedAt = session.now().toISOString();
  const replyTo = (['approve', 'reject', 'rollback', 'show'].includes(job.kind) ? DECISION : '') + newRequest();
  const entry = jobEntry({ job: job as Job, table, queuedAt, replyTo }, place ? queuedAt : AHEAD.decision);
  const endings: NonNullable<Reply['ended']>[] = [];
  await runEntries(session, table, [entry], { ...watcher, onEnded: (ended) => endings.push(ended) });
  const [ended] = endings;
  if (!ended || 'result' in ended) return ended?.result as ResultOf<Kind> | undefined;
  const { name, message } = ended.error;
  throw new ({ UsageError, Stale }[name] ?? DriftlineError)(message);
}

export function failedLoad(session: Session, arrival: Arrival, error: string): Load {
  return bareLoad(session, feedNamed(session.config, arrival.feed), arrival, '', { status: 'failed', error });
}

export function excludedLoad(session: Session, arrival: Arrival): Load {
  const reason = `It fits the exclude setting of the feed ${arrival.feed}.`;
  return bareLoad(session, feedNamed(session.config, arrival.feed), arrival, '', { status: 'skipped', reason });
}

const UPLOADS_AT_ONCE = 8;

/** Runs files through their tables' queues, one table after another, in the order that the tables first come up. */
export async function runFiles(
  session: Session,
  arrivals: Arrival[],
  mode: RunMode,
  watcher: Watcher = {},
): Promise<Load[]> {
  const loads: Load[] = [];
  const { config } = session;
  const tableOf = memoized((feed: string) => laneFor(config, displayName(feedNamed(config, feed).target)));
  for (const [table, files] of groupBy(arrivals, ({ feed }) => tableOf(feed))) {
    if (watcher.signal?.aborted) break;
    const unreached = new Map<string, string>();
    const reached = await inParallel(files, UPLOADS_AT_ONCE, async (file) => {
      if (file.kept || mode.kind === 'unmatched') return file;
      return session.workflow.withinReach(file).catch((error: unknown) => {
        unreached.set(
          file.delivery ?? file.id,
          `${file.file} could not be put in the work bucket: ${messageOf(error)}`,
        );
        return file;
      });
    });
    const errorOf = ({ delivery, id }: Arrival): string | undefined => unreached.get(delivery ?? id);
    for (const file of reached.filter(errorOf)) {
      loads.push(failedLoad(session, file, errorOf(file) ?? ''));
      watcher.onLoad?.(loads.at(-1) as Load);
    }
    const entry = { mode, queuedAt: session.now().toISOString(), replyTo: newRequest() };
    const entries = entriesFor(
      reached.filter((file) => !errorOf(file)),
      entry,
    );
    for (const load of await runEntries(session, laneOf(table, mode), entries, watcher)) loads.push(load);
  }
  return loads;
}
