import { feedNamed } from '../../feeds/feed-of.ts';
import { listChanges, transition } from '../../ledger/changes.ts';
import { raiseFence } from '../../ledger/lease.ts';
import { recordsOf } from '../../ledger/loads.ts';
import { openLedger, storedVersion } from '../../ledger/open.ts';
import { writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { causeOf, DriftlineError, messageOf } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { isAltered } from '../alter.ts';
import { type AnyBatch, readBatch, writeBatch } from '../batch/batch.ts';
import { backToGroup, unparked } from '../batch/member.ts';
import { conclude, concludeAll, endedEarly, onward } from '../batch/outcomes.ts';
import { narrowed } from '../batch/pace.ts';
import { isDelivery } from '../staged-files.ts';
import type { FailedState, WorkerState } from '../state.ts';

/**
 * Errors that another try would meet again. After any other, or once the table has its new columns, the next load
 * finishes a change that was cut short.
 */
const LASTING = ['SqlError', 'DriftlineError', 'UsageError', 'BadFile', 'Stale'];
const TIMEOUTS = ['OutOfTime', 'Sandbox.Timedout', 'States.Timeout'];

/**
 * How often work starts afresh after this error. A passing fault has had its step's own retries, and may have been an
 * outage that ended just now. A timeout has had none, and each try blocks the table for a quarter of an hour.
 */
export function freshStartsAfter(error: string): number {
  return LASTING.includes(error) ? 0 : TIMEOUTS.includes(error) ? 1 : 2;
}

/** With the fence raised no commit of this round can pass any more, so what the ledger then says is final. */
async function fenced({ warehouse }: Context, batch: AnyBatch): Promise<AnyBatch> {
  await openLedger(warehouse);
  if (!writesNothing(batch.mode))
    return { ...batch, lease: await raiseFence(warehouse, displayName(batch.feed.target)) };
  await storedVersion(warehouse);
  return batch;
}

/** Decides what a step's error means: an outage to wait out, a batch to split, or a file that has failed. */
export async function recordFailure({ failure, ...given }: FailedState, context: Context): Promise<WorkerState> {
  const { warehouse } = context;
  const error = causeOf(failure);
  const own = await readBatch<AnyBatch>(context, given);
  if (own.settled) return onward({ ...given, fatal: undefined }, own);
  if (own.parked) return backToGroup(given, own.parked.standing);
  // What a group's own step has met counts as one member's. With that one fenced, the joint commit cannot pass.
  const blamed = given.members && given.member === undefined ? Math.max(0, given.members.indexOf('ready')) : undefined;
  const state = { ...given, member: blamed ?? given.member, handle: undefined, fatal: undefined };
  const read = blamed === undefined ? own : unparked(await readBatch<AnyBatch>(context, state));
  let batch: AnyBatch;
  try {
    batch = await fenced(context, read);
  } catch (outage) {
    if (!context.workflow.outlastsOutages) throw outage;
    await writeBatch(context, state, { ...read, outage: messageOf(outage) });
    return { ...state, recovering: true, outages: state.outages + 1, next: 'notify' };
  }

  const [change] = batch.changeId && batch.lease ? await listChanges(warehouse, { id: batch.changeId }) : [];
  const lasts = LASTING.includes(failure.Error);
  if (change?.unfinished && batch.lease && lasts && !(await isAltered(warehouse, change))) {
    const failed = { ...change, status: 'failed', unfinished: false, reason: error } as const;
    await transition(warehouse, batch.lease, [change.status], failed);
  }

  const [{ key = '', value = undefined } = {}] = batch.entries;
  const queued = value?.files ?? [];
  const files = batch.files ?? queued;
  const records = await recordsOf(
    warehouse,
    files.map(({ id }) => id),
    batch.feed.target,
  );
  const again = { ...state, recovering: true, next: 'finish' } as const;
  if (records.some(({ load }) => load.status === 'loaded') && batch.files) return again;
  // Only the table's memory can say whether a swap has committed, and FinishReplay asks it.
  if (batch.mode.kind === 'job' && 'statements' in batch && state.tries === 0) return { ...again, tries: 1 };
  if (state.tries < freshStartsAfter(failure.Error) && context.workflow.outlastsOutages)
    return { ...again, tries: state.tries + 1 };
  const suspects = batch.files
    ? batch.entries.findIndex((entry) => entry.key === batch.files?.at(-1)?.entry) + 1
    : batch.entries.length;
  if (batch.files ? files.length > 1 && !isDelivery(batch.files) : suspects > 1) return narrowed(again, suspects);

  if (blamed !== undefined && state.members?.includes('failed')) throw new DriftlineError(error);
  const ending = { status: 'failed', error } as const;
  if (batch.files || batch.mode.kind === 'job')
    return concludeAll(context, state, { ...batch, changeId: change?.id }, ending);
  const outcomes = queued.map((file) => {
    const known = records.find(({ load }) => load.id === file.id)?.load;
    if (known?.status === 'loaded') return { entry: key, load: known };
    return endedEarly(
      context,
      state,
      file.feed === batch.feed.name ? batch : { ...batch, feed: feedNamed(context.config, file.feed) },
      { ...file, entry: key, recorded: known && { changeId: known.changeId } },
      ending,
    );
  });
  return conclude(context, state, { ...batch, outcomes });
}
