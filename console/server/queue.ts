import { feedTallies } from '../../src/ledger/tallies.ts';
import { dropQueued, pauseFeed, resumeFeed } from '../../src/load/queue-control.ts';
import type { Session } from '../../src/model/context.ts';
import { messageOf } from '../../src/model/errors.ts';
import { byName } from '../../src/model/order.ts';
import type { Load } from '../../src/model/records.ts';
import { type Backlog, backlogs } from '../../src/queue/entries.ts';
import { listQueue, type QueueListing } from '../../src/queue/listing.ts';
import { type Pause, pauses } from '../../src/queue/pauses.ts';

/** Longest wait first. A deployment's queue needs AWS credentials, which the other views can do without. */
export function queued({ queue }: Session): Promise<{ tables: Backlog[]; paused: Pause[]; error?: string }> {
  return Promise.all([backlogs(queue), pauses(queue)]).then(
    ([tables, paused]) => ({ tables: tables.sort((a, b) => a.oldestAt.localeCompare(b.oldestAt)), paused }),
    (error) => ({ tables: [], paused: [], error: messageOf(error) }),
  );
}

export interface QueueView extends QueueListing {
  /** The paused ones come first. */
  feeds: { feed: string; pause?: Pause; waiting: number }[];
}

export async function queueView({ queue, warehouse, config }: Session): Promise<QueueView> {
  // The queue is of most interest when the warehouse is down.
  const [listing, tallies] = await Promise.all([listQueue(queue), feedTallies(warehouse).catch(() => [])]);
  const names = [...listing.paused, ...tallies].map(({ feed }) => feed).concat(Object.keys(config.feeds));
  const feeds = [...new Set(names)].sort(byName).map((feed) => ({
    feed,
    pause: listing.paused.find((pause) => pause.feed === feed),
    waiting: tallies.find((tally) => tally.feed === feed)?.waiting?.files ?? 0,
  }));
  return { ...listing, feeds: feeds.sort((a, b) => Number(!a.pause) - Number(!b.pause)) };
}

const ACTIONS = { pause: pauseFeed, resume: resumeFeed, drop: dropQueued };

export async function queueAct(
  session: Session,
  { action, name }: { action: keyof typeof ACTIONS; name: string },
): Promise<{ loads: Load[] }> {
  return { loads: (await ACTIONS[action](session, name)) ?? [] };
}
