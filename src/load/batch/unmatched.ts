import { matchedFeed } from '../../feeds/feed-of.ts';
import { namePattern } from '../../feeds/strays.ts';
import { saveLoadsSql } from '../../ledger/loads.ts';
import { openLedger } from '../../ledger/open.ts';
import { knownStrays } from '../../ledger/strays.ts';
import type { Context } from '../../model/context.ts';
import { idFor } from '../../model/ids.ts';
import { readHistory } from '../history.ts';
import type { WorkerState } from '../state.ts';
import type { Outcome, TakenBatch } from './batch.ts';
import { bareLoad, isHeard } from './outcomes.ts';

const UNMATCHED = 'No feed in driftline.yml has a match for it. Add one, or name the feed with --feed.';

/** Files in a listed feed's folder are recorded, though never read. The team hears of the first with each pattern of name. */
async function strayOutcomes(context: Context, state: WorkerState, batch: TakenBatch): Promise<Outcome[]> {
  const { warehouse } = context;
  const { feed, entries, replyTo } = batch;
  const reason = `It is in the folder of ${feed.name}, and no feed has a match for it. Have it renamed, or change the feed's ${feed.path ? 'path' : 'match'} and load it again. To ignore such files, add them to exclude.`;
  const records = entries.map(({ key: entry, value: { files } }) => {
    // The object's own id stays free, for the load that it may have once a feed matches it.
    const arrival = { ...files[0], id: idFor('l', files[0].id, 'stray') };
    const load = bareLoad(context, feed, arrival, state.execution, { status: 'skipped', reason });
    return { entry, load, arrival, stray: namePattern(arrival.file), exists: false };
  });
  if (!isHeard(batch)) return records.map(({ entry, load }) => ({ entry, load }));

  const files = records.map(({ load }) => load.file);
  const { loads, firsts } = await knownStrays(
    warehouse,
    files,
    records.map(({ stray }) => stray),
  );
  // A command meets the same files each time that it loads their folder. A sender's new upload is news.
  const earlier = new Map(loads.map(({ id, file }) => [replyTo ? file : id, id]));
  const idOf = ({ id, file }: { id: string; file: string }): string | undefined => earlier.get(replyTo ? file : id);
  const news = records.filter(({ load }) => !idOf(load));
  for (const { stray, load } of news) if (!firsts.has(stray)) firsts.set(stray, load.id);
  // It only inserts, and its lane has one worker, so it needs no fence.
  for (const sql of saveLoadsSql(warehouse.dialect, news, feed.target)) await warehouse.query(sql);
  return records.map(({ entry, load, stray }) => ({
    entry,
    load: { ...load, id: idOf(load) ?? load.id },
    alert: firsts.get(stray) === load.id ? 'skipped' : undefined,
  }));
}

/** Any other file that no feed takes gets no row in the ledger. The team hears of it if its folder's feed used to load. */
export async function skippedOutcomes(context: Context, state: WorkerState, batch: TakenBatch): Promise<Outcome[]> {
  const { feed, entries } = batch;
  await openLedger(context.warehouse);
  if (feed.configured) return strayOutcomes(context, state, batch);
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
