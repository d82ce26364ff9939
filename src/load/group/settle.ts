// Ends a group's round: its members share one fate, and one transaction.

import { baseName } from '../../feeds/parts.ts';
import { fenceSql } from '../../ledger/lease.ts';
import type { Context } from '../../model/context.ts';
import { displayName } from '../../model/object-names.ts';
import type { Transaction } from '../../model/ports/warehouse.ts';
import { type AnyBatch, type JobBatch, type Outcome, type TakenBatch, writeBatch } from '../batch/batch.ts';
import { unparked } from '../batch/member.ts';
import { ended, onward, outcomesSql, swapped } from '../batch/outcomes.ts';
import type { FinishingBatch } from '../replay/finishing.ts';
import type { Ending } from '../staged-files.ts';
import { type WorkerState, waiting } from '../state.ts';

/** What a member is called in the others' reasons. One file may be several feeds'. */
export function nameOf({ feed, entries }: TakenBatch): string {
  if (!entries[0]) return displayName(feed.target);
  const name = baseName(entries[0].value.files[0].file);
  return name.includes(feed.name) ? name : `${name} (${feed.name})`;
}

/** What the members that are not at fault share with the one that is. */
interface Fate {
  ending: Ending;
  changeId?: string;
  interim?: boolean;
}

export function fateBeside(culprit: AnyBatch): Fate {
  const standing = culprit.parked?.standing;
  const outcome = culprit.outcomes.findLast(({ load }) => load.status !== 'loaded' && load.status !== 'duplicate');
  const { reason, error, needsFix, changeId } = { ...culprit.result?.replay, ...outcome?.load };
  const other = `${nameOf(culprit)}, in the same delivery,`;
  if (standing === 'failed') return { ending: { status: 'failed', error: `${other} failed: ${error ?? reason}` } };
  if (standing === 'waits') return { ending: { status: 'waiting', reason: `${other} waits: ${reason}` } };
  const interim = standing === 'respells';
  return { ending: { status: 'held', reason: `${other} is held: ${reason}`, needsFix }, changeId, interim };
}

/** A member that was not going to load, such as a duplicate, ends as it would have alone. The team hears only of the cause. */
export async function sharing(
  context: Context,
  state: WorkerState,
  given: AnyBatch,
  { ending, changeId, interim }: Fate,
  told: Outcome[] = [],
): Promise<AnyBatch> {
  const { dialect } = context.warehouse;
  const standing = given.parked?.standing;
  const isOwn = standing === ending.status && (standing === 'failed' || !given.lease);
  if (!given.running && (!given.files || isOwn)) return given;
  const batch = await ended(context, state, { ...unparked(given), changeId }, ending);
  const outcomes = batch.outcomes
    .filter(({ load }) => !told.some((other) => other.load.id === load.id))
    .map((outcome) => ({ ...outcome, alert: undefined, interim: interim || outcome.interim }));
  const statements = outcomesSql(dialect, { ...batch, outcomes });
  const transaction = batch.lease && { statements, fence: fenceSql(dialect, batch.lease) };
  return { ...batch, outcomes, parked: { standing: 'ended', transaction } };
}

/** The versions that new ones have taken the place of before they could load. */
function outdatedIn({ now }: Context, { outdated = [] }: TakenBatch, outcomes: Outcome[]): Outcome[] {
  return outdated.flatMap(({ load: old, ...record }) => {
    const later = outcomes.find(({ load }) => load.feed === old.feed && load.file === old.file);
    if (!later?.record?.kept || outcomes.some(({ load }) => load.id === old.id)) return [];
    const reason = `It was sent again, as ${later.load.id}, before its delivery had loaded.`;
    const ending = { status: 'skipped', reason, error: undefined, needsFix: undefined, changeId: undefined } as const;
    // Under a name that every delivery uses, it may have been a whole day's rows.
    const isLoss = old.status === 'waiting' && record.checksum !== later.record.checksum;
    const load = { ...old, ...ending, finishedAt: now().toISOString(), warnings: isLoss ? [reason] : [] };
    const alert = isLoss ? 'warning' : undefined;
    return { entry: later.entry, load, alert, record: { ...record, exists: true, priorChange: old.changeId } };
  });
}

function jointly(members: AnyBatch[], more: string[]): Transaction {
  const parts = members.flatMap(({ parked }) => parked?.transaction ?? []);
  return {
    statements: [...parts.flatMap(({ statements }) => statements), ...more],
    fence: parts.flatMap(({ fence }) => fence),
    moves: parts.flatMap(({ moves }) => moves ?? []),
  };
}

async function afterCommit(context: Context, member: AnyBatch): Promise<AnyBatch> {
  if (!member.running || member.parked?.standing !== 'ready') return member;
  const { plan, replay } = member as FinishingBatch;
  return swapped(context, member as JobBatch, plan.causes, replay);
}

/** Commits what the members have parked, with `more`, or polls that commit. The first member's result is the round's. */
export async function settle(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  parked: AnyBatch[],
  more: string[] = [],
): Promise<WorkerState> {
  const { warehouse } = context;
  const lease = parked.find((member) => member.lease)?.lease;
  const own = parked.flatMap(({ outcomes }) => outcomes);
  const outdated = lease ? outdatedIn(context, batch, own) : [];
  const skips = outcomesSql(warehouse.dialect, { ...batch, outcomes: outdated });
  const transaction = jointly(parked, [...more, ...skips]);
  if (transaction.statements.length > 0) {
    const progress = await (state.handle ? warehouse.poll(state.handle) : warehouse.commit(transaction));
    if (progress.state === 'running') return waiting(state, progress.handle);
  }
  const members = await Promise.all(parked.map((member) => afterCommit(context, member)));
  const settled: TakenBatch = {
    ...batch,
    lease,
    outcomes: [...members.flatMap(({ outcomes }) => outcomes), ...outdated],
    litter: members.flatMap(({ litter }) => litter),
    followUps: members.flatMap(({ followUps = [] }) => followUps),
    owes: members.some(({ owes }) => owes),
    isOver: members.find(({ isOver }) => isOver)?.isOver,
    result: members.find(({ result }) => result)?.result,
    running: members[0]?.running ?? batch.running,
    replays: members.flatMap(({ result }) => result?.replay ?? []),
    settled: true,
  };
  await writeBatch(context, state, settled);
  return onward(settled.outcomes.length > 0 ? { ...state, triedOwed: undefined } : state, settled);
}
