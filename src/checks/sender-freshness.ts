// Under a scope of columns each sender must be on time, so that seventy-nine cannot hide the one that has stopped.
import { isExcluded } from '../feeds/feed-of.ts';
import { scopeColumns, senderOf } from '../feeds/path-values.ts';
import { openLedger } from '../ledger/open.ts';
import { lastOfSenders, type SenderFile } from '../ledger/senders.ts';
import type { FreshnessSettings } from '../model/check-settings.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { compareText } from '../model/order.ts';
import type { FeedFreshness, Load, SenderFreshness } from '../model/records.ts';
import { senderKey, senderLabel } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import { counted } from '../model/text.ts';
import { latenessOf, spanOf } from './lateness.ts';

const LEDGER = 'ledger';
const NAMED = 5;

const listOf = (feed: string): string => `senders:${feed}`;
const byTime = (one: SenderFile, other: SenderFile): number => compareText(one.at, other.at);

/** Notes each sender's newest file for the scheduled check. Only the table's own worker calls this. */
export async function noteSenders({ queue }: Pick<Context, 'queue'>, feed: Feed, loads: Load[]): Promise<void> {
  const files = loads.flatMap(({ status, scope, file, arrivedAt: at }) =>
    status === 'loaded' && scope ? { scope, file, at } : [],
  );
  if (files.length === 0) return;
  const known = new Map((await queue.first<SenderFile>(listOf(feed.name))).map(({ key, value }) => [key, value.at]));
  const newest = new Map(files.sort(byTime).map((one) => [idFor('l', senderKey(one.scope)), one]));
  const notes = [...newest].flatMap(([key, value]) => (value.at > (known.get(key) ?? '') ? { key, value } : []));
  await queue.add(listOf(feed.name), notes);
}

export function recordedSenders({ warehouse }: Context, feed: Feed): Promise<SenderFile[]> {
  return lastOfSenders(warehouse, feed);
}

/** The ledger is asked once, for the senders from before the notes began. A load and the check write different keys. */
export async function notedSenders(context: Context, feed: Feed): Promise<SenderFile[]> {
  const { queue, warehouse } = context;
  const notes = await queue.first<SenderFile | undefined>(listOf(feed.name));
  if (!notes.some(({ key }) => key === LEDGER)) {
    await openLedger(warehouse);
    const recorded = await recordedSenders(context, feed);
    const older = recorded.map((value) => ({ key: `${LEDGER}:${idFor('l', senderKey(value.scope))}`, value }));
    await queue.add(listOf(feed.name), older);
    await queue.add(listOf(feed.name), [{ key: LEDGER, value: {} }]);
    notes.push(...older);
  }
  return notes.flatMap(({ key, value }) => (key !== LEDGER && value) || []);
}

/** A sender whose last file today's settings exclude, or give no sender, has been retired. */
export async function checkSenders(
  context: Context,
  feed: Feed,
  freshness: FreshnessSettings,
  source: typeof recordedSenders,
): Promise<SenderFreshness[]> {
  if (scopeColumns(feed).length === 0) return [];
  const files = (await source(context, feed)).sort(byTime).flatMap(({ file, at, scope: then }) => {
    const scope = senderOf(feed, file);
    return senderKey(scope) === senderKey(then) && scope ? { scope, file, at } : [];
  });
  const now = context.now();
  return [...new Map(files.map((one) => [senderKey(one.scope), one])).values()]
    .filter(({ file }) => !isExcluded(context.config, feed.name, file))
    .map(({ scope, at }) => {
      const { status, why } = latenessOf(freshness, at, now);
      const age = spanOf(Math.max(0, now.getTime() - Date.parse(at)) / 1000);
      return {
        scope,
        status,
        lastFileAt: at,
        message: `The last file from ${senderLabel(scope)} arrived ${age} ago${why}.`,
      };
    });
}

/** The feed's verdict, if these of its senders are late. */
export function verdictOn(late: SenderFreshness[]): Pick<FeedFreshness, 'status' | 'message'> | undefined {
  const [first] = late;
  if (!first) return undefined;
  const others = late.slice(1).map(({ scope }) => senderLabel(scope));
  const more = others.length > NAMED ? `, and ${counted(others.length - NAMED, 'other sender')}` : '';
  const too = others.length > 0 ? ` Also late: ${others.slice(0, NAMED).join('; ')}${more}.` : '';
  return { status: late.some(({ status }) => status === 'error') ? 'error' : 'warn', message: first.message + too };
}
