import { feedNamed } from '../../feeds/feed-of.ts';
import { feedTallies } from '../../ledger/tallies.ts';
import type { Session } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { resolveName } from '../../schema/match.ts';

/** The feed that has loaded under this spelling. */
export async function knownFeed({ warehouse, config }: Session, spelling: string): Promise<string> {
  const feeds = [...new Set((await feedTallies(warehouse)).map(({ feed }) => feedNamed(config, feed).name))];
  const feed = resolveName(feedNamed(config, spelling).name, feeds);
  if (feed === undefined)
    throw new UsageError(`The feed ${spelling} has no loads. These have: ${feeds.join(', ') || 'none'}.`);
  return feed;
}
