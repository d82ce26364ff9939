// A delivery whose marker never comes. Its deadline is kept in the queue, so that looking wakes no warehouse.

import { feedNamed } from '../feeds/feed-of.ts';
import { awaitedFolder } from '../feeds/parts.ts';
import { markWarned, unwarnedParts } from '../ledger/load-searches.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { groupBy } from '../model/parallel.ts';
import type { Feed } from '../model/settings.ts';
import { counted } from '../model/text.ts';
import type { TakenBatch } from './batch/batch.ts';

const DEADLINES = 'deliveries';
const HOURS = 6;

function deadline(feed: Feed, arrivedAt: string): string {
  return new Date(Date.parse(arrivedAt) + (feed.parts?.timeout ?? HOURS) * 3_600_000).toISOString();
}

const keyOf = (feed: string, file: string): string => idFor('l', feed, awaitedFolder(file));

/** Whether the file is a part whose marker has not come. */
export function isIncomplete({ parts }: Feed, { delivery }: Arrival): boolean {
  return parts !== undefined && delivery === undefined;
}

export async function noteDeliveries({ queue }: Context, { feed, outcomes, lease }: TakenBatch): Promise<void> {
  if (!feed.parts || !lease) return;
  const waits = outcomes
    .filter(({ load, record }) => load.status === 'waiting' && !record?.arrival.delivery)
    .map(({ load }) => load);
  const ended = outcomes
    .filter(({ record }) => record?.arrival.delivery)
    .map(({ load }) => keyOf(feed.name, load.file));
  await queue.remove(DEADLINES, ended);
  await queue.add(
    DEADLINES,
    waits.map(({ file, arrivedAt }) => ({ key: keyOf(feed.name, file), value: deadline(feed, arrivedAt) })),
  );
}

/** Alerts once for each folder whose parts have waited too long. */
export async function alertIncomplete(context: Context): Promise<void> {
  const { warehouse, config, notifier } = context;
  const waiting = await unwarnedParts(warehouse);
  for (const parts of groupBy(
    waiting.filter(({ arrival }) => isIncomplete(feedNamed(config, arrival.feed), arrival)).map(({ load }) => load),
    ({ feed, file }) => keyOf(feed, file),
  ).values()) {
    const [load] = parts;
    const feed = feedNamed(config, load.feed);
    if (parts.some(({ arrivedAt }) => deadline(feed, arrivedAt) > context.now().toISOString())) continue;
    const message = `${awaitedFolder(load.file)} has ${counted(parts.length, 'part')} and still no ${feed.parts?.marker ?? 'marker'}, so nothing of it has loaded. Ask the sender to finish the delivery.`;
    await notifier.send({
      event: 'incomplete',
      table: load.table,
      load,
      message,
      link: context.executionLink?.(load.execution),
    });
    await markWarned(warehouse, parts, message);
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
