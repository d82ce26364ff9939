import { feedNamed } from '../feeds/feed-of.ts';
import { type LoadRecord, recordsOf } from '../ledger/loads.ts';
import { owedLoads } from '../ledger/owed.ts';
import { readPast } from '../ledger/past.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName } from '../model/object-names.ts';
import { compareText } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Load } from '../model/records.ts';
import { ledBy, type Replay, type ReplayJob } from '../model/replay.ts';
import { laneFor } from '../queue/entries.ts';
import { runReplays } from './replay/run.ts';
import type { Watcher } from './requests.ts';
import { withOtherParts } from './retry.ts';
import { wasRenamed } from './settings-drift.ts';

export interface Unloaded {
  loads: Load[];
  /** One for each table. */
  replays: Replay[];
}

/** Takes files out of their tables, as if they had never come. A delivery's files go together, in one transaction. */
export async function unloadFiles(
  session: Session,
  ids: string[],
  { dryRun, fingerprint, ...watcher }: Watcher & Pick<ReplayJob, 'dryRun' | 'fingerprint'> = {},
): Promise<Unloaded> {
  const { warehouse, config } = session;
  const records = new Map<string, LoadRecord>();
  for (const id of ids) {
    for (const record of await withOtherParts(warehouse, id)) {
      const { status, feed, table, changeId } = record.load;
      const own = feedNamed(config, feed);
      if (
        status === 'loaded' &&
        displayName(own.target) !== table &&
        !(await wasRenamed(warehouse, own, await readPast(warehouse, own, [], [])))
      )
        throw new UsageError(
          `${id} loaded into ${table}, which is no longer the table of the feed ${feed}. Set it back, and try again.`,
        );
      // Repeating an unload that was interrupted finishes it.
      const isUnfinished = status === 'unloaded' && !dryRun && (await owedLoads(warehouse, table)).length > 0;
      if (status === 'loaded' || isUnfinished) records.set(record.load.id, record);
      else if (record.load.id === id)
        throw new UsageError(
          `${id} is ${status}, so none of its rows are in ${table}.${status === 'held' ? ` To decline it, run: driftline reject ${changeId}` : ''}`,
        );
    }
  }
  const replays: Replay[] = [];
  const chosen = [...records.values()].map(({ load }) => load);
  for (const inLane of groupBy(chosen, ({ table }) => laneFor(config, table)).values()) {
    const tables = [...groupBy(inLane, ({ table }) => table)].sort(([a], [b]) => compareText(a, b));
    // One fingerprint stands for them all, so that any table's result can be used to ask for what was seen.
    const marks = fingerprint?.split('+');
    const jobs = tables.map(([, loads], at): ReplayJob => {
      const without = loads.map(({ id }) => id);
      return { feed: loads[0].feed, cause: 'unload', without, dryRun, fingerprint: marks?.[at] ?? fingerprint };
    });
    const [job] = jobs as [ReplayJob];
    const ended = await runReplays(session, jobs.length > 1 ? ledBy(job, jobs) : job, watcher);
    const joint = tables.flatMap(([table]) => ended.find((one) => one.table === table)?.fingerprint ?? []).join('+');
    replays.push(...ended.map((replay) => ({ ...replay, fingerprint: joint || undefined })));
  }
  const now = await recordsOf(warehouse, [...records.keys()]);
  const wouldGo = (load: Load): boolean =>
    dryRun === true && replays.some(({ table, status }) => table === load.table && status === 'replayed');
  return { loads: now.map(({ load }) => (wouldGo(load) ? { ...load, status: 'unloaded' } : load)), replays };
}
