import { type Lease, raiseFence } from '../../ledger/lease.ts';
import { openLedger } from '../../ledger/open.ts';
import { flush } from '../../load/outbox.ts';
import { followFormerNames } from '../../load/renamed-feeds.ts';
import { type Reply, reply, resultsOf } from '../../load/replies.ts';
import type { WorkerState } from '../../load/state.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import type { Job, JobKind } from '../../model/job.ts';
import type { ReplayEnd } from '../../model/replay.ts';
import {
  AHEAD,
  type Entry,
  enqueue,
  filesIn,
  head,
  type JobEntry,
  jobEntry,
  type Queued,
} from '../../queue/entries.ts';
import { endTurn, OUTAGE } from '../../queue/turns.ts';
import { JOBS } from './index.ts';
import type { Next, Run } from './run.ts';

/** Two Tasks and their Choices, with room for retries. */
const EVENTS_IN_A_CALL = 50;

type Running = Queued<JobEntry<Job>>;

/** The job as the queue has it now. It is gone if an earlier try of this step has ended it. */
export async function running({ queue }: Context, { lane, job }: WorkerState): Promise<Running | undefined> {
  const first = await head(queue, lane);
  const entries = first?.key === job ? [first] : await queue.first<Entry>(filesIn(lane));
  return entries.find((entry) => entry?.key === job) as Running | undefined;
}

/** Puts `added` in the job's place, and tells its command. */
export async function replace(
  context: Context,
  state: WorkerState,
  { key, value }: Running,
  added: Queued[],
  ended?: Reply['ended'],
): Promise<void> {
  const { queue } = context;
  const keys = added.map((entry) => entry.key);
  await enqueue(queue, state.lane, added);
  if (keys.includes(key)) return;
  if (value.replyTo) await reply(context, state, value.replyTo, { answered: [key], added: keys, loads: [], ended });
  if (ended && 'press' in value.job && value.job.press)
    await (await import('./buttons.ts')).answerPress(context, value.job.press, value.replyTo ?? '', ended);
  await queue.remove(filesIn(state.lane), [key]);
  if (ended && value.waits) await queue.remove(resultsOf(state.lane), [value.replyTo ?? '']);
}

/** The job's entry, placed just behind these. */
function behind(entries: Queued[], value: JobEntry<Job>): Running {
  const last = entries
    .map(({ key }) => key)
    .sort()
    .at(-1);
  return { key: `${last}\u0001then`, value: { ...value, waits: true } };
}

function handle<Kind extends JobKind>(run: Run<Kind>): Promise<Next<Kind>> {
  return JOBS[run.job.kind as Kind](run);
}

async function leaseOn(context: Context, table: string): Promise<Lease> {
  await openLedger(context.warehouse);
  const lease = await raiseFence(context.warehouse, table);
  await followFormerNames(context, lease);
  return lease;
}

async function call(context: Context, state: WorkerState, entry: Running): Promise<void> {
  const { queue } = context;
  const { lane } = state;
  const { value } = entry;
  const { replyTo, waits } = value;
  // What it queued may have queued more, such as the job that places a late file.
  const all = waits ? await queue.first<Entry>(filesIn(lane)) : [];
  const awaited = all.filter((other) => other.value.replyTo === replyTo && !('waits' in other.value));
  if (awaited.length > 0) return replace(context, state, entry, [behind(awaited, value)]);

  let lease: Promise<Lease> | undefined;
  const run: Run<JobKind> = {
    context,
    job: value.job,
    replyTo,
    replayed: waits && (await queue.first<ReplayEnd>(resultsOf(lane))).find(({ key }) => key === replyTo)?.value,
    lease: () => (lease ??= leaseOn(context, value.table ?? lane)),
    async begin() {
      const begun = run.job.begun ?? context.now().toISOString();
      run.job = { ...run.job, begun };
      await queue.add(filesIn(lane), [{ ...entry, value: { ...value, job: run.job } }]);
      return begun;
    },
  };
  const next = await handle(run);
  if ('result' in next) return replace(context, state, entry, [], { result: next.result });
  const request = { queuedAt: context.now().toISOString(), replyTo };
  const replay = next.replay && jobEntry({ ...request, job: next.replay, isAwaited: true as const }, AHEAD.next);
  const after = [...(next.after ?? []), ...(replay ? [replay] : [])];
  const again = { ...value, job: next.again };
  if (replay) await queue.remove(resultsOf(lane), [replyTo ?? '']);
  await replace(context, state, entry, [
    ...after,
    after.length > 0 ? behind(after, again) : { ...entry, value: again },
  ]);
}

/** Frees the table, so that a command which waits for it gets its turn. */
export async function endRound({ queue }: Context, state: WorkerState): Promise<WorkerState> {
  await endTurn(queue, state.lane, state.worker, state.slot);
  const events = state.events + EVENTS_IN_A_CALL;
  return { ...state, job: undefined, slot: undefined, round: state.round + 1, events, next: 'take' };
}

/** Ends a call that came to something, and sends the alerts that waited for the queue to empty. */
export async function onward(context: Context, state: WorkerState): Promise<WorkerState> {
  const { queue } = context;
  const deferred = state.deferred && (await flush(context, state.lane, !(await head(queue, state.lane)))).deferred;
  const told = state.outages > 0 && (await queue.holder(OUTAGE));
  if (told) await queue.release(OUTAGE, told);
  const status = state.status ?? 'done';
  return endRound(context, { ...state, deferred, status, fatal: undefined, tries: 0, outages: 0 });
}

/** Calls the handler of the job that TakeFiles found, and takes the job off the queue or stores its progress. */
export async function runJob(state: WorkerState, context: Context): Promise<WorkerState> {
  const entry = await running(context, state);
  if (entry && state.fatal) throw new DriftlineError(state.fatal);
  if (entry) await call(context, state, entry);
  return onward(context, state);
}
