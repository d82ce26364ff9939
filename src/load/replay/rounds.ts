// What the end of a round means for a replay.
import { matching, updateSql } from '../../ledger/rows.ts';
import { clearWorkSql, dropTables, spareOf, workTable } from '../../ledger/work-table.ts';
import type { Context } from '../../model/context.ts';
import type { Queued } from '../../queue/entries.ts';
import type { AnyBatch } from '../batch/batch.ts';
import { readHistory } from '../history.ts';
import { haltReplay, jobEntry } from './jobs.ts';
import { planKey } from './plan.ts';

/** A replay's own next entries, or the replay that a table has come to need. */
export function replayEntriesAfter({ now }: Context, { followUps, stale, mode, lease, entries }: AnyBatch): Queued[] {
  if (followUps) return followUps;
  return stale && lease && mode.kind !== 'replayed' ? [jobEntry(stale, now(), entries[0].value.replyTo)] : [];
}

/** Stops a replay at a file that did not load, or clears up after one that has ended. Returns the entries to drop. */
export async function afterReplayRound(context: Context, lane: string, batch: AnyBatch): Promise<string[]> {
  const { warehouse, queue, store } = context;
  const { dialect } = warehouse;
  const { mode, feed, outcomes, comparison } = batch;
  if (mode.kind === 'replayed') {
    const odd = outcomes.find(({ load }) => load.status !== 'loaded')?.load;
    if (!odd) return [];
    const isHeld = odd.status === 'held';
    return haltReplay(queue, lane, {
      file: odd.file,
      holds: (isHeld && comparison?.holds) || [],
      error: isHeld ? undefined : (odd.error ?? odd.reason),
    });
  }
  if (!('job' in mode) || batch.goesOn) return [];
  const work = workTable(lane);
  const result = outcomes[0]?.job?.replay;
  if (!result) return [];
  if (result.status !== 'replayed' || mode.job.dryRun) {
    for (const statement of clearWorkSql(dialect, work)) await warehouse.query(statement);
    // The team has been told, and trying again after each file would only tell them again.
    const { stale, ...MEMORY } = (await readHistory(warehouse, feed, [])).targetMemory;
    if (stale?.cause === mode.job.cause && !mode.job.dryRun)
      await warehouse.query(updateSql(dialect, 'TARGETS', { MEMORY }, matching(dialect, 'TARGETS', { TARGET: lane })));
  }
  await dropTables(warehouse, [work, spareOf(work)]);
  if (mode.kind === 'finish-replay') await store.remove([planKey(mode.replay)]);
  return [];
}
