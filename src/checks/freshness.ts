import { allSettings, feedNamed } from '../feeds/feed-of.ts';
import { isoOf } from '../ledger/rows.ts';
import { storedSilences } from '../ledger/silences.ts';
import { feedTallies } from '../ledger/tallies.ts';
import type { Context } from '../model/context.ts';
import { SqlError } from '../model/errors.ts';
import { displayName, qualified } from '../model/object-names.ts';
import { compareText } from '../model/order.ts';
import type { FeedFreshness } from '../model/records.ts';
import { senderKey } from '../model/scope.ts';
import type { Config } from '../model/settings.ts';
import { pauseOf } from '../queue/pauses.ts';
import { latenessOf, spanOf } from './lateness.ts';
import { checkSenders, recordedSenders, verdictOn } from './sender-freshness.ts';
import { declaredChecks, type TableChecks } from './table-checks.ts';
import { comparable } from './unit/values.ts';

/** An alert that a webhook missed is sent again by this many later checks, and then no more. */
const RETRIES = 2;

export function wantsFreshness(config: Config): boolean {
  return [...allSettings(config), ...(config.watched ?? [])].some(({ freshness }) => freshness);
}

/** When a table last got something new. Without `at`, `fact` says why that is not known. */
interface Newest {
  at?: string;
  fact: string;
}

/** Held, failed and duplicate files do not count: they bring the table nothing new. */
export async function lastFiles({ warehouse, config }: Context): Promise<Map<string, string | undefined>> {
  // Oldest first, so that of a feed's names the one with the newest file counts.
  const tallies = (await feedTallies(warehouse)).sort((a, b) =>
    compareText(a.lastLoadedAt ?? '', b.lastLoadedAt ?? ''),
  );
  return new Map(tallies.map(({ feed, lastLoadedAt }) => [feedNamed(config, feed).name, lastLoadedAt]));
}

function newestFile(at: string | undefined): Newest {
  return { at, fact: at ? 'The last file that loaded arrived' : 'No file has loaded yet' };
}

/** A field that cannot be read makes its table stale, so that the other tables are still checked. */
async function newestRow({ warehouse }: Context, { target, freshness }: TableChecks, field: string): Promise<Newest> {
  const where = freshness?.filter ? ` WHERE ${freshness.filter}` : '';
  try {
    const { rows } = await warehouse.run(`SELECT MAX(${field}\n) FROM ${qualified(target)}${where}`);
    const newest = rows[0]?.[0] ?? null;
    if (newest === null) return { fact: `No row has a value in ${field}` };
    const at = comparable(newest, 'timestamptz');
    if (/^\d{4}-\d\d-\d\d .*\+00:00$/.test(String(at)))
      return { at: isoOf(String(at).slice(0, -6)), fact: `The newest ${field} was` };
    return { fact: `The loaded_at_field ${field} does not hold dates or timestamps` };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return { fact: `The loaded_at_field ${field} cannot be read (${error.message.replace(/\s+/g, ' ')})` };
  }
}

export async function checkFreshness(
  context: Context,
  among?: TableChecks[],
  source = lastFiles,
  senderSource = recordedSenders,
): Promise<FeedFreshness[]> {
  if (!wantsFreshness(context.config)) return [];
  const results: FeedFreshness[] = [];
  const watched = context.config.watched?.filter(({ freshness }) => freshness);
  let files: Map<string, string | undefined> | undefined;
  for (const own of among ?? (await declaredChecks(context, watched))) {
    const { freshness, target } = own;
    if (!freshness) continue;
    const feed = own.feed?.name ?? displayName(target);
    const field = freshness.loadedAtField;
    // No files arrive in a preview.
    if (field === undefined && context.config.preview) continue;
    if (field === undefined) files ??= await source(context);
    const { at, fact } = field === undefined ? newestFile(files?.get(feed)) : await newestRow(context, own, field);
    const { status, why } = latenessOf(freshness, at, context.now());
    const newest = at ? `${fact} ${spanOf(Math.max(0, context.now().getTime() - Date.parse(at)) / 1000)} ago` : fact;
    const senders =
      own.feed && field === undefined ? await checkSenders(context, own.feed, freshness, senderSource) : [];
    const verdict = verdictOn(senders.filter((one) => one.status !== 'passed')) ?? {
      status,
      message: `${newest}${why}.`,
    };
    // The queue needs AWS credentials, which a check can do without.
    const pause =
      verdict.status !== 'passed' && own.feed && (await pauseOf(context.queue, feed).catch(() => undefined));
    results.push({
      ...{ feed, table: displayName(target), lastFileAt: at },
      ...(pause ? { status: 'passed', message: `It is paused, so it is not late. ${newest}.` } : verdict),
      ...(senders.length > 0 && !pause && { senders }),
    });
  }
  return results;
}

/** Alerts once when a feed passes `warnAfter`, and once when it passes `errorAfter`. Returns any webhook's warnings. */
export async function alertQuietFeeds(
  context: Context,
  feeds: FeedFreshness[],
  silences = storedSilences(context.warehouse),
): Promise<string[]> {
  const quiet = feeds.filter(({ status }) => status !== 'passed');
  const told = quiet.length > 0 ? await silences.all() : [];
  const warnings: string[] = [];
  for (const freshness of quiet) {
    const late = freshness.senders?.filter(({ status }) => status !== 'passed') ?? [];
    const news = (late.length > 0 ? late : [undefined]).flatMap((sender) => {
      const { status, lastFileAt } = sender ?? freshness;
      const feed = freshness.feed + senderKey(sender?.scope);
      const same = told.find(
        (each) => each.feed === feed && each.lastFileAt === lastFileAt && [status, 'error'].includes(each.status),
      );
      const tries = same?.triesLeft ?? 1 + RETRIES;
      return tries > 0 ? { sender, tries, silence: { feed, lastFileAt, status } } : [];
    });
    if (news.length === 0) continue;
    // Senders that fall late together share an alert.
    const senders = news.flatMap(({ sender }) => sender ?? []);
    const shown = { ...freshness, ...verdictOn(senders), ...(freshness.senders && { senders }) };
    const missed = await context.notifier.send({ event: 'stale', table: freshness.table, freshness: shown });
    warnings.push(...missed);
    for (const { silence, tries } of news)
      await silences.put({ ...silence, triesLeft: missed.length > 0 ? tries - 1 : 0 });
  }
  return warnings;
}
