// The scheduled check keeps what it needs in the queue, since each look at the ledger would cost a minute of a warehouse.

import { feedNamed, takesUnlisted } from '../feeds/feed-of.ts';
import { openLedger } from '../ledger/open.ts';
import type { Silence } from '../ledger/silences.ts';
import type { Context } from '../model/context.ts';
import type { FeedFreshness, Load } from '../model/records.ts';
import type { Feed } from '../model/settings.ts';
import { alertQuietFeeds, checkFreshness, lastFiles } from './freshness.ts';
import { notedSenders, noteSenders } from './sender-freshness.ts';
import { declaredChecks, type TableChecks, unlistedFeeds } from './table-checks.ts';

const SILENCES = 'silences';
const UNLISTED_FEEDS = 'unlisted';
/** A load and the check write different keys, so neither can undo the other. */
const [LOADED, LEDGER] = ['loaded', 'ledger'];

const listOf = (feed: string): string => `newest:${feed}`;

/** Notes when the newest of these files arrived. Only the table's own worker calls this. */
export async function noteArrivals({ queue }: Pick<Context, 'queue'>, feed: Feed, loads: Load[]): Promise<void> {
  const times = loads.flatMap(({ status, arrivedAt }) => (status === 'loaded' ? arrivedAt : []));
  if (times.length === 0) return;
  const known = (await queue.first<string>(listOf(feed.name))).map(({ value }) => value);
  await queue.add(listOf(feed.name), [{ key: LOADED, value: [...known, ...times].sort().at(-1) }]);
  await noteSenders({ queue }, feed, loads);
  if (!feed.configured && feed.freshness)
    await queue.add(UNLISTED_FEEDS, [{ key: `feed:${feed.name}`, value: [feed.name] }]);
}

/** The feeds that have only the defaults' freshness. The ledger is asked once, for those from before it was set. */
async function notedUnlisted(context: Context): Promise<string[]> {
  const { queue, config } = context;
  if (!config.unlisted?.freshness || !takesUnlisted(config)) return [];
  const notes = await queue.first<string[]>(UNLISTED_FEEDS);
  if (!notes.some(({ key }) => key === LEDGER)) {
    notes.push({ key: LEDGER, value: await unlistedFeeds(context) });
    await queue.add(UNLISTED_FEEDS, notes.slice(-1));
  }
  return [...new Set(notes.flatMap(({ value }) => value))].filter((name) => !feedNamed(config, name).configured);
}

/** The ledger is asked once, about feeds that have not loaded since the notes began. */
async function notedFiles(context: Context, checks: TableChecks[]): Promise<Map<string, string | undefined>> {
  const { queue, warehouse } = context;
  const noted = new Map<string, string | undefined>();
  let recorded: Map<string, string | undefined> | undefined;
  for (const feed of checks.flatMap((own) => (own.freshness && own.feed?.name) || [])) {
    const times = (await queue.first<string>(listOf(feed))).map(({ value }) => value);
    if (times.length === 0) {
      await openLedger(warehouse);
      recorded ??= await lastFiles(context);
      times.push(recorded.get(feed) ?? '');
      await queue.add(listOf(feed), [{ key: LEDGER, value: times[0] }]);
    }
    noted.set(feed, times.sort().at(-1) || undefined);
  }
  return noted;
}

/** Checks every feed's freshness, and alerts as `alertQuietFeeds` does. Only a `loaded_at_field` needs the warehouse. */
export async function watchFeeds(context: Context): Promise<FeedFreshness[]> {
  const { queue, config } = context;
  const watched = config.watched?.filter(({ freshness }) => freshness);
  const checks = await declaredChecks(context, watched, await notedUnlisted(context));
  const feeds = await checkFreshness(context, checks, () => notedFiles(context, checks), notedSenders);
  await alertQuietFeeds(context, feeds, {
    all: async () => (await queue.first<Silence>(SILENCES)).map(({ value }) => value),
    put: (silence) => queue.add(SILENCES, [{ key: silence.feed, value: silence }]),
  });
  return feeds;
}
