import { randomUUID } from 'node:crypto';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import type { Queue } from '../model/ports/queue.ts';
import { head, type Queued } from './entries.ts';
import { executionName } from './execution-name.ts';
import { endTurn } from './turns.ts';

/** A worker is one execution, which works through one lane. */
type Hosts = Pick<Context, 'queue' | 'workflow'>;

const workerLock = (lane: string): string => `worker:${lane}`;

/** How often workers have died on the entry at the head of each lane. */
const DEATHS = 'deaths';
/** After this many, the entry is taken for the cause. */
const MOST_DEATHS = 3;

/** A lock's holder is the execution's name and a random word, since two callers may try the same name. */
export function executionOf(worker: string): string {
  return worker.slice(0, worker.indexOf(' '));
}

export function workerOf(queue: Queue, lane: string): Promise<string | undefined> {
  return queue.holder(workerLock(lane));
}

export function claimLane(queue: Queue, lane: string, worker: string): Promise<boolean> {
  return queue.claim(workerLock(lane), worker);
}

export function leaveLane(queue: Queue, lane: string, worker: string): Promise<void> {
  return queue.release(workerLock(lane), worker);
}

function subjectOf({ key, value }: Queued): Parameters<typeof executionName>[0] {
  if ('files' in value) return value.files[0];
  const { job, queuedAt } = value;
  const id = idFor('l', key, queuedAt);
  return 'cause' in job ? { id, feed: job.feed, file: job.cause } : { id, feed: 'job', file: job.kind };
}

/** Starts a worker, named for the first file, if the lane has files and no worker. It begins with the state `carried`. */
export async function wake({ queue, workflow }: Hosts, lane: string, carried: object = {}): Promise<void> {
  if (await workerOf(queue, lane)) return;
  const first = await head(queue, lane);
  for (let run = 1; first; run++) {
    const name = executionName(subjectOf(first), run);
    const worker = `${name} ${randomUUID().slice(0, 8)}`;
    if (!(await claimLane(queue, lane, worker))) return;
    let started = false;
    try {
      started = await workflow.start(name, { ...carried, lane, worker });
    } finally {
      if (!started) await leaveLane(queue, lane, worker);
    }
    if (started) return;
  }
}

/** Frees the lane of a worker whose execution has ended without doing so. Returns whether there was one. */
export async function bury({ queue, workflow }: Hosts, lane: string): Promise<boolean> {
  const worker = await workerOf(queue, lane);
  if (!worker || (await workflow.isRunning(executionOf(worker)))) return false;
  await endTurn(queue, lane, worker);
  await leaveLane(queue, lane, worker);
  return true;
}

/**
 * Makes sure that a lane with files has a live worker. With `cause`, an execution has just ended badly: its successor
 * starts at once, unless workers keep dying, in which case the next sweep starts one.
 */
export async function revive(hosts: Hosts, lane: string, cause?: string): Promise<void> {
  const { queue } = hosts;
  const first = (await bury(hosts, lane)) && (await head(queue, lane));
  if (!first) return wake(hosts, lane, { recovering: true });
  const before = (await queue.first<{ entry: string; count: number }>(DEATHS)).find(({ key }) => key === lane)?.value;
  const count = before?.entry === first.key ? before.count + 1 : 1;
  await queue.add(DEATHS, [{ key: lane, value: { entry: first.key, count } }]);
  if (cause && count > 4 * MOST_DEATHS) return;
  const fatal = `Its execution ended early ${count} times. ${cause ?? ''}`.trim();
  // It goes alone before it is blamed, since the cause may be another file of its batch.
  const size = count > 1 ? 1 : undefined;
  await wake(hosts, lane, { recovering: true, size, fatal: count >= MOST_DEATHS ? fatal : undefined });
}
