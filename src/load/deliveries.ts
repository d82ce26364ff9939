// A delivery whose marker, or whose file for one of a group's feeds, never comes.
// Its deadline is kept in the queue, so that looking wakes no warehouse.

import { feedNamed } from '../feeds/feed-of.ts';
import { type Group, groupOf, lackingFrom, releasedWith, sortedOut } from '../feeds/groups.ts';
import { awaitedFolder } from '../feeds/parts.ts';
import { markWarned, unwarnedParts } from '../ledger/load-searches.ts';
import type { LoadRecord } from '../ledger/loads.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { groupBy } from '../model/parallel.ts';
import type { Config, Feed } from '../model/settings.ts';
import { counted } from '../model/text.ts';
import type { TakenBatch } from './batch/batch.ts';

const DEADLINES = 'deliveries';
const HOURS = 6;

function deadline(config: Config, { feed, arrivedAt }: Arrival): string {
  const hours = feedNamed(config, feed).parts?.timeout ?? groupOf(config, feed)?.timeout ?? HOURS;
  return new Date(Date.parse(arrivedAt) + hours * 3_600_000).toISOString();
}

const keyOf = (feed: string, file: string): string => idFor('l', feed, awaitedFolder(file));

/** Whether the file waits for its marker, or for others of its group. */
export function isIncomplete({ parts }: Feed, { delivery, awaits }: Arrival): boolean {
  return awaits !== undefined || (parts !== undefined && delivery === undefined);
}

export async function noteDeliveries({ queue, config }: Context, { outcomes, lease }: TakenBatch): Promise<void> {
  const records = (lease ? outcomes : []).flatMap(({ load, record }) => (record ? { load, ...record } : []));
  const isWaiting = ({ load, arrival }: LoadRecord): boolean =>
    load.status === 'waiting' && isIncomplete(feedNamed(config, arrival.feed), arrival);
  // One folder may hold several of a group's deliveries, so there each file has its own deadline.
  const ended = records.flatMap(({ arrival: { id, feed, file, delivery, group } }) => [
    ...(delivery && feedNamed(config, feed).parts ? [keyOf(feed, file)] : []),
    ...(group ? [id] : []),
  ]);
  const waits = records.filter(isWaiting).map(({ arrival }) => ({
    key: arrival.awaits ? arrival.id : keyOf(arrival.feed, arrival.file),
    value: deadline(config, arrival),
  }));
  const over = ended.filter((key) => !waits.some((wait) => wait.key === key));
  if (over.length > 0) await queue.remove(DEADLINES, over);
  if (waits.length > 0) await queue.add(DEADLINES, waits);
}

interface Incomplete {
  files: Arrival[];
  /** What it has, and what it lacks. */
  finding: string;
}

function lackingMarker(config: Config, files: Arrival[]): Incomplete[] {
  const folders = groupBy(files, ({ feed, file }) => keyOf(releasedWith(config, feed).join(), file));
  return [...folders.values()].map((parts) => {
    const [{ feed, file }] = parts;
    const marker = feedNamed(config, feed).parts?.marker ?? 'marker';
    return {
      files: parts,
      finding: `${awaitedFolder(file)} has ${counted(parts.length, 'part')} and still no ${marker}`,
    };
  });
}

function lackingFeeds(config: Config, group: Group, waiting: Arrival[]): Incomplete[] {
  return sortedOut(config, group, waiting).map((files) => ({
    files,
    finding: `The delivery of ${files[0]?.file} to the group ${group.name} still has no file for ${lackingFrom(group, files).join(' or ')}`,
  }));
}

/** Alerts once for each delivery that has waited too long. */
export async function alertIncomplete(context: Context): Promise<void> {
  const { warehouse, config, notifier } = context;
  const records = await unwarnedParts(warehouse);
  const waiting = records
    .map(({ arrival }) => arrival)
    .filter((file) => isIncomplete(feedNamed(config, file.feed), file));
  const deliveries = [...groupBy(waiting, ({ feed, awaits }) => (awaits && groupOf(config, feed)?.name) ?? '')].flatMap(
    ([name, files]) =>
      name ? lackingFeeds(config, groupOf(config, files[0].feed) as Group, files) : lackingMarker(config, files),
  );
  for (const { files, finding } of deliveries) {
    const loads = records.filter(({ arrival }) => files.includes(arrival)).map(({ load }) => load);
    const [load] = loads;
    if (!load || files.some((file) => deadline(config, file) > context.now().toISOString())) continue;
    const message = `${finding}, so nothing of it has loaded. Ask the sender to finish the delivery.`;
    await notifier.send({
      event: 'incomplete',
      table: load.table,
      load,
      message,
      link: context.executionLink?.(load.execution),
    });
    await markWarned(warehouse, loads, message);
  }
}

/** For the sweep. */
export async function alertIfDue(context: Context): Promise<void> {
  const due = (await context.queue.first<string>(DEADLINES)).filter(
    ({ value }) => value <= context.now().toISOString(),
  );
  if (due.length === 0) return;
  await alertIncomplete(context);
  await context.queue.remove(
    DEADLINES,
    due.map(({ key }) => key),
  );
}
