// What an operator can do to the queue: pause a feed, resume it, and drop an entry.

import { feedNamed } from '../feeds/feed-of.ts';
import { decisionSql } from '../ledger/decisions.ts';
import { commitNow, fenceSql, withLease } from '../ledger/lease.ts';
import { amendLoadsSql, type LoadRecord, recordsOf, saveLoadsSql } from '../ledger/loads.ts';
import { waitingLoads } from '../ledger/owed.ts';
import { deciderOf, type Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName, parseName } from '../model/object-names.ts';
import { PRESSES } from '../model/press.ts';
import type { Load } from '../model/records.ts';
import {
  type Entry,
  enqueue,
  entriesFor,
  filesIn,
  isDryLane,
  isFiles,
  laneFor,
  lanes,
  type Queued,
  tablesIn,
} from '../queue/entries.ts';
import { isFolder, noteListed } from '../queue/folders.ts';
import { shownEntry } from '../queue/listing.ts';
import { addPause, isSameFeed, pauseOf, removePause } from '../queue/pauses.ts';
import { reasonGiven } from '../wording/records.ts';
import { bareLoad } from './batch/outcomes.ts';
import { isIncomplete } from './deliveries.ts';
import { pressOf } from './inbox.ts';
import { followFormerNames } from './renamed-feeds.ts';
import { reply } from './replies.ts';
import { newRequest, runEntries, type Watcher } from './requests.ts';

/** The team hears of what is done to the queue if a reason comes with it. */
async function explain(session: Session, table: string, did: string): Promise<void> {
  if (!session.reason) return;
  const decider = await deciderOf(session);
  await session.notifier.send({ event: 'decision', table, message: `${decider.by} ${did}.${reasonGiven(decider)}` });
}

/** A batch that has begun is finished. */
export async function pauseFeed(session: Session, feed: string): Promise<void> {
  if (await pauseOf(session.queue, feed)) return;
  await addPause(session.queue, { feed, ...(await deciderOf(session)), at: session.now().toISOString() });
  await explain(session, displayName(feedNamed(session.config, feed).target), `paused ${feed}`);
}

/** The files that a pause has kept waiting, which are not those that wait for a marker or for their place. */
async function keptWaiting({ warehouse, config }: Session, table: string): Promise<LoadRecord[]> {
  const waiting = await Promise.all(
    tablesIn(config, laneFor(config, table)).map((one) => waitingLoads(warehouse, one)),
  );
  return waiting
    .flat()
    .filter(({ arrival, owed }) => owed?.kind !== 'place' && !isIncomplete(feedNamed(config, arrival.feed), arrival));
}

const RESUMED = { kind: 'retry' } as const;

/** Loads the files that have waited, in order. If it is interrupted, the table's next file or another resume finishes it. */
export async function resumeFeed(session: Session, feed: string, watcher: Watcher = {}): Promise<Load[]> {
  const { warehouse, queue } = session;
  const table = displayName(feedNamed(session.config, feed).target);
  // In the table's turn, no batch is about to set another file aside, and no newer file can get ahead.
  const entries = await withLease(session, table, async (lease) => {
    await followFormerNames(session, lease);
    const records = (await keptWaiting(session, table)).filter(({ load }) => isSameFeed(load.feed, feed));
    const ids = records.map(({ load }) => load.id);
    const owed = { OWED: { kind: 'run', mode: RESUMED }, REASON: 'Its feed has been resumed, and it is to load next.' };
    const statements = amendLoadsSql(warehouse.dialect, ids, owed);
    if (ids.length > 0) await commitNow(warehouse, { statements, fence: fenceSql(warehouse.dialect, lease) });
    const pause = await pauseOf(queue, feed);
    if (pause) await removePause(queue, pause);
    const entries = entriesFor(
      records.map(({ arrival }) => arrival),
      { mode: RESUMED, queuedAt: session.now().toISOString(), replyTo: newRequest() },
    );
    await enqueue(queue, laneFor(session.config, table), entries);
    return entries;
  });
  await explain(session, table, `resumed ${feed}`);
  return entries.length > 0 ? runEntries(session, table, entries, watcher) : [];
}

async function entriesNamed({ queue, config }: Session, table: string, id: string): Promise<Queued[]> {
  const lane = laneFor(config, table);
  return (await queue.first<Entry>(filesIn(lane))).filter((entry) =>
    isFiles(entry) ? entry.value.files.some((file) => file.id === id) : shownEntry(lane, entry).id === id,
  );
}

async function tableWith(session: Session, id: string): Promise<string> {
  for (const lane of await lanes(session.queue))
    if (!isDryLane(lane) && (await entriesNamed(session, lane, id)).length > 0)
      return tablesIn(session.config, lane)[0] ?? lane;
  const [record] = await recordsOf(session.warehouse, [id]);
  if (record) return record.load.table;
  throw new UsageError(`Nothing in the queue has the id ${id}. To see what is there, run: driftline queue`);
}

/** What must not be dropped, since the table would be left half done. */
function refuseToDrop({ config }: Session, id: string, entries: Queued[], records: LoadRecord[]): void {
  if (entries.some(({ value }) => 'job' in value && (value.progress || 'begun' in value.job)))
    throw new UsageError(`${id} has begun, so it cannot be dropped. Let it end, and undo it then.`);
  const files = [...entries.filter(isFiles).flatMap(({ value }) => value.files), ...records.map((one) => one.arrival)];
  if (files.some((file) => !file.awaits && isIncomplete(feedNamed(config, file.feed), file)))
    throw new UsageError(
      `${id} is a part of a delivery that has no marker yet, and the rest would load without it. Have the sender delete it or finish the delivery.`,
    );
}

/**
 * Takes a job, a file or a whole delivery out of the queue, or out of those that a paused feed keeps. A file is recorded
 * as skipped, so that nothing but `retry` brings it back. One that had ended before, such as a held one, stays as it was.
 */
export async function dropQueued(session: Session, id: string): Promise<Load[]> {
  const { warehouse, queue, config } = session;
  const { dialect } = warehouse;
  const table = await tableWith(session, id);
  const [{ by, because }, at] = [await deciderOf(session), session.now().toISOString()];
  const ending = { status: 'skipped', reason: `${by} dropped it from the queue.` } as const;
  return withLease(session, table, async (lease) => {
    const entries = await entriesNamed(session, table, id);
    const queued = entries.filter(isFiles).flatMap(({ value }) => value.files);
    const named = await recordsOf(warehouse, [...new Set([id, ...queued.map((file) => file.id)])]);
    const own = named.find(({ load }) => load.id === id);
    const waiting = named.filter(({ load }) => load.status === 'waiting');
    const kept = [...(await keptWaiting(session, table)), ...waiting.filter(({ arrival }) => arrival.awaits)].filter(
      ({ load, arrival }) => load.id === id || (arrival.delivery && arrival.delivery === own?.arrival.delivery),
    );
    refuseToDrop(session, id, entries, entries.length > 0 ? [] : waiting);
    if (entries.length + kept.length === 0)
      throw new UsageError(
        `${id} is ${own ? `${own.load.status}, and is` : 'under way or has ended, and is'} not in the queue.`,
      );

    const known = new Map([...named, ...kept].map((record) => [record.load.id, record]));
    const arrivals = new Map([...kept.map(({ arrival }) => arrival), ...queued].map((file) => [file.id, file]));
    const skipped = [...arrivals.values()].flatMap((arrival) => {
      const record = known.get(arrival.id);
      if (isFolder(arrival) || (record && record.load.status !== 'waiting')) return [];
      const load = bareLoad(session, feedNamed(config, arrival.feed), arrival, record?.load.execution ?? '', ending);
      return { ...record, arrival, load, owed: undefined, exists: record !== undefined };
    });
    const subjects = skipped.length > 0 ? skipped.map(({ load }) => load.id) : [id];
    const statements = [
      ...saveLoadsSql(dialect, skipped, parseName(table)),
      ...subjects.map((subject) => decisionSql(dialect, { at, by, because, action: 'drop', table, subject })),
    ];
    await commitNow(warehouse, { statements, fence: fenceSql(dialect, lease) });
    for (const folder of queued.filter(isFolder)) await noteListed(queue, table, folder);
    for (const entry of entries) await withdraw(session, laneFor(config, table), entry, skipped, ending.reason);
    await explain(session, table, `dropped ${id} from the queue`);
    return skipped.map(({ load }) => load);
  });
}

/** A command may be waiting for the entry, and must hear that it has gone. */
async function withdraw(
  session: Session,
  lane: string,
  { key, value }: Queued,
  skipped: LoadRecord[],
  message: string,
): Promise<void> {
  const loads = skipped.map(({ load }) => ({ entry: key, load }));
  const ended = 'job' in value ? { error: { name: 'DriftlineError', message } } : undefined;
  const sender = { worker: `drop-${newRequest()}`, round: 0 };
  if (value.replyTo) await reply(session, sender, value.replyTo, { answered: [key], added: [], loads, ended });
  const press = 'job' in value && 'press' in value.job && (await pressOf(session.queue, value.job.press ?? ''));
  if (press) {
    await session.notifier.answer?.(press, `${press.by} pressed a button, but ${message} Nothing was changed.`);
    await session.queue.remove(PRESSES, [press.id]);
  }
  await session.queue.remove(filesIn(lane), [key]);
}
