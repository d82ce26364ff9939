// The queue as an operator sees it.
import { idFor } from '../model/ids.ts';
import { byName } from '../model/order.ts';
import { inParallel } from '../model/parallel.ts';
import type { Queue } from '../model/ports/queue.ts';
import { type Entry, filesIn, isDryLane, isFiles, lanes, type Queued } from './entries.ts';
import { type Pause, pauses } from './pauses.ts';
import { heldLocks, isWorker } from './turns.ts';
import { executionOf, workerOf } from './workers.ts';

/** How many of each table's entries are listed. */
const SHOWN = 50;

export interface QueuedEntry {
  /** What `queue drop` takes: a load's id, or one that stands for a job. */
  id: string;
  table: string;
  queuedAt: string;
  feed?: string;
  /** A file, the first of a delivery's parts, or a folder whose parts are still to be listed. */
  file?: string;
  parts?: number;
  job?: string;
}

export interface QueueListing {
  /** In each table's order. */
  queued: QueuedEntry[];
  /** By table, how many more there are. */
  more: Record<string, number>;
  /** `holder` is an execution's name, or else a command's. */
  locks: { lock: string; holder: string; isExecution: boolean }[];
  paused: Pause[];
}

export function shownEntry(table: string, entry: Queued): QueuedEntry {
  const { queuedAt } = entry.value;
  if (isFiles(entry)) {
    const { files } = entry.value;
    const [{ id, feed, file }] = files;
    return { id, table, queuedAt, feed, file, parts: files.length > 1 ? files.length : undefined };
  }
  const { job } = entry.value as Exclude<Entry, { files: unknown }>;
  const { cause, kind, feed } = job as { cause?: string; kind?: string; feed?: string };
  return { id: idFor('l', table, entry.key).replace('l', 'j'), table, queuedAt, feed, job: cause ?? kind };
}

export async function listQueue(queue: Queue): Promise<QueueListing> {
  const tables = (await lanes(queue)).filter((lane) => !isDryLane(lane));
  const held = await heldLocks(queue, tables);
  const [queued, more]: [QueuedEntry[], QueueListing['more']] = [[], {}];
  await inParallel(tables, 16, async (table) => {
    const entries = await queue.first<Entry>(filesIn(table), SHOWN + 1);
    queued.push(...entries.slice(0, SHOWN).map((entry) => shownEntry(table, entry)));
    if (entries.length > SHOWN) more[table] = (await queue.count(filesIn(table))) - SHOWN;
    const holder = await workerOf(queue, table);
    if (holder) held.push({ lock: `worker:${table}`, holder });
  });
  const locks = held
    .sort((a, b) => byName(a.lock, b.lock))
    .map(({ lock, holder }) => ({
      lock,
      holder: isWorker(holder) ? executionOf(holder) : holder,
      isExecution: isWorker(holder),
    }));
  return { queued: queued.sort((a, b) => byName(a.table, b.table)), more, locks, paused: await pauses(queue) };
}
