import { allSettings } from '../feeds/feed-of.ts';
import { openLedger } from '../ledger/open.ts';
import {
  type Cutoffs,
  countExpired,
  expiredCopies,
  feedsByTable,
  KEYS_IN_A_STATEMENT,
  pruneKeptOut,
  releaseCopies,
} from '../ledger/retention.ts';
import { dropTables } from '../ledger/work-table.ts';
import type { Context } from '../model/context.ts';
import type { Pruned, PrunedSoFar } from '../model/job.ts';
import { displayName, ownTable } from '../model/object-names.ts';
import { inParallel } from '../model/parallel.ts';
import type { Config } from '../model/settings.ts';
import { type Backup, backupsOf } from './backups.ts';
import { leftoverFiles, leftoverTables } from './leftovers.ts';
import { STRAYS_PAGE, strayCopies } from './stray-copies.ts';

export interface Pruning {
  dryRun?: boolean;
  /** Only what is this table's, or with `null` only what is no table's. */
  table?: string | null;
  /** The table's backups go whatever their age. */
  allBackups?: boolean;
  /** Nobody has asked, so without `retention` it wakes no warehouse. */
  scheduled?: boolean;
  soFar?: PrunedSoFar;
}

/** A Lambda has 15 minutes, which a sweep shares with the search for lost events. */
const STRETCH = 4 * 60_000;

type Kept = keyof NonNullable<Config['retention']>;

export function hasRetention(config: Config): boolean {
  return [config, ...allSettings(config)].some(({ retention }) => retention);
}

function ago({ now }: Context, seconds: number): string {
  return new Date(now().getTime() - seconds * 1000).toISOString();
}

function cutoffsOf(context: Context, kind: Kept, table?: string): Cutoffs | undefined {
  const { feeds, unlisted, retention } = context.config;
  const byFeed = Object.entries(feeds).flatMap(([name, feed]): Cutoffs['byFeed'] => {
    const seconds = feed.retention?.[kind] ?? retention?.[kind];
    if (seconds === undefined && !unlisted?.retention) return [];
    // One that has taken the default away keeps everything.
    const time = seconds === undefined ? new Date(0).toISOString() : ago(context, seconds);
    return [name, ...(feed.formerly ?? [])].map((one) => [one, time]);
  });
  const rest = unlisted?.retention?.[kind] ?? retention?.[kind];
  const otherwise = rest === undefined ? undefined : ago(context, rest);
  return otherwise || byFeed.length > 0 ? { byFeed, otherwise, table } : undefined;
}

/** A table that several feeds load keeps its backups for as long as any of them says. */
async function oldBackups(context: Context, { table, allBackups }: Pruning): Promise<Backup[]> {
  const { warehouse } = context;
  const cutoffs = cutoffsOf(context, 'backups');
  if (!cutoffs && !allBackups) return [];
  const feeds = await feedsByTable(warehouse);
  const own = new Map(cutoffs?.byFeed);
  return (await backupsOf(warehouse)).filter((backup) => {
    if (table !== undefined && (backup.table ?? null) !== table) return false;
    const times = feeds
      .filter((one) => one.table === backup.table)
      .map(({ feed }) => own.get(feed) ?? cutoffs?.otherwise);
    return (
      allBackups || (times.length > 0 ? times : [cutoffs?.otherwise]).every((time) => time && backup.madeAt < time)
    );
  });
}

/** Deletes, or counts, one page of files. It says whether that was the last. */
async function prunePage(
  context: Context,
  { dryRun, table, scheduled }: Pruning,
  soFar: PrunedSoFar,
): Promise<[PrunedSoFar, isLast: boolean]> {
  const { warehouse, store } = context;
  const without = async (gone: { key: string; size: number }[], after?: string): Promise<PrunedSoFar> => {
    if (!dryRun) await store.remove(gone.map(({ key }) => key));
    return { files: soFar.files + gone.length, bytes: gone.reduce((sum, { size }) => sum + size, soFar.bytes), after };
  };
  if (soFar.after === undefined) {
    const cutoffs = table === null ? undefined : cutoffsOf(context, 'files', table);
    if (cutoffs && dryRun) return [{ ...(await countExpired(warehouse, cutoffs)), after: '' }, Boolean(table)];
    const old = cutoffs ? await expiredCopies(warehouse, cutoffs, KEYS_IN_A_STATEMENT) : [];
    const isAll = old.length < KEYS_IN_A_STATEMENT;
    // The files go first. A record that names a missing one is harmless, and the next prune mends it.
    const next = await without(old, isAll ? '' : undefined);
    if (cutoffs && old.length > 0)
      await releaseCopies(
        warehouse,
        cutoffs,
        old.map(({ key }) => key),
      );
    return [next, isAll && Boolean(table)];
  }
  const listed = await store.list('pinned/', { after: soFar.after || undefined, limit: STRAYS_PAGE });
  const unnamed = await strayCopies(context, listed);
  // Where most kept files have no record, it is the ledger that is lost, and only a person may delete them.
  const isDoubted = scheduled && unnamed.length > listed.length / 2;
  const strays = await inParallel(isDoubted ? [] : unnamed, 16, async (key) => ({
    key,
    size: (await store.describe(key).catch(() => undefined))?.size ?? 0,
  }));
  return [await without(strays, listed.at(-1) ?? ''), listed.length < STRAYS_PAGE];
}

/**
 * Deletes what `retention` no longer keeps, kept files that no record names, and what killed rounds have left. If the files
 * take longer than one stretch, the result has `soFar`, for the next call to go on from.
 */
export async function prune(context: Context, pruning: Pruning = {}): Promise<Pruned & { soFar?: PrunedSoFar }> {
  const { warehouse, store, config } = context;
  const { dryRun = false, table, scheduled } = pruning;
  const until = context.now().getTime() + STRETCH;
  const isIdle = scheduled && !hasRetention(config);
  if (!isIdle) await openLedger(warehouse);
  let { soFar = { files: 0, bytes: 0 } } = pruning;
  let isDone = isIdle;
  while (!isDone) {
    [soFar, isDone] = await prunePage(context, pruning, soFar);
    if (context.now().getTime() > until) break;
  }
  const { files, bytes } = soFar;
  // The daily search goes on only the next day, and the rest does not wait for that.
  if (!isDone && !scheduled) return { files, bytes, rejected: 0, backups: [], stages: [], soFar };
  const stages = table ? [] : (await leftoverTables(context)).map(ownTable);
  const backups = (await oldBackups(context, pruning)).map(({ name }) => name);
  if (!dryRun) await dropTables(warehouse, [...stages, ...backups]);
  if (!dryRun && !table)
    await store.remove(await leftoverFiles(context, await store.list('scratch/', { limit: STRAYS_PAGE })));
  const rejected = table === null ? undefined : cutoffsOf(context, 'rejected', table);
  if (!dryRun && backups.length > 0) warehouse.purge?.();
  return {
    files,
    bytes,
    ...(!isDone && { soFar }),
    rejected: rejected ? await pruneKeptOut(warehouse, rejected, dryRun) : 0,
    backups: backups.map(displayName),
    stages: stages.map(displayName),
  };
}
