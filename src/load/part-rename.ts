import { feedNamed } from '../feeds/feed-of.ts';
import type { StoredChange } from '../ledger/changes.ts';
import { commitNow, fenceSql, withLease } from '../ledger/lease.ts';
import { upsertSql } from '../ledger/rows.ts';
import type { Session } from '../model/context.ts';
import { DriftlineError, UsageError } from '../model/errors.ts';
import type { Replay } from '../model/replay.ts';
import { resolveName, settingsByName } from '../schema/match.ts';
import { withoutAliases } from '../schema/memory.ts';
import { suggestedPairs } from './compare/renames.ts';
import { feedsOf } from './replay/members.ts';
import { runReplay } from './replay/run.ts';
import type { Watcher } from './requests.ts';

/**
 * Undoes an applied change's renames: the aliases go, and a replay moves the values that came under the new headers to
 * columns of their own. With `force`, the aliases go even if the values cannot be moved.
 */
export async function partRenames(
  session: Session,
  change: StoredChange,
  { force, ...watcher }: Watcher & { force?: boolean },
): Promise<Replay | undefined> {
  const { warehouse, config } = session;
  const { feed, table, status, drift } = change;
  if (feed === undefined || status !== 'applied') return undefined;
  const memory = (await feedsOf(warehouse, table)).get(feed)?.memory;
  const parted = suggestedPairs(drift).filter(({ from, to }) =>
    memory?.columns.some(({ name, aliases }) => name === from && resolveName(to, aliases)),
  );
  if (!memory || parted.length === 0) return undefined;
  const declared = settingsByName(
    feedNamed(config, feed).columns,
    memory.columns.map(({ name }) => name),
  );
  const written = parted.find(({ from, to }) => resolveName(to, declared.get(from)?.aliases ?? []));
  if (written)
    throw new UsageError(
      `driftline.yml also has ${written.to} as an alias of ${written.from}. Take it out there first.`,
    );

  const replay = await runReplay(session, { feed, cause: 'rollback', parted }, watcher);
  if (replay.status === 'replayed') return replay;
  if (!force) {
    throw new DriftlineError(
      `${change.id} was not rolled back. ${replay.reason}\nTo remove the alias for later files, and leave the loaded values where they are, add --force.`,
    );
  }
  await withLease(session, table, async (lease) => {
    const current = (await feedsOf(warehouse, table)).get(feed)?.memory ?? memory;
    const values = { MEMORY: withoutAliases(current, parted) };
    const statements = [upsertSql(warehouse.dialect, 'FEEDS', { key: { FEED: feed, TARGET: table }, values })];
    await commitNow(warehouse, { statements, fence: fenceSql(warehouse.dialect, lease) });
  });
  return replay;
}
