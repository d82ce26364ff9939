// What a work table's feeds start out knowing, and what the live table's know afterwards.
import { feedsOf, type StoredFeed, saveFeedSql } from '../../ledger/feeds.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import { newestBut } from '../../ledger/standing.ts';
import { displayName, type ObjectName } from '../../model/object-names.ts';
import { isBefore, type Place } from '../../model/order.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { type ReplayJob, repairsOf, unloadedBy } from '../../model/replay.ts';
import { type FeedMemory, withoutAliases, withoutAnswers } from '../../schema/memory.ts';

/** The feed's repairs once the job has run. */
export function repairsAfter(stored: FeedMemory['repairs'], job: ReplayJob): FeedMemory['repairs'] {
  if (job.cause === 'repair') return [...(stored ?? []).filter(({ change }) => change !== job.id), ...job.repairs];
  if (job.cause === 'replay') return stored?.filter(({ undone }) => !undone);
  const undone = repairsOf(job).map(({ change }) => change);
  return stored?.map((repair) => (undone.includes(repair.change) ? { ...repair, undone: true } : repair));
}

/** What was decided about the columns stands. What the files showed is learned from them again. */
export function seed(memory: FeedMemory, job: ReplayJob, feed: string): FeedMemory {
  const {
    columns,
    last: _,
    ...rest
  } = withoutAliases(withoutAnswers(memory, unloadedBy(job)), job.cause === 'rollback' ? job.parted : []);
  return {
    ...rest,
    repairs: feed === job.feed ? repairsAfter(memory.repairs, job) : memory.repairs,
    columns: columns.map(({ name, header, aliases, reading }) => ({ name, header, aliases, reading })),
  };
}

/** Stores what reading all the files has shown of each feed. One that had none among them stays as it is. */
export async function relearnedSql(
  warehouse: Warehouse,
  job: ReplayJob,
  table: string,
  live: Map<string, StoredFeed>,
  work: ObjectName,
): Promise<string[]> {
  const taken = [...(await feedsOf(warehouse, displayName(work)))].filter(
    ([name, { memory }]) => name === job.feed || memory.last,
  );
  return taken.map(([name, { memory, settings }]) => {
    const before = live.get(name);
    // The feed's latest file may be one whose rows were only carried over.
    const isBehind = before?.memory.last && (!memory.last || isBefore(memory.last, before.memory.last));
    const last = isBehind ? before.memory.last : memory.last;
    const accepted = job.cause === 'replay' && name === job.feed ? memory.settings : before?.memory.settings;
    return saveFeedSql(warehouse.dialect, name, table, {
      memory: { ...memory, last, settings: accepted },
      settings: { ...before?.settings, ...settings },
    });
  });
}

/** The memory without what only these files showed, so that the next file is not measured against a wrong one. */
function unlearned(memory: FeedMemory, gone: LoadRecord[], newest: LoadRecord | undefined): FeedMemory {
  const isGone = (place?: Place): boolean =>
    gone.some(({ load }) => load.file === place?.file && load.arrivedAt === place.arrivedAt);
  const { last } = memory;
  if (!last || !isGone(last)) return memory;
  const later = gone.filter(({ load }) => !newest || isBefore(newest.load, load));
  const reported = later
    .flatMap(({ load }) => load.drift.filter(({ kind }) => kind === 'missing'))
    .map(({ column }) => column);
  const columns = memory.columns.map((column) => {
    const isTheirs = isGone(column.since) && (!newest || isBefore(newest.load, column.since as Place));
    const reading = newest?.recipe ? (newest.recipe.readings[column.name] ?? {}) : column.reading;
    const missing = reported.includes(column.name) ? undefined : column.missing;
    return { ...column, reading, missing, since: isTheirs ? undefined : column.since };
  });
  const usual = columns.filter(({ since, missing }) => since && !missing);
  const guess = { names: usual.map(({ name }) => name), headers: usual.map(({ name, header }) => header ?? name) };
  const { manner = guess, saltMark = memory.saltMark, settings } = newest?.recipe ?? {};
  const place = newest && { file: newest.load.file, arrivedAt: newest.load.arrivedAt };
  return { ...memory, columns, saltMark, settings, last: place && { ...last, ...manner, ...place } };
}

export async function unlearnedSql(
  warehouse: Warehouse,
  target: ObjectName,
  live: Map<string, StoredFeed>,
  gone: LoadRecord[],
): Promise<string[]> {
  const statements: string[] = [];
  for (const [name, theirs] of groupBy(gone, ({ load }) => load.feed)) {
    const ids = theirs.map(({ load }) => load.id);
    const [stored, newest] = [live.get(name), await newestBut(warehouse, target, name, ids)];
    if (!stored) continue;
    const memory = unlearned(withoutAnswers(stored.memory, ids), theirs, newest);
    statements.push(saveFeedSql(warehouse.dialect, name, displayName(target), { memory }));
  }
  return statements;
}
