// A replay is an entry in its table's queue. Starting it puts its files at the head, and its last step behind them.

import type { Arrival, RunMode } from '../../model/arrival.ts';
import { idFor } from '../../model/ids.ts';
import type { Queue } from '../../model/ports/queue.ts';
import type { Halt, ReplayJob } from '../../model/replay.ts';
import { isAutomatic } from '../../model/replay.ts';
import { type Entry, entriesFor, filesIn, type Queued } from '../../queue/entries.ts';

/** Sorts before any time. */
const AHEAD = '!';
const LAST = `${AHEAD}~`;
const MINUTE = 60_000;

/** An automatic one goes behind the rest of this minute's files, so that a burst of late files leads to one replay. */
export function jobEntry(job: ReplayJob, now: Date, replyTo?: string): Queued {
  const at = isAutomatic(job) ? new Date(Math.ceil(now.getTime() / MINUTE) * MINUTE) : now;
  const arrivedAt = at.toISOString();
  const id = idFor('l', job.feed, job.cause, arrivedAt, replyTo ?? '');
  const stand: Arrival = { id, file: job.cause, feed: job.feed, source: { uri: '' }, arrivedAt };
  return entriesFor([stand], { mode: { kind: 'replay', job }, queuedAt: now.toISOString(), replyTo })[0] as Queued;
}

/** The entries that carry out the job of `start`. */
export function replayEntries(start: Entry, finish: RunMode, files: { arrival: Arrival; mode: RunMode }[]): Queued[] {
  const modes = new Map(files.map(({ arrival, mode }) => [arrival.id, mode]));
  const members = entriesFor(
    files.map(({ arrival }) => arrival),
    start,
  ).map(({ value }, index) => ({
    key: AHEAD + String(index).padStart(9, '0'),
    value: { ...value, mode: modes.get(value.files[0].id) as RunMode },
  }));
  return [...members, { key: LAST, value: { ...start, mode: finish } }];
}

/** Tells a replay's last step why it stopped, and returns the keys of the files that it will not get to. */
export async function haltReplay(queue: Queue, lane: string, halt: Halt): Promise<string[]> {
  const ahead = (await queue.first<Entry>(filesIn(lane))).filter(({ key }) => key.startsWith(AHEAD));
  const last = ahead.find(({ key }) => key === LAST)?.value;
  if (last?.mode.kind === 'finish-replay')
    await queue.add<Entry>(filesIn(lane), [{ key: LAST, value: { ...last, mode: { ...last.mode, halt } } }]);
  return ahead.map(({ key }) => key).filter((key) => key !== LAST);
}
