import { matchedFeed } from '../../feeds/feed-of.ts';
import { openLedger } from '../../ledger/open.ts';
import type { Context } from '../../model/context.ts';
import { readHistory } from '../history.ts';

import type { Outcome, TakenBatch } from './batch.ts';
import { bareLoad } from './outcomes.ts';

const UNMATCHED = 'No feed in driftline.yml has a match for it. Add one, or name the feed with --feed.';

/** Files that no feed takes get no row in the ledger. The team hears of them if their folder's feed used to load. */
export async function skippedOutcomes(
  context: Context,

  { feed, entries }: TakenBatch,
): Promise<Outcome[]> {
  await openLedger(context.warehouse);
  const { last } = (await readHistory(context.warehouse, feed, [])).feedMemory;
  const parts = last?.file.split('/') ?? [];
  const paths = parts.map((_, depth) => parts.slice(depth).join('/'));
  const isDropped = last !== undefined && matchedFeed(context.config, paths) === undefined;
  const warning = `The feed ${feed.name} has loaded before, and its files are now skipped. Once any feed has a match, every feed must be in driftline.yml: add it, or correct its match, and load these files again.`;
  return entries.map(({ key, value }) => {
    const load = bareLoad(context, feed, value.files[0], '', { status: 'skipped', reason: UNMATCHED });
    if (isDropped) return { entry: key, load: { ...load, warnings: [warning] }, alert: 'skipped' };
    return { entry: key, load: { ...load, feed: '', table: '' } };
  });
}
