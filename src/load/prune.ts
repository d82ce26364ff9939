import { allSettings } from '../feeds/feed-of.ts';
import { openLedger } from '../ledger/open.ts';
import {
  type Cutoffs,
  expiredCopies,
  feedsByTable,
  namedCopies,
  pruneKeptOut,
  releaseCopies,
} from '../ledger/retention.ts';
import { dropTables, WORK_PREFIX, workTable } from '../ledger/work-table.ts';
import type { Context } from '../model/context.ts';
import type { Pruned } from '../model/job.ts';
import { displayName, ownTable } from '../model/object-names.ts';
import { inParallel } from '../model/parallel.ts';
import type { Config } from '../model/settings.ts';
import { type Entry, filesIn, head, isFiles, laneOf, lanes } from '../queue/entries.ts';
import { workerOf } from '../queue/workers.ts';
import { type Backup, backupsOf, ownTables } from './backups.ts';
import { loadIn, stagePrefix } from './names.ts';

export interface Pruning {
  dryRun?: boolean;
  /** Only what is this table's, or with `null` only what is no table's. */
  table?: string | null;
  /** The table's backups go whatever their age. */
  allBackups?: boolean;
  /** Nobody has asked, so without `retention` it wakes no warehouse. */
  scheduled?: boolean;
}

type Kept = keyof NonNullable<Config['retention']>;

export function hasRetention(config: Config): boolean {
  return [config, ...allSettings(config)].some(({ retention }) => retention);
}

/** Listed before the workers are, so that a table which is new since then is not taken for a leftover. */
async function leftovers({ warehouse, queue }: Context): Promise<string[]> {
  const tables = (await ownTables(warehouse)).filter(
    (name) => /^STAGE_[0-9A-F]{20}/.test(name) || name.startsWith(WORK_PREFIX),
  );
  const inUse: string[] = [];
  for (const lane of tables.length > 0 ? await lanes(queue) : []) {
    const worker = await workerOf(queue, lane);
    if (worker) inUse.push(stagePrefix(worker));
    if (worker || (await head(queue, lane))) inUse.push(workTable(lane).name);
  }
  return tables.filter((name) => !name.includes('_BEFORE_') && !inUse.some((start) => name.startsWith(start)));
}

/**
 * The kept files that no record names and no work needs. A file is in its queue from before it is copied until after it
 * is recorded, so the store is listed first and the ledger read last. The caller has the turn of `own` tables, and gets
 * their copies whatever waits there.
 */
export async function strayCopies({ warehouse, store, queue }: Context, own: string[] = []): Promise<string[]> {
  const keys = await store.list('pinned/');
  const [queued, busy] = [new Set<string>(), new Set<string>()];
  for (const lane of keys.length > 0 ? await lanes(queue) : []) {
    for (const entry of await queue.first<Entry>(filesIn(lane))) {
      if (isFiles(entry)) for (const { id } of entry.value.files) queued.add(id);
      else busy.add(lane);
    }
  }
  const loads = keys.length > 0 ? await namedCopies(warehouse) : [];
  const named = new Set(loads.map(({ key }) => key));
  const tables = new Map(loads.map(({ id, table }) => [id, table]));
  const isNeeded = (load: string, table = tables.get(load) ?? ''): boolean =>
    !own.includes(table) && (busy.has(table) || busy.has(laneOf(table, { kind: 'dry-run' })) || queued.has(load));
  return keys.filter((key) => !named.has(key) && !isNeeded(loadIn(key)));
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

async function pruneFiles(context: Context, { dryRun, table }: Pruning): Promise<Pick<Pruned, 'files' | 'bytes'>> {
  const { warehouse, store } = context;
  const cutoffs = table === null ? undefined : cutoffsOf(context, 'files', table);
  const old = cutoffs ? await expiredCopies(warehouse, cutoffs) : [];
  const strays = await inParallel(table ? [] : await strayCopies(context), 16, async (key) => ({
    key,
    size: (await store.describe(key).catch(() => undefined))?.size ?? 0,
  }));
  const all = [...old, ...strays];
  // The files go first. A record that names a missing one is harmless, and the next prune mends it.
  if (!dryRun) await store.remove(all.map(({ key }) => key));
  if (!dryRun && cutoffs && old.length > 0) await releaseCopies(warehouse, cutoffs);
  return { files: all.length, bytes: all.reduce((sum, { size }) => sum + size, 0) };
}

/** Deletes what `retention` no longer keeps, kept files that no record names, and leftover stage tables. */
export async function prune(context: Context, pruning: Pruning = {}): Promise<Pruned> {
  const { warehouse, config } = context;
  const { dryRun = false, table, scheduled } = pruning;
  const isIdle = scheduled && !hasRetention(config);
  if (!isIdle) await openLedger(warehouse);
  const stages = table ? [] : (await leftovers(context)).map(ownTable);
  const backups = (await oldBackups(context, pruning)).map(({ name }) => name);
  if (!dryRun) await dropTables(warehouse, [...stages, ...backups]);
  const rejected = table === null ? undefined : cutoffsOf(context, 'rejected', table);
  if (!dryRun && backups.length > 0) warehouse.purge?.();
  return {
    ...(isIdle ? { files: 0, bytes: 0 } : await pruneFiles(context, pruning)),
    rejected: rejected ? await pruneKeptOut(warehouse, rejected, dryRun) : 0,
    backups: backups.map(displayName),
    stages: stages.map(displayName),
  };
}
