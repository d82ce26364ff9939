import type { Queue } from '../model/ports/queue.ts';
import { columnName } from '../schema/names.ts';

/** The list of paused feeds. It is kept beside the queue, so that pausing works while the warehouse does not. */
export const PAUSES = 'paused';

export interface Pause {
  feed: string;
  by: string;
  because?: string;
  at: string;
}

export async function pauses(queue: Queue): Promise<Pause[]> {
  return (await queue.first<Pause>(PAUSES)).map(({ value }) => value);
}

/** Folders that differ only in spelling are one feed. */
export function isSameFeed(one: string, other: string): boolean {
  return (columnName(one) || one) === (columnName(other) || other);
}

export async function pauseOf(queue: Queue, feed: string): Promise<Pause | undefined> {
  return (await pauses(queue)).find((pause) => isSameFeed(pause.feed, feed));
}

export function addPause(queue: Queue, pause: Pause): Promise<void> {
  return queue.add(PAUSES, [{ key: pause.feed, value: pause }]);
}

export function removePause(queue: Queue, { feed }: Pause): Promise<void> {
  return queue.remove(PAUSES, [feed]);
}
