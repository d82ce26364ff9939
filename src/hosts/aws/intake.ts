// Puts objects that have landed into their tables' queues.

import { feedNamed } from '../../feeds/feed-of.ts';
import { groupOf, inDeliveries } from '../../feeds/groups.ts';
import type { Arrival, RunMode } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { displayName } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { enqueue, entriesFor, laneFor, laneOf } from '../../queue/entries.ts';
import { isFolder, listedFolders } from '../../queue/folders.ts';
import { wake } from '../../queue/workers.ts';

export interface Routed {
  arrival: Arrival;
  mode: RunMode;
}

/** A folder that no listed feed has is looked into once a day at most, since that wakes the warehouse. */
const UNMATCHED_SECONDS = 24 * 3600;

export async function queueArrivals(
  hosts: Pick<Context, 'config' | 'queue' | 'workflow'>,
  routed: Routed[],
): Promise<void> {
  const { config, queue } = hosts;
  const queuedAt = new Date().toISOString();
  const woken = new Set<string>();
  const keyOf = ({ arrival, mode }: Routed): string =>
    JSON.stringify([mode.kind, (mode.kind === 'load' && groupOf(config, arrival.feed)?.feeds) || arrival.feed]);
  for (const group of groupBy(routed, keyOf).values()) {
    const [{ arrival, mode }] = group;
    const { configured, target } = feedNamed(config, arrival.feed);
    if (
      mode.kind === 'unmatched' &&
      !configured &&
      !(await queue.claim(`unmatched:${arrival.feed}`, arrival.id, UNMATCHED_SECONDS))
    )
      continue;
    const lane = laneFor(config, laneOf(displayName(target), mode));
    const arrivals = group.map((one) => one.arrival);
    const listed = arrivals.some(isFolder) ? await listedFolders(queue, lane) : [];
    const news = arrivals.filter(({ id }) => !listed.includes(id));
    await enqueue(
      queue,
      lane,
      entriesFor(mode.kind === 'load' ? inDeliveries(config, news) : news, { mode, queuedAt }),
    );
    woken.add(lane);
  }
  for (const lane of woken) await wake(hosts, lane);
}
