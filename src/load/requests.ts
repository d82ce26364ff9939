// A command puts entries in a table's queue, as an event does, and follows them to their end.

import { randomUUID } from 'node:crypto';
import { feedNamed } from '../feeds/feed-of.ts';
import { recordsOf } from '../ledger/loads.ts';
import type { Arrival, RunMode } from '../model/arrival.ts';
import type { Session } from '../model/context.ts';
import { messageOf } from '../model/errors.ts';
import { displayName } from '../model/object-names.ts';
import { groupBy, inParallel } from '../model/parallel.ts';
import type { Load } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import { enqueue, entriesFor, filesIn, isDryLane, isFiles, laneOf, type Queued } from '../queue/entries.ts';
import { revive, wake } from '../queue/workers.ts';
import type { Outcome } from './batch/batch.ts';
import { bareLoad } from './batch/outcomes.ts';
import { flush, OUTAGE, post } from './outbox.ts';

/** What one round tells the command: the keys of the entries that it settled and added, and their loads. */
export interface Reply {
  answered: string[];
  added: string[];
  loads: Pick<Outcome, 'entry' | 'load' | 'interim'>[];
  /** How a job has ended. */
  replay?: Replay;
  /** Set if the loads went into a job's work table: how many were left, these included. */
  left?: number;
}

export function repliesTo(request: string): string {
  return `replies:${request}`;
}

export interface Watcher {
  /** `step` is a state's name, or `outage` while the warehouse is out of reach. */
  onStep?(table: string, step: string): void;
  onLoad?(load: Load): void;
  /** A file has gone into a replay's work table, and this many more are to go. */
  onReplayed?(load: Load, left: number): void;
  onReplay?(replay: Replay): void;
  /** Once it is aborted, the files that have not been started are taken out of the queue. */
  signal?: AbortSignal;
}

export function newRequest(): string {
  return randomUUID().slice(0, 13);
}

/** How often a command looks whether the worker has died. */
const REVIVE_MILLISECONDS = 30_000;

/** Queues the entries, all with this `replyTo`, and waits for them. The loads are in the order that they ended. */
export async function runEntries(
  session: Session,
  lane: string,
  entries: Queued[],
  watcher: Watcher = {},
): Promise<Load[]> {
  const { queue, store, workflow } = session;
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
      if (reply.replay && reply.answered.some((entry) => open.has(entry))) watcher.onReplay?.(reply.replay);
      for (const entry of reply.added) open.add(entry);
      for (const entry of reply.answered) open.delete(entry);
    }
    if (keys.length > 0) await Promise.all([queue.remove(replies, keys), store.remove(keys).catch(() => undefined)]);
  }

  await enqueue(queue, lane, entries);
  try {
    await wake(session, lane);
    for (let looked = Date.now(); open.size > 0 && !watcher.signal?.aborted; await listen()) {
      const step = await workflow.follow(lane);
      if (step) watcher.onStep?.(lane, (await queue.holder(OUTAGE)) ? OUTAGE : step);
      if (Date.now() - looked < REVIVE_MILLISECONDS) continue;
      await revive(session, lane);
      looked = Date.now();
    }
  } catch (error) {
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
  if (open.size > 0) await queue.remove(filesIn(lane), [...open]);
  await workflow.drained();
  if (open.size > 0) await Promise.all([listen(), flush(session, lane, true)]);
  // Another command's job may have had the last word on these.
  for (const { load } of await recordsOf(session.warehouse, [...interim.keys()])) report(load);
  return loads;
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
  const tableOf = memoized((feed: string) => displayName(feedNamed(session.config, feed).target));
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

function memoized(work: (key: string) => string): (key: string) => string {
  const known = new Map<string, string>();
  return (key) => known.get(key) ?? (known.set(key, work(key)).get(key) as string);
}
