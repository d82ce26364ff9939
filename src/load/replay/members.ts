// Which files a replay takes, and whether the rows that they do not account for can be carried over.

import { feedNamed } from '../../feeds/feed-of.ts';
import { listDecisions } from '../../ledger/decisions.ts';
import { type LoadRecord, loadRecords } from '../../ledger/loads.ts';
import type { Values } from '../../ledger/rows.ts';
import { jsonOf, matching } from '../../ledger/rows.ts';
import { ledger } from '../../ledger/tables.ts';
import type { Context } from '../../model/context.ts';
import { BadFile, DriftlineError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { inParallel } from '../../model/parallel.ts';
import type { Pinned } from '../../model/ports/store.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { ReplayJob } from '../../model/replay.ts';
import type { Feed } from '../../model/settings.ts';
import { replacesAll } from '../../model/strategy.ts';
import { counted } from '../../model/text.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { nameKey } from '../../schema/names.ts';
import { pinnedKey } from '../names.ts';

export interface StoredFeed {
  memory: FeedMemory;
  settings: Record<string, Feed>;
}

/** What the ledger remembers of each feed that has loaded into a table. */
export async function feedsOf(warehouse: Warehouse, table: string): Promise<Map<string, StoredFeed>> {
  const where = matching(warehouse.dialect, 'FEEDS', { TARGET: table });
  const rows = await warehouse.query(`SELECT * FROM ${ledger('FEEDS')} WHERE ${where}`);
  return new Map(
    rows.map((row) => [
      String(row.FEED),
      { memory: jsonOf(row.MEMORY) ?? { columns: [] }, settings: jsonOf(row.SETTINGS) ?? {} },
    ]),
  );
}

/** A load, with the settings that the replay reads it under. */
export interface Member extends LoadRecord {
  feed: Feed;
}

/** Older settings, but with today's protection, and without the aliases that are being undone. */
function asThen(then: Feed, today: Feed, { parted = [] }: ReplayJob): Feed {
  const isParted = (alias: string): boolean => parted.some(({ to }) => nameKey(to) === nameKey(alias));
  const columns = Object.entries(then.columns).map(([name, own]) => [
    name,
    { ...own, aliases: own.aliases?.filter((alias) => !isParted(alias)) },
  ]);
  const guarded = Object.entries(today.columns).filter(([, { protect }]) => protect);
  return { ...then, columns: Object.fromEntries([...columns, ...guarded]), target: today.target };
}

/** The loads of the job's table, oldest first. By default, only those that stand. */
export async function tableLoads(
  { warehouse, config }: Context,
  job: ReplayJob,
  feeds: Map<string, StoredFeed>,
  only: Values<'LOADS'> = { STANDS: true },
): Promise<Member[]> {
  const { target } = feedNamed(config, job.feed);
  const records = await loadRecords(
    warehouse,
    matching(warehouse.dialect, 'LOADS', { TARGET: displayName(target), ...only }),
  );
  const known = new Map<string, Feed>();
  return records.map((record) => {
    const { load, recipe } = record;
    const isFresh = job.cause === 'replay' && load.feed === job.feed;
    const key = `${load.feed} ${isFresh || recipe?.settings}`;
    if (!known.has(key)) {
      const today = { ...feedNamed(config, load.feed), target };
      const then = isFresh ? undefined : feeds.get(load.feed)?.settings[recipe?.settings ?? ''];
      known.set(key, then ? asThen(then, today, job) : today);
    }
    return { ...record, feed: known.get(key) as Feed };
  });
}

/** Each load with its kept file, if that is there or its source still has the same content. */
async function withFiles({ warehouse, store }: Context, table: string, loads: Member[]): Promise<Member[]> {
  const present = new Set(await store.list('pinned/'));
  const erasedAt = (await listDecisions(warehouse, table)).findLast(({ action }) => action === 'forget')?.at ?? '';
  const fetched = async ({ load, arrival, checksum }: Member): Promise<Pinned | undefined> => {
    // The source may hold rows that have been erased since.
    if (load.finishedAt <= erasedAt) return undefined;
    const copy = await store.pin(arrival.source, pinnedKey(load.id)).catch((error: unknown) => {
      if (!(error instanceof BadFile)) throw error;
    });
    if (copy?.checksum === checksum) return copy ?? undefined;
    if (copy) await store.remove([copy.key]);
    return undefined;
  };
  return inParallel(loads, 16, async (member) => {
    const kept = member.kept && present.has(member.kept.key) ? member.kept : await fetched(member);
    return { ...member, kept, arrival: { ...member.arrival, kept, size: kept?.size } };
  });
}

/** Whether a merged row always has all its values from the last file that had its key. */
function mergesWhole({ feed }: Member, feeds: Map<string, StoredFeed>): boolean {
  const { columns = [], last } = feeds.get(feed.name)?.memory ?? {};
  const isSteady = columns.every(({ name, lacked, since }) => !since || (!lacked && last?.names.includes(name)));
  return feed.mode === 'merge' && !feed.snapshot && !feed.deleteWhen && isSteady;
}

function filesOf([first, ...rest]: Member[]): string {
  return `${first?.load.file}${rest.length > 0 ? ` and ${counted(rest.length, 'other file')}` : ''}`;
}

/**
 * The loads to replay, oldest first, and a warning if others have no file. It throws if the table holds something that
 * neither those loads nor carrying over gives.
 */
export async function chooseMembers(
  context: Context,
  job: ReplayJob,
  feeds: Map<string, StoredFeed>,
): Promise<{ members: Member[]; warnings: string[] }> {
  const table = displayName(feedNamed(context.config, job.feed).target);
  const standing = await tableLoads(context, job, feeds);
  const without = new Set(job.without);
  const staying = standing.filter(({ load }) => !without.has(load.id));
  // Nothing before the last whole replacement shows in the table.
  const last = staying.findLast(({ feed }) => replacesAll(feed));
  const from = staying.findIndex(
    (member) => member === last || (last?.arrival.delivery && member.arrival.delivery === last.arrival.delivery),
  );
  const adds = standing.every(({ feed }) => feed.mode === 'append');
  const wanted = staying.slice(Math.max(0, from)).filter(({ load }) => !adds || load.feed === job.feed);

  const members = await withFiles(context, table, wanted);
  const gone = members.filter(({ kept }) => !kept);
  const isRestored = ({ load }: Member): boolean => without.has(load.replacedBy ?? '');
  const merges = without.size === 0 && members.every((member) => mergesWhole(member, feeds));
  const lost = gone.filter((member) => isRestored(member) || !(adds || merges || replacesAll(member.feed)));
  if (lost.length > 0) {
    throw new DriftlineError(
      `${table} cannot be built again without ${filesOf(lost)}. Driftline has no copy, and the source is gone or has other content. Put it back where it was loaded from, and try again.`,
    );
  }
  const warning = `Driftline could not read ${filesOf(gone)} again, because it has no copy and the source is gone or has other content. Any such rows in the table stay as they are.`;
  return { members: members.filter(({ kept }) => kept), warnings: gone.length > 0 ? [warning] : [] };
}
