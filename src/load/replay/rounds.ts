// What the end of a round means for the job that it belongs to, and for those that its table is owed.
import { feedNamed } from '../../feeds/feed-of.ts';
import { owedLoads } from '../../ledger/owed.ts';
import { clearWorkSql, dropWork, workTable } from '../../ledger/work-table.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { type Halt, jobsIn, type ReplayJob, requestOf } from '../../model/replay.ts';
import { AHEAD, entriesFor, filesIn, head, jobEntry, laneFor, type Queued, tablesIn } from '../../queue/entries.ts';
import type { TargetMemory } from '../../schema/memory.ts';
import { replayAction } from '../../wording/replays.ts';
import type { AnyBatch } from '../batch/batch.ts';
import type { WorkerState } from '../state.ts';
import { removePlan } from './plan.ts';

const MINUTE = 60_000;

/** The job that has altered the table and must write its rows before anything else runs, unless it is `own`. */
export function owedFirst(
  { now }: Context,
  state: WorkerState,
  { owed }: TargetMemory,
  own?: ReplayJob,
): Queued | undefined {
  // A replay writes every row anyway.
  if (!owed || (own && (own.cause === 'replay' || requestOf(own) === requestOf(owed)))) return undefined;
  if (!state.triedOwed) return jobEntry({ job: owed, queuedAt: now().toISOString() }, AHEAD.owed);
  throw new DriftlineError(
    `${state.lane} is waiting for this, which has failed: ${replayAction(owed, 'it')} Mend the cause that its alert names and try again, or run: driftline replay ${owed.feed}`,
  );
}

/** The entries that do what the ledger says is owed. Late files wait for the minute to end, so that a burst is one job. */
export async function owedEntries(
  { warehouse, config, now }: Context,
  lane: string,
  replyTo?: string,
  at?: string,
): Promise<Queued[]> {
  const request = { queuedAt: now().toISOString(), replyTo };
  const tables = tablesIn(config, laneFor(config, lane));
  const loads = await Promise.all(tables.map((table) => owedLoads(warehouse, table)));
  const owed = groupBy(loads.flat(), (record) => JSON.stringify(record.owed?.kind === 'run' && record.owed.mode));
  return [...owed.values()].flatMap((records): Queued[] => {
    const [{ owed: what, load }] = records;
    if (what?.kind === 'run')
      return entriesFor(
        records.map(({ arrival }) => arrival),
        { ...request, mode: what.mode },
      );
    const minute = new Date(Math.ceil(now().getTime() / MINUTE) * MINUTE).toISOString();
    return [
      jobEntry(
        { ...request, job: { feed: load.feed, cause: 'late' } },
        at ?? (tables.length > 1 ? AHEAD.late : minute),
      ),
    ];
  });
}

function haltIn({ outcomes, comparison }: AnyBatch): Halt | undefined {
  const odd = outcomes.find(({ load }) => load.status !== 'loaded')?.load;
  if (odd?.status === 'held') return { file: odd.file, holds: comparison?.holds ?? [] };
  return odd && { file: odd.file, holds: [], error: odd.error ?? odd.reason };
}

/** Notes in a job's entry how far it has got, or clears up after it. */
export async function afterJobRound(context: Context, lane: string, batch: AnyBatch): Promise<void> {
  const { warehouse, queue } = context;
  const { mode, running, outcomes, entries, result, isOver } = batch;
  const progress = running?.value.progress;
  if (running && progress && mode.kind === 'replayed') {
    // Whoever asked for it may have taken it off the queue.
    if ((await head(queue, lane))?.key !== running.key) return;
    const open = entries.findIndex(({ key }) => !outcomes.some(({ entry }) => entry === key));
    const done = progress.done + (open < 0 ? entries.length : open);
    return queue.add(filesIn(lane), [
      { ...running, value: { ...running.value, progress: { ...progress, done, halt: haltIn(batch) } } },
    ]);
  }
  if (!isOver) return;
  if (progress) await removePlan(context, progress.plan);
  if (!result || !running) return;
  const { job, ready = {} } = running.value;
  for (const other of Object.values(ready)) if (other) await removePlan(context, other.plan);
  for (const { feed } of jobsIn(job)) {
    const work = workTable(displayName(feedNamed(context.config, feed).target));
    if (result.replay.status !== 'replayed' || job.dryRun)
      for (const statement of clearWorkSql(warehouse.dialect, work)) await warehouse.query(statement);
    await dropWork(warehouse, work);
  }
}
