// Each event for a complete delivery queues the same entry for its folder, and the worker lists the parts once.
import { releasedWith } from '../feeds/groups.ts';
import { asDelivery } from '../feeds/parts.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import type { Queue } from '../model/ports/queue.ts';
import { enqueue, entriesFor, type FileEntry, filesIn, type Queued } from './entries.ts';

/** Events may trail their delivery by hours, and the search for lost ones by days. */
const REMEMBERED = 2000;

const listOf = (lane: string): string => `listed:${lane}`;

/** Such an arrival's id stands for all that its folder held. */
export function isFolder({ file }: Arrival): boolean {
  return file.endsWith('/');
}

/** The ids of the lane's latest folders that have been dealt with. */
export async function listedFolders(queue: Queue, lane: string): Promise<string[]> {
  return (await queue.first<string[]>(listOf(lane)))[0]?.value ?? [];
}

export async function noteListed(queue: Queue, lane: string, { id }: Arrival): Promise<void> {
  const ids = new Set([...(await listedFolders(queue, lane)), id]);
  await queue.add(listOf(lane), [{ key: 'ids', value: [...ids].slice(-REMEMBERED) }]);
}

/** Puts the entry for a folder's delivery in the place of the folder's own. */
export async function expand(context: Context, lane: string, { key, value }: Queued<FileEntry>): Promise<void> {
  const { queue } = context;
  const { files, ...entry } = value;
  if (!(await listedFolders(queue, lane)).includes(files[0].id)) {
    const feeds = releasedWith(context.config, files[0].feed);
    const parts = (
      await Promise.all(feeds.map(async (feed) => (await context.partsIn?.({ ...files[0], feed })) ?? []))
    ).flat();
    await enqueue(queue, lane, entriesFor(feeds.length > 1 ? asDelivery(parts, '') : parts, entry));
    await noteListed(queue, lane, files[0]);
  }
  await queue.remove(filesIn(lane), [key]);
}
