import { feedName, feedNamed } from '../feeds/feed-of.ts';
import { commitNow, keepingFenceSql, type Lease } from '../ledger/lease.ts';
import { renamedFeedSql } from '../ledger/renamed-feed.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import { addPause, pauses, removePause } from '../queue/pauses.ts';

/**
 * Gives each feed of the leased table the loads, changes, memory and pause of its former names. It asks nothing unless
 * one has `formerly`, and the lease stays good.
 */
export async function followFormerNames(
  { config, warehouse, queue }: Pick<Context, 'config' | 'warehouse' | 'queue'>,
  lease: Lease,
): Promise<void> {
  for (const [name, { formerly }] of Object.entries(config.feeds)) {
    if (!formerly || displayName(feedNamed(config, name).target) !== lease.target) continue;
    const isFormer = (other: string): boolean => other !== name && feedName(config, other) === name;
    for (const pause of (await pauses(queue)).filter(({ feed }) => isFormer(feed))) {
      await addPause(queue, { ...pause, feed: name });
      await removePause(queue, pause);
    }
    const statements = await renamedFeedSql(warehouse, name, isFormer);
    if (statements.length > 0)
      await commitNow(warehouse, { statements, fence: keepingFenceSql(warehouse.dialect, lease) });
  }
}
