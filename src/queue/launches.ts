import type { Launch, Launches } from '../model/ports/launches.ts';
import type { Queue } from '../model/ports/queue.ts';

/** The scan works on one table at a time, so all its statements are kept under one name. */
export const SCAN_LANE = '(scan)';

export const abandonLock = (lane: string): string => `abandon:${lane}`;

export function launchesIn(queue: Queue, lane: string): Launches {
  const list = `launches:${lane}`;
  const keyOf = ({ execution, key }: Launch): string => `${execution} ${key}`;
  return {
    all: async () => (await queue.first<Launch>(list)).map(({ value }) => value),
    put: (launch) => queue.add(list, [{ key: keyOf(launch), value: launch }]),
    remove: (launches) => queue.remove(list, launches.map(keyOf)),
    areAbandoned: async () => (await queue.holder(abandonLock(lane))) !== undefined,
  };
}
