// The store may hold hundreds of millions of kept files, so it is only ever looked through a page at a time.
import { keptBetween, loadsNaming } from '../ledger/retention.ts';
import type { Context } from '../model/context.ts';
import { type Entry, filesIn, isFiles, laneFor, laneOf, lanes } from '../queue/entries.ts';
import { loadIn } from './names.ts';

/** Each page costs a search of the ledger. */
export const STRAYS_PAGE = 50_000;

/**
 * Those of the listed kept files that no record names and no work needs. A file is in its queue from before it is copied
 * until after it is recorded, so the queues are read after the listing, and the ledger last. The caller has the turn of
 * `own` tables, and gets their copies whatever waits there.
 */
export async function strayCopies(
  { warehouse, queue, config }: Context,
  listed: string[],
  own: string[] = [],
): Promise<string[]> {
  const [first, last] = [listed[0], listed.at(-1)];
  if (!first || !last) return [];
  // This only narrows the search, so it does no harm if the warehouse sorts keys otherwise than the store.
  const usual = await keptBetween(warehouse, first, last);
  const keys = listed.filter((key) => !usual.has(key));
  const [queued, busy] = [new Set<string>(), new Set<string>()];
  for (const lane of keys.length > 0 ? await lanes(queue) : []) {
    for (const entry of await queue.first<Entry>(filesIn(lane))) {
      if (isFiles(entry)) for (const { id } of entry.value.files) queued.add(id);
      else busy.add(lane);
    }
  }
  const loads = await loadsNaming(warehouse, keys, loadIn);
  const named = new Set(loads.map(({ key }) => key));
  const tables = new Map(loads.map(({ id, table }) => [id, table]));
  const isNeeded = (load: string, table = tables.get(load) ?? ''): boolean =>
    !own.some((one) => laneFor(config, one) === laneFor(config, table)) &&
    ([table, laneOf(table, { kind: 'dry-run' })].some((lane) => busy.has(laneFor(config, lane))) || queued.has(load));
  return keys.filter((key) => !named.has(key) && !isNeeded(loadIn(key)));
}
