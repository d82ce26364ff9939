// What became of each file, and the one commit that records it.

import { closeIfUnwantedSql, publicChange } from '../../ledger/changes.ts';
import { lateLoads } from '../../ledger/groups.ts';
import { commitNow, fenceSql } from '../../ledger/lease.ts';
import {
  amendLoadsSql,
  type LoadRecord,
  type Owed,
  recordsOf,
  saveLoadsSql,
  waitingArrivals,
} from '../../ledger/loads.ts';
import { forgetReplacedSql } from '../../ledger/replaced.ts';
import { type Arrival, approvedIn, writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { statedTime } from '../../model/file-time.ts';
import { displayName, parseName } from '../../model/object-names.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import type { Load, RowCounts } from '../../model/records.ts';
import type { Replay } from '../../model/replay.ts';
import { isForFiles, type ReplayJob } from '../../model/replay.ts';
import { senderKey } from '../../model/scope.ts';
import type { Feed } from '../../model/settings.ts';
import { replayMessage } from '../../wording/replays.ts';
import type { Comparison } from '../compare/index.ts';
import type { Ending, StagedFile } from '../staged-files.ts';
import type { WorkerState } from '../state.ts';
import { type AnyBatch, type JobBatch, type Outcome, type TakenBatch, writeBatch } from './batch.ts';
import { isMember, park } from './member.ts';

/** The record of a file that no row of was read. */
export function bareLoad(context: Context, feed: Feed, arrival: Arrival, execution: string, ending: Ending): Load {
  const { id, file, arrivedAt, group, delivery, awaits } = arrival;
  return {
    id,
    file,
    feed: arrival.feed,
    table: displayName(feed.target),
    rowsRead: 0,
    rowsLoaded: 0,
    rowsRejected: 0,
    drift: [],
    anomalies: [],
    warnings: [],
    group,
    delivery: awaits ? undefined : delivery,
    scope: senderKey(arrival.scope) ? arrival.scope : undefined,
    asOf: statedTime(arrival),
    arrivedAt,
    finishedAt: context.now().toISOString(),
    execution,
    leftOut: [],
    ...ending,
  };
}

/** What the team hears of a load. `known` says that a person has just approved its drift and anomalies. */
export function alertFor(load: Load, known = false, notable = load.warnings): Alert['event'] | undefined {
  if (load.status === 'failed' || load.status === 'held') return load.status;
  if (load.status !== 'loaded') return undefined;
  if (load.drift.length > 0 && !known) return 'drift';
  if (load.anomalies.length > 0 && !known) return 'anomaly';
  if (load.rowsRejected > 0) return 'rejected_rows';
  if (load.failedTests?.some(({ severity }) => severity === 'warn')) return 'test_warning';
  return !known && load.warnings.some((warning) => notable.includes(warning)) ? 'warning' : undefined;
}

type AnyFile = Arrival & Pick<StagedFile, 'entry'> & Partial<StagedFile>;

/** The outcome of a file that ends before it is staged. */
export function endedEarly(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  file: AnyFile,
  ending: Ending,
): Outcome {
  const { entry, kept, recorded, rows: _, layout: __, tables, ...arrival } = file;
  const load = {
    ...bareLoad(context, batch.feed, file, state.execution, ending),
    changeId: approvedIn(batch.mode),
    tables,
  };
  const exists = recorded !== undefined;
  const record = { arrival, kept, checksum: kept?.checksum, exists, priorChange: recorded?.changeId };
  return { entry, load, record, alert: alertFor(load) };
}

/** Where every row of the stage was inserted, each file's own were. */
function countsOf(
  { counts }: Partial<Comparison> = {},
  index: number,
  rows: number,
  total: number,
): RowCounts | undefined {
  const share = counts?.rowsInserted === total ? { rowsInserted: rows } : {};
  const none = { rowsInserted: 0, rowsUpdated: 0, rowsDeleted: 0, rowsUnchanged: 0 };
  return counts && { ...(index === 0 ? counts : none), ...share };
}

/** The outcomes of the files in the stage. What was found in all of them together goes to the first. */
export function endedStaged(context: Context, state: WorkerState, batch: AnyBatch, ending: Ending): Outcome[] {
  const { mode, files = [], staged, comparison, change } = batch;
  const hasLoaded = ending.status === 'loaded';
  return files.map((file: AnyFile, index): Outcome => {
    const outcome = endedEarly(context, state, batch, file, ending);
    const found = index === 0 ? comparison : undefined;
    const { rowsRejected: rejected = found?.rowsRejected ?? 0, profile, ...own } = comparison?.records?.[index] ?? {};
    const rowsRead = file.rows ?? staged?.rows ?? 0;
    const rowsRejected = hasLoaded ? rejected : 0;
    const load: Load = {
      ...outcome.load,
      ...(hasLoaded &&
        countsOf(comparison, index, rowsRead - rowsRejected, (staged?.rows ?? 0) - (comparison?.rowsRejected ?? 0))),
      ...own,
      rowsRead,
      rowsLoaded: hasLoaded ? rowsRead - rowsRejected : 0,
      rowsRejected,
      ...(ending.status === 'held' && rejected > 0 && { rowsUnfit: rejected }),
      drift: found?.drift ?? [],
      changeId: batch.changeId ?? outcome.load.changeId,
      warnings: [...(file.layout?.warnings ?? []), ...(found?.warnings ?? []), ...(own.warnings ?? [])],
      failedTests: found?.failedTests,
      leftOut: file.layout?.leftOut ?? [],
    };
    if (batch.lease) {
      const known = mode.kind === 'approval' && !mode.yes && load.changeId === mode.changeId;
      return {
        ...outcome,
        load,
        record: outcome.record && { ...outcome.record, profile },
        alert: alertFor(load, known, comparison?.notable ?? []),
      };
    }
    const plan = found && change && publicChange(change);
    const rehearsed = mode.kind === 'rehearsal' && { edit: change?.edit, holds: found?.holds };
    return { ...outcome, load: { ...load, changeId: undefined, plan, ...rehearsed } };
  });
}

/** The files that the job is a part of loading. */
async function filesOfJob({ warehouse }: Context, { feed, mode }: TakenBatch): Promise<LoadRecord[]> {
  const job = mode.kind === 'job' ? mode.job : undefined;
  if (job?.cause === 'text')
    return recordsOf(
      warehouse,
      (await waitingArrivals(warehouse, job.approved)).map(({ id }) => id),
    );
  if (job?.cause !== 'late') return [];
  return lateLoads(warehouse, [displayName(feed.target)]);
}

function resultOf(job: ReplayJob, replay: Replay): TakenBatch['result'] {
  if (job.dryRun || isForFiles(job)) return { replay };
  return {
    replay,
    message: replayMessage(job, replay),
    alert: replay.status === 'replayed' ? 'decision' : replay.status,
  };
}

/** The batch with one verdict for its files, or for its job and the files that wait for that. */
export async function ended(context: Context, state: WorkerState, batch: AnyBatch, ending: Ending): Promise<AnyBatch> {
  const { feed, mode, running, lease, outcomes } = batch;
  if (mode.kind !== 'job') return { ...batch, outcomes: [...outcomes, ...endedStaged(context, state, batch, ending)] };
  const { status, reason, error } = ending;
  const changeId = lease && status === 'held' ? batch.changeId : undefined;
  const none = { files: 0, rowsBefore: 0, rowsAfter: 0, drift: [], warnings: [] };
  const replay: Replay = {
    ...(batch.replay ?? { ...none, feed: feed.name, table: displayName(feed.target) }),
    status: status === 'held' || status === 'failed' ? status : 'replayed',
    changeId,
    reason: error ?? reason,
  };
  const files = (replay.status === 'replayed' ? [] : await filesOfJob(context, batch)).map(
    ({ load: old }, index): Outcome => {
      const load = { ...old, reason: undefined, needsFix: undefined, ...ending, changeId: changeId ?? old.changeId };
      return {
        entry: running?.key ?? '',
        load,
        amends: true,
        alert: index === 0 || !changeId ? alertFor(load) : undefined,
      };
    },
  );
  return {
    ...batch,
    outcomes: files,
    isOver: true,
    result: batch.isNeedless ? { replay } : resultOf(mode.job, replay),
  };
}

/** The batch of a job whose rows have been committed. `causes` are the loads that it was for. */
export async function swapped(
  { warehouse }: Context,
  batch: JobBatch,
  causes: { id: string; owed?: Owed }[],
  replay: Replay,
): Promise<JobBatch> {
  const alerts = new Map(causes.flatMap(({ id, owed }) => (owed?.kind === 'place' ? [[id, owed.alert] as const] : [])));
  const placed = await recordsOf(warehouse, [...alerts.keys()]);
  const outcomes = placed.map(({ load }) => ({ entry: batch.running.key, load, alert: alerts.get(load.id) }));
  return { ...batch, outcomes, owes: true, isOver: true, result: resultOf(batch.mode.job, replay) };
}

function amendmentsSql(dialect: Dialect, { outcomes }: TakenBatch): string[] {
  const loads = outcomes.filter(({ amends }) => amends).map(({ load }) => load);
  const [first] = loads;
  if (!first) return [];
  const ids = loads.map(({ id }) => id);
  const { status, reason, error, needsFix, changeId } = first;
  const values = { STATUS: status, REASON: reason, ERROR: error, NEEDS_FIX: needsFix, OWED: undefined };
  return [
    ...[...new Set(loads.map(({ table }) => table))].flatMap((table) =>
      forgetReplacedSql(dialect, parseName(table), ids),
    ),
    ...amendLoadsSql(dialect, ids, { ...values, ...(status === 'held' && { CHANGE_ID: changeId }) }),
  ];
}

export function outcomesSql(dialect: Dialect, batch: TakenBatch): string[] {
  const { outcomes, feed } = batch;
  const records = outcomes.flatMap(({ load, record }) => (record ? [{ load, ...record }] : []));
  // A held file that has loaded, moved on or is no longer needed may have been the last to wait for its change.
  const left = new Map(
    records.flatMap(({ load, priorChange }) => (priorChange ? [[priorChange, load.finishedAt]] : [])),
  );
  return [
    ...saveLoadsSql(dialect, records, feed.target),
    ...amendmentsSql(dialect, batch),
    ...[...left].map(([id, at]) => closeIfUnwantedSql(dialect, id, at)),
  ];
}

/** Whether the team hears of the round's outcomes. Of a dry run it does not, nor of each file in a replay. */
export function isHeard({ mode }: TakenBatch): boolean {
  return mode.kind === 'unmatched' ? !mode.quiet : !writesNothing(mode) && mode.kind !== 'replayed';
}

/** The step that follows once every outcome is recorded. */
export function onward(state: WorkerState, batch: TakenBatch): WorkerState {
  const tells =
    state.deferred || (isHeard(batch) && [...batch.outcomes, batch.result].some((outcome) => outcome?.alert));
  return { ...state, handle: undefined, next: tells ? 'notify' : 'finish' };
}

/** Ends a round that commits no rows. The batch is stored last, so that it never claims more than the ledger has. */
export async function conclude(
  context: Context,
  state: WorkerState,
  batch: AnyBatch,
  more: string[] = [],
): Promise<WorkerState> {
  const { warehouse } = context;
  const statements = [...more, ...outcomesSql(warehouse.dialect, batch)];
  const transaction =
    batch.lease && statements.length > 0 ? { statements, fence: fenceSql(warehouse.dialect, batch.lease) } : undefined;
  if (isMember(state)) return park(context, state, batch, transaction);
  if (transaction) await commitNow(warehouse, transaction);
  await writeBatch(context, state, { ...batch, settled: true });
  return onward(state, batch);
}

/** Ends the round with one verdict for the files in the stage. */
export async function concludeAll(
  context: Context,
  state: WorkerState,
  batch: AnyBatch,
  ending: Ending,
): Promise<WorkerState> {
  return conclude(context, state, await ended(context, state, batch, ending));
}
