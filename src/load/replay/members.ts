// The files that a replay reads, the settings that it reads each under, and what can keep it from reading them rightly.

import { feedNamed } from '../../feeds/feed-of.ts';
import { listDecisions } from '../../ledger/decisions.ts';
import type { StoredFeed } from '../../ledger/feeds.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import type { Context } from '../../model/context.ts';
import { timesInPath } from '../../model/file-time.ts';
import { displayName } from '../../model/object-names.ts';
import { inParallel } from '../../model/parallel.ts';
import type { ReplayJob } from '../../model/replay.ts';
import type { Config, Feed } from '../../model/settings.ts';
import { counted } from '../../model/text.ts';
import { nameKey } from '../../schema/names.ts';
import { saltMarkOf } from '../../schema/salt.ts';
import { intactCopy } from '../kept-files.ts';
import { readsItself } from '../lookups.ts';
import { isErased } from '../names.ts';

/** A load, with the settings that the replay reads it under. */
export interface Member extends LoadRecord {
  feed: Feed;
}

/** Older settings, but with today's protection, and without the aliases that are being undone. */
function asThen(then: Feed, today: Feed, job: ReplayJob): Feed {
  const parted = job.cause === 'rollback' ? job.parted : [];
  const isParted = (alias: string): boolean => parted.some(({ to }) => nameKey(to) === nameKey(alias));
  const columns = Object.entries(then.columns).map(([name, own]) => [
    name,
    { ...own, aliases: own.aliases?.filter((alias) => !isParted(alias)) },
  ]);
  const guarded = Object.entries(today.columns).filter(([, { protect }]) => protect);
  return { ...then, columns: Object.fromEntries([...columns, ...guarded]), target: today.target };
}

/** Whether the job reads this feed's files under today's settings. */
export function isFresh(job: ReplayJob, feed: string): boolean {
  return job.cause === 'replay' && feed === job.feed;
}

export function membersOf(
  config: Config,
  job: ReplayJob,
  feeds: Map<string, StoredFeed>,
  records: LoadRecord[],
): Member[] {
  const { target } = feedNamed(config, job.feed);
  const known = new Map<string, Feed>();
  return records.map((record) => {
    const { load, recipe } = record;
    const key = `${load.feed} ${isFresh(job, load.feed) || recipe?.settings}`;
    if (!known.has(key)) {
      const today = { ...feedNamed(config, load.feed), target };
      const then = isFresh(job, load.feed) ? undefined : feeds.get(load.feed)?.settings[recipe?.settings ?? ''];
      known.set(key, then ? asThen(then, today, job) : today);
    }
    // Only `replay` gives a file another time. Before format 3, a load had its arrival whatever its name said.
    const keepsTime = !isFresh(job, load.feed) && !load.asOf && timesInPath(load).length > 0;
    const arrival = keepsTime ? { ...record.arrival, asOf: load.arrivedAt } : record.arrival;
    return { ...record, arrival, feed: known.get(key) as Feed };
  });
}

export function filesOf([first, ...rest]: LoadRecord[]): string {
  return `${first?.load.file}${rest.length > 0 ? ` and ${counted(rest.length, 'other file')}` : ''}`;
}

export interface Checked {
  /** Those whose files are there, as they were kept. */
  members: Member[];
  /** The ids of those of them that have just been fetched again. */
  fetched: string[];
  gone: (Member & { wasKept: boolean })[];
  isDamaged?: true;
  /** Why reading the members would not give what loading them did, as a clause. */
  obstacle?: string;
}

/** Looks at each kept file, and at what else reading it depends on. */
export async function checkMembers(
  { warehouse, store, hashSalt }: Context,
  job: ReplayJob,
  feeds: Map<string, StoredFeed>,
  given: Member[],
): Promise<Checked> {
  const [first] = given;
  const decisions = first ? await listDecisions(warehouse, first.load.table) : [];
  const erasedAt = decisions.findLast(({ action }) => action === 'forget')?.at ?? '';
  const copies = await inParallel(given, 16, async (member) => {
    // The source may hold rows that have been erased since.
    const { arrivedAt, finishedAt } = member.load;
    const isLater = arrivedAt > erasedAt && finishedAt > erasedAt && !isErased(member.kept?.key ?? '');
    const wanted = isLater ? member.checksum : undefined;
    const { kept, damaged } = await intactCopy(store, member.arrival, wanted);
    const isNew = kept !== undefined && kept.key !== member.kept?.key;
    return {
      ...member,
      kept,
      damaged,
      isNew,
      wasKept: member.kept !== undefined,
      arrival: { ...member.arrival, kept, size: kept?.size },
    };
  });
  const members = copies.filter(({ kept }) => kept);
  const checked = {
    members,
    fetched: members.filter(({ isNew }) => isNew).map(({ load }) => load.id),
    gone: copies.filter(({ kept }) => !kept),
  };
  const damaged = copies.filter((copy) => copy.damaged);
  if (damaged.length > 0)
    return {
      ...checked,
      isDamaged: true,
      obstacle: `Driftline's copy of ${filesOf(damaged)} no longer matches its checksum, and the source is gone or has other content`,
    };

  const hashed = members.filter(
    ({ load, feed }) =>
      !isFresh(job, load.feed) && Object.values(feed.columns).some(({ protect }) => protect === 'hash'),
  );
  const mark = hashed.length > 0 ? saltMarkOf(await hashSalt()) : undefined;
  const salted = hashed.filter(
    ({ load, recipe }) => (recipe?.saltMark ?? feeds.get(load.feed)?.memory.saltMark ?? mark) !== mark,
  );
  if (salted.length > 0)
    return { ...checked, obstacle: `DRIFTLINE_HASH_SALT is not the one that ${filesOf(salted)} loaded with` };
  for (const feed of new Set(members.map((member) => member.feed))) {
    if (await readsItself(warehouse, feed))
      return {
        ...checked,
        obstacle: `${feed.transform} reads ${displayName(feed.target)} itself, so it would not give the same rows again`,
      };
  }
  return checked;
}
