// What a file's name says about it, beside the loads that have its content or another date.

import { isArchived, type Kinship, kinship } from '../feeds/kinship.ts';
import { isDatedBefore, nameDates } from '../model/name-dates.ts';
import { isBefore, type Place } from '../model/order.ts';
import type { Load } from '../model/records.ts';
import { type Sender, senderKey } from '../model/scope.ts';
import type { Config, Feed } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import { type FeedMemory, isAnswered } from '../schema/memory.ts';

interface Earlier extends Place, Pick<Load, 'id' | 'feed' | 'status' | 'scope'> {
  stands: boolean;
  awaitsPlace?: boolean;
}

/** A load with the same content under another name. */
export interface Twin extends Pick<Load, 'id' | 'file' | 'status'> {
  kinship: Kinship;
}

const CLOSEST_FIRST: Kinship[] = ['copy', 'next', 'unsure', 'other'];

/** The most closely related of `twins`, which are oldest first. Archiving a file that was left out does not bring it in. */
export function closestTwin({ file }: Place, feed: Feed, twins: Earlier[]): Twin | undefined {
  const related = twins.flatMap(({ id, file: name, status, stands, feed: itsFeed }): Twin[] => {
    const kin = itsFeed === feed.name ? kinship(file, name) : 'other';
    const leftOut =
      (status === 'unloaded' || status === 'skipped') && kin === 'copy' && isArchived(file) && !isArchived(name);
    return stands || leftOut ? [{ id, file: name, status, kinship: kin }] : [];
  });
  return CLOSEST_FIRST.flatMap((kin) => related.findLast((twin) => twin.kinship === kin) ?? [])[0];
}

/** Under `append`, the order of files decides nothing. */
function goesByDate(feed: Feed, file: string): boolean {
  return strategyOf(feed).isOrdered && nameDates(file) !== undefined;
}

/**
 * Gives those of a table's loads that a file's date puts it before or after: the ones that stand or wait for their places.
 * Another feed's count if both speak for the same rows, as a weekly snapshot and daily deltas do.
 */
export function inOneOrder<Past extends Pick<Earlier, 'feed' | 'scope' | 'stands' | 'awaitsPlace'>>(
  { feeds }: Config,
  feed: Feed,
  memory: FeedMemory,
  sender: Sender | undefined,
  loads: Past[],
): Past[] {
  const own = senderKey(sender);
  const spans = isAnswered(memory, 'scope');
  const isShared = ({ feed: name, scope }: Past): boolean =>
    spans || feed.scope === 'table' || feeds[name]?.scope === 'table' || (own !== '' && senderKey(scope) === own);
  return loads.filter((load) => (load.stands || load.awaitsPlace) && (load.feed === feed.name || isShared(load)));
}

/**
 * The time under which a file takes its place among loads that are dated before and after it. Files of one moment go by
 * the dates in their names, so sharing a neighbour's time is enough, and a replay finds the same order.
 */
export function timeByDate(file: Place, feed: Feed, standing: Place[]): string {
  if (!goesByDate(feed, file.file)) return file.arrivedAt;
  const later = standing.find((load) => isBefore(load, file) && isDatedBefore(file.file, load.file));
  const earlier = standing.findLast((load) => isBefore(file, load) && isDatedBefore(load.file, file.file));
  const neighbour = later ?? earlier;
  if (!neighbour) return file.arrivedAt;
  const { arrivedAt } = neighbour;
  // A name that can be read in two ways may sort on the wrong side.
  const sortsWrong = isBefore({ ...file, arrivedAt }, neighbour) !== Boolean(later);
  return sortsWrong ? new Date(Date.parse(arrivedAt) + (later ? -1 : 1)).toISOString() : arrivedAt;
}
