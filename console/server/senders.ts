import { feedNamed } from '../../src/feeds/feed-of.ts';
import { scopeColumns } from '../../src/feeds/path-values.ts';
import { type FailureTally, senderTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { groupBy } from '../../src/model/parallel.ts';
import type { FeedFreshness } from '../../src/model/records.ts';
import { type Sender, senderKey } from '../../src/model/scope.ts';
import { inNaturalOrder } from './project.ts';

const BY_NEED = ['late', 'held', 'failed', 'loaded'] as const;

export interface SenderHealth {
  key: string;
  /** The values of its scope. */
  name: string;
  /** All that is wrong with it, or else `loaded`. */
  states: (typeof BY_NEED)[number][];
  lastAt: string;
}

/** The senders of those feeds that have a scope of columns, the late and held ones first. */
export async function sendersOf(
  { warehouse, config }: Session,
  feeds: string[],
  freshness: FeedFreshness[],
  failures: FailureTally[],
): Promise<Map<string, SenderHealth[]>> {
  const scoped = feeds.filter((feed) => scopeColumns(feedNamed(config, feed)).length > 0);
  const late = new Set(
    freshness.flatMap(({ feed, senders = [] }) =>
      senders.flatMap(({ scope, status }) => (status === 'passed' ? [] : feed + senderKey(scope))),
    ),
  );
  const failing = new Set(failures.map(({ feed, sender }) => feed + sender));
  const all = (await senderTallies(warehouse, scoped)).map(({ feed, sender: key, lastAt, held }) => {
    const is = { late: late.has(feed + key), held: held > 0, failed: failing.has(feed + key), loaded: false };
    const wrong = BY_NEED.filter((state) => is[state]);
    const name = Object.values(JSON.parse(key) as Sender).join(', ');
    return {
      feed,
      key,
      name,
      lastAt,
      states: wrong.length > 0 ? wrong : (['loaded'] satisfies SenderHealth['states']),
    };
  });
  const need = ({ states: [first = 'loaded'] }: SenderHealth): number => BY_NEED.indexOf(first);
  return groupBy(
    all.sort((a, b) => need(a) - need(b) || inNaturalOrder(a.name, b.name)),
    ({ feed }) => feed,
  );
}
