import { noteArrivals } from '../../checks/freshness-notes.ts';
import { feedNamed } from '../../feeds/feed-of.ts';
import type { Context } from '../../model/context.ts';
import { LeaseLost } from '../../model/errors.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Load } from '../../model/records.ts';
import { isForFiles, type ReplayEnd } from '../../model/replay.ts';
import { enqueue, filesIn, head, isFiles, type Queued } from '../../queue/entries.ts';
import { endTurn, OUTAGE } from '../../queue/turns.ts';
import { approvalEntries } from '../approval.ts';
import { type AnyBatch, batchKey, readBatch } from '../batch/batch.ts';
import { readMembers } from '../batch/member.ts';
import { paced } from '../batch/pace.ts';
import { mostFiles } from '../batch/sharing.ts';
import { noteDeliveries } from '../deliveries.ts';
import { publishRound } from '../events.ts';
import { stageTable, uploadKey } from '../names.ts';
import { afterJobRound, owedEntries } from '../replay/rounds.ts';
import { reply, resultsOf } from '../replies.ts';
import type { WorkerState } from '../state.ts';
import { handOver } from './take-files.ts';

/** A round's Tasks and Choices, with room for retries. */
const EVENTS_IN_A_ROUND = 150;
/** After this many quick tries, the machine waits longer between them. */
const QUICK_TRIES = 8;

export function pauseAfter({ outages }: WorkerState): WorkerState['next'] {
  return outages > QUICK_TRIES ? 'wait' : 'retry';
}

/** With `yes`, a held file goes back into the queue as approved, with any others that wait for the same change. */
async function followUps(context: Context, { mode, outcomes, replyTo }: AnyBatch): Promise<Queued[]> {
  const changeId = outcomes.find(({ load, interim }) => load.status === 'held' && !interim)?.load.changeId;
  if (mode.kind !== 'load' || !mode.yes || !changeId) return [];
  return approvalEntries(context, { changeId }, { yes: true, by: mode.by, because: mode.because, replyTo });
}

/** The state may hold 256 KiB. */
const [NAMES_SHOWN, LONGEST_NAME] = [20, 200];

function tallied(before: WorkerState['files'], loads: Load[]): WorkerState['files'] {
  const files = { ...before };
  for (const { id, file, status } of loads.filter((load) => ['loaded', 'held', 'failed'].includes(load.status))) {
    const { count = 0, latest = [] } = files[status] ?? {};
    files[status] = { count: count + 1, latest: [...latest, `${id} ${file.slice(-LONGEST_NAME)}`].slice(-NAMES_SHOWN) };
  }
  return files;
}

function summaryOf(
  state: WorkerState,
  { outcomes, mode }: AnyBatch,
): Pick<WorkerState, 'load' | 'files' | 'status' | 'failed'> {
  const loads = outcomes
    .filter(({ repeated, interim }) => !repeated && !interim && mode.kind !== 'replayed')
    .map(({ load }) => load);
  const last = loads.at(-1);
  if (!last) return {};
  const failure = loads.findLast(({ status }) => status === 'failed');
  const load = {
    id: last.id,
    file: last.file,
    summary: (last.error ?? last.reason)?.slice(0, 1000),
    files: Object.fromEntries(
      [...groupBy(loads, ({ status }) => status)].map(([status, { length }]) => [status, length]),
    ),
    rowsLoaded: loads.reduce((sum, { rowsLoaded }) => sum + rowsLoaded, 0),
    rowsRejected: loads.reduce((sum, { rowsRejected }) => sum + rowsRejected, 0),
  };
  return {
    load,
    files: tallied(state.files, loads),
    status: last.status,
    ...(failure && { failed: { Error: 'LoadFailed', Cause: `${failure.file}: ${failure.error}`.slice(0, 4000) } }),
  };
}

/** A command's uploads that are kept by now, or need not be. Left to expire, they would outlive an erasure. */
function spentUploads({ mode, entries, outcomes }: AnyBatch): string[] {
  const spent = new Set(
    outcomes.flatMap(({ load, record }) =>
      record?.kept || load.status === 'duplicate' || mode.kind === 'dry-run' ? load.id : [],
    ),
  );
  return entries
    .flatMap(({ value }) => value.files)
    .flatMap(({ id, source }) => (spent.has(id) && source.uri.endsWith(uploadKey(id)) ? uploadKey(id) : []));
}

/** Takes the settled entries off the queue, and answers the command that waits for them. */
async function acknowledge(context: Context, state: WorkerState, batch: AnyBatch): Promise<WorkerState> {
  const { queue, store } = context;
  const { mode, outcomes, entries, files = [], comparison, replyTo, running } = batch;
  const approvals = await followUps(context, batch);
  const owed = batch.owes && batch.lease ? await owedEntries(context, state.lane, replyTo) : [];
  const more = [...approvals, ...owed, ...(batch.followUps ?? [])];
  await enqueue(queue, state.lane, more);
  await noteDeliveries(context, batch);
  const replayed = mode.kind === 'replayed';
  const loadsNoted = batch.lease && !replayed ? outcomes.map(({ load }) => load) : [];
  for (const [feed, own] of groupBy(loadsNoted, (load) => load.feed))
    await noteArrivals(context, feedNamed(context.config, feed), own);
  await afterJobRound(context, state.lane, batch);
  await publishRound(context, state.execution, batch);

  const settled = new Set(outcomes.map(({ entry }) => entry));
  const added = more.filter(({ value }) => value.replyTo === replyTo).map(({ key }) => key);
  const answered = (running ? (batch.isOver ? [running.key] : []) : [...settled]).filter(
    (key) => !batch.followUps?.some((entry) => entry.key === key),
  );
  if (replyTo) {
    const again = new Set(approvals.filter(isFiles).flatMap(({ value }) => value.files.map(({ id }) => id)));
    const loads = outcomes.map(({ entry, load, interim }) => ({
      entry: running?.key ?? entry,
      load,
      interim: interim || again.has(load.id),
    }));
    const replay = running && !isForFiles(running.value.job) ? batch.result?.replay : undefined;
    const left = replayed ? (batch.left ?? 0) : undefined;
    if (replay && running?.value.isAwaited) {
      const { status, reason } = replay;
      await queue.add<ReplayEnd>(resultsOf(state.lane), [{ key: replyTo, value: { status, reason } }]);
    }
    const isShown = !(running?.value.isAwaited && running.value.job.dryRun);
    const replays = isShown && replay ? (batch.replays ?? [replay]) : undefined;
    await reply(context, state, replyTo, { answered, added, loads, replays, left });
  }
  await queue.remove(filesIn(state.lane), answered);
  // After the entries are gone, since a file that is taken again would need its copy.
  await store.remove([...batch.litter, ...spentUploads(batch)]).catch(() => undefined);
  const told = state.outages > 0 && (await queue.holder(OUTAGE));
  if (told) await queue.release(OUTAGE, told);
  const isOdd = comparison !== undefined && (batch.change !== undefined || Boolean(comparison.warnings?.length));
  const alone = files.length === 1 && (isOdd || entries.length > settled.size);
  const pace = paced(state, settled.size, alone, comparison?.edit.before.length === 0);
  const size = Math.min(pace.size, mostFiles(batch.layout?.headers.length ?? 1));
  return { ...pace, size, ...summaryOf(state, batch), outages: 0 };
}

/** Ends the round: drops its stage and scratch files, frees the table, and looks whether more files wait. */
export async function cleanUp(given: WorkerState, context: Context): Promise<WorkerState> {
  const { warehouse, store, queue } = context;
  const batch = await readBatch<AnyBatch>(context, given).catch((error: unknown) => {
    if (error instanceof LeaseLost) return undefined;
    throw error;
  });
  const done = batch?.settled ? await acknowledge(context, given, batch) : given;
  if (given.slot !== undefined) await endTurn(queue, given.lane, given.worker, given.slot);
  // What is left behind is cleared by `prune`, or expires.
  const members = await readMembers(context, given).catch(() => []);
  const parts = [
    { part: batch, own: { ...given, member: undefined } },
    ...members.map((part, member) => ({ part, own: { ...given, member } })),
  ].slice(given.member === undefined ? 0 : 1);
  for (const { part, own } of batch?.outage ? [] : parts)
    if (part?.source && !part.isUnstaged) await warehouse.dropStage(stageTable(own)).catch(() => undefined);
  const state = {
    ...done,
    // A Catch leaves its error here when a commit did not pass the fence, perhaps because it had passed it before.
    recovering: done.recovering || (!batch?.settled && given.failure !== undefined),
    failure: undefined,
    handle: undefined,
    slot: undefined,
    members: undefined,
    member: undefined,
    round: given.round + 1,
    events: given.events + EVENTS_IN_A_ROUND,
  };
  const next: WorkerState = (await head(queue, state.lane))
    ? { ...state, next: batch?.outage ? pauseAfter(state) : 'take' }
    : await handOver(state, context);
  await store
    .remove(
      [
        batchKey({ ...given, member: undefined }),
        ...parts.flatMap(({ part, own }) => [batchKey(own), ...(part?.scratch ?? [])]),
      ].filter((key, at, all) => all.indexOf(key) === at),
    )
    .catch(() => undefined);
  return next;
}
