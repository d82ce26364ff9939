import { feedNamed } from '../feeds/feed-of.ts';
import { decisionSql } from '../ledger/decisions.ts';
import { commitNow, fenceSql, withLease } from '../ledger/lease.ts';
import { type LoadRecord, loadRecords } from '../ledger/loads.ts';
import { among, upsertSql } from '../ledger/rows.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName, qualified } from '../model/object-names.ts';
import type { Place } from '../model/order.ts';
import { isBefore } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Load } from '../model/records.ts';
import type { Replay, ReplayJob } from '../model/replay.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { isOwnColumn } from '../schema/names.ts';
import { replayMessage } from '../wording/replays.ts';
import { requireFullView } from './compare/concealed.ts';
import { readHistory } from './history.ts';
import { feedsOf, type Member, tableLoads } from './replay/members.ts';
import { runReplay } from './replay/run.ts';
import { unloadedSql } from './replay/swap.ts';
import type { Watcher } from './requests.ts';
import { withOtherParts } from './retry.ts';

export interface Unloaded {
  loads: Load[];
  /** One for each table. */
  replays: Replay[];
}

/** The memory without what only these files showed, so that the next file is not measured against a wrong one. */
function unlearned(memory: FeedMemory, gone: Member[], newest: Member | undefined): FeedMemory {
  const isGone = (place?: Place): boolean =>
    gone.some(({ load }) => load.file === place?.file && load.arrivedAt === place.arrivedAt);
  const { last } = memory;
  if (!last || !isGone(last)) return memory;
  const later = gone.filter(({ load }) => !newest || isBefore(newest.load, load));
  const reported = later
    .flatMap(({ load }) => load.drift)
    .filter(({ kind }) => kind === 'missing')
    .map(({ column }) => column);
  const columns = memory.columns.map((column) => {
    const isTheirs = isGone(column.since) && (!newest || isBefore(newest.load, column.since as Place));
    const reading = newest?.recipe ? (newest.recipe.readings[column.name] ?? {}) : column.reading;
    const missing = reported.includes(column.name) ? undefined : column.missing;
    return { ...column, reading, missing, since: isTheirs ? undefined : column.since };
  });
  const usual = columns.filter(({ since, missing }) => since && !missing);
  const manner = { names: usual.map(({ name }) => name), headers: usual.map(({ name, header }) => header ?? name) };
  return {
    ...memory,
    columns,
    last: newest && { ...last, ...manner, file: newest.load.file, arrivedAt: newest.load.arrivedAt },
  };
}

/** Where files only add rows, deleting theirs gives what a replay would. Otherwise it does nothing. */
function byDeleting(session: Session, job: ReplayJob & { without: string[] }): Promise<Replay | undefined> {
  const { warehouse, notifier, config } = session;
  const { dialect } = warehouse;
  const { without, dryRun } = job;
  const feed = feedNamed(config, job.feed);
  const table = displayName(feed.target);
  return withLease(session, table, async (lease) => {
    const feeds = await feedsOf(warehouse, table);
    const standing = await tableLoads(session, job, feeds);
    const gone = standing.filter(({ load }) => without.includes(load.id));
    const { targetMemory } = await readHistory(warehouse, feed, []);
    const restores = standing.some(({ load }) => without.includes(load.replacedBy ?? ''));
    const theirs = among(dialect, '_LOAD_ID', without);
    const target = qualified(feed.target);
    const exists = (await warehouse.describe(feed.target)) !== undefined;
    // Rows that a dropped table took with it, or that a later file replaced, leave nothing to build again.
    const showing = exists ? gone.filter(({ load }) => !load.replacedBy) : [];
    const adds = targetMemory.managed && standing.every((member) => member.feed.mode === 'append');
    if (exists && (restores || (showing.length > 0 && !adds))) return undefined;

    const deletes = exists && targetMemory.managed;
    if (deletes) await requireFullView(warehouse, feed.target, ['_LOAD_ID']);
    const count = `SELECT COUNT(*) AS "ALL", COUNT(CASE WHEN ${deletes ? theirs : 'FALSE'} THEN 1 END) AS "THEIRS" FROM ${target}`;
    const [{ ALL = 0, THEIRS = 0 } = {}] = exists ? await warehouse.query(count) : [];
    const [rowsBefore, rowsRemoved] = [Number(ALL), Number(THEIRS)];
    const rowsAfter = rowsBefore - rowsRemoved;
    const result: Replay = {
      feed: feed.name,
      table,
      status: 'replayed',
      files: 0,
      rowsBefore,
      rowsAfter,
      drift: [],
      warnings: [],
    };
    if (dryRun) {
      const rows =
        rowsRemoved > 0
          ? await warehouse.query(`SELECT * FROM ${target} WHERE ${theirs} ORDER BY "_SOURCE_ROW" LIMIT 3`)
          : [];
      const removed = rows.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !isOwnColumn(name))));
      return { ...result, difference: { rowsAdded: 0, rowsRemoved, rowsChanged: 0, added: [], removed, changed: [] } };
    }

    const [by, at] = [await session.user(), session.now().toISOString()];
    const memories = [...groupBy(gone, ({ load }) => load.feed)].flatMap(([FEED, files]) => {
      const newest = standing.findLast(({ load }) => load.feed === FEED && !without.includes(load.id));
      const memory = feeds.get(FEED)?.memory;
      const values = memory && { MEMORY: unlearned(memory, files, newest) };
      return values ? upsertSql(dialect, 'FEEDS', { key: { FEED, TARGET: table }, values }) : [];
    });
    await commitNow(warehouse, {
      statements: [
        ...(deletes ? [`DELETE FROM ${target} WHERE ${theirs}`] : []),
        ...unloadedSql(dialect, without, by, at),
        ...memories,
        decisionSql(dialect, { at, by, action: 'unload', table, subject: without.join(' ') }),
      ],
      fence: fenceSql(dialect, lease, targetMemory),
    });
    await notifier.send({ event: 'decision', table, message: replayMessage({ ...job, by }, result) });
    return result;
  });
}

/** Takes files out of their tables, as if they had never come. A delivery's parts go together. */
export async function unloadFiles(
  session: Session,
  ids: string[],
  { dryRun, ...watcher }: Watcher & { dryRun?: boolean } = {},
): Promise<Unloaded> {
  const { warehouse, config } = session;
  const records = new Map<string, LoadRecord>();
  for (const id of ids) {
    for (const record of await withOtherParts(warehouse, id)) {
      const { status, feed, table, changeId } = record.load;
      if (status === 'loaded' && displayName(feedNamed(config, feed).target) !== table)
        throw new UsageError(
          `${id} loaded into ${table}, which is no longer the table of the feed ${feed}. Set it back, and try again.`,
        );
      if (status === 'loaded') records.set(record.load.id, record);
      else if (record.load.id === id)
        throw new UsageError(
          `${id} is ${status}, so none of its rows are in ${table}.${status === 'held' ? ` To decline it, run: driftline reject ${changeId}` : ''}`,
        );
    }
  }
  const replays: Replay[] = [];
  for (const loads of groupBy(
    [...records.values()].map(({ load }) => load),
    ({ table }) => table,
  ).values()) {
    const job = { feed: loads[0].feed, cause: 'unload' as const, without: loads.map(({ id }) => id), dryRun };
    replays.push((await byDeleting(session, job)) ?? (await runReplay(session, job, watcher)));
  }
  const now = await loadRecords(warehouse, among(warehouse.dialect, 'ID', [...records.keys()]));
  const wouldGo = (load: Load): boolean =>
    dryRun === true && replays.some(({ table, status }) => table === load.table && status === 'replayed');
  return { loads: now.map(({ load }) => (wouldGo(load) ? { ...load, status: 'unloaded' } : load)), replays };
}
