// In a group's round each feed is a member, with a batch and a stage of its own. A member goes through the ordinary
// steps, but comes back to CoordinateGroup before each decision, and parks what it would have committed.

import { type Company, type NewRows, readsOthers } from '../../checks/data/company.ts';
import { dataTestsOf } from '../../feeds/feed-of.ts';
import type { Context } from '../../model/context.ts';
import type { Transaction } from '../../model/ports/warehouse.ts';
import type { Config, Feed } from '../../model/settings.ts';
import type { Standing, WorkerState } from '../state.ts';
import { type AnyBatch, readBatch, type TakenBatch, writeBatch } from './batch.ts';

export function isMember({ member }: WorkerState): boolean {
  return member !== undefined;
}

export function backToGroup(state: WorkerState, standing: Standing): WorkerState {
  const members = state.members?.with(state.member ?? 0, standing);
  return { ...state, members, member: undefined, handle: undefined, next: 'group' };
}

export function readMembers(context: Context, state: WorkerState): Promise<AnyBatch[]> {
  return Promise.all((state.members ?? []).map((_, member) => readBatch<AnyBatch>(context, { ...state, member })));
}

function standingOf({ outcomes, result }: TakenBatch): Standing {
  if (result) return result.replay.status === 'replayed' ? 'ended' : result.replay.status;
  if (outcomes.length === 0) return 'stalled';
  const fresh = outcomes.filter(({ record }) => record);
  const having = (status: string): typeof fresh => fresh.filter(({ load }) => load.status === status);
  if (having('failed').length > 0 || having('skipped').some(({ record }) => !record?.kept)) return 'failed';
  const [held] = having('held');
  if (held) return held.interim ? 'respells' : 'held';
  return having('waiting').length > 0 ? 'waits' : 'ended';
}

/** Leaves the member's part of the round's one transaction with its batch. */
export async function park(
  context: Context,
  state: WorkerState,
  batch: AnyBatch,
  transaction?: Transaction,
  standing = standingOf(batch),
): Promise<WorkerState> {
  await writeBatch(context, state, { ...batch, parked: { standing, transaction } });
  return backToGroup(state, standing);
}

/** The batch as it was before its files or its job were given an ending. */
export function unparked({ parked: _, followUps: __, ...batch }: AnyBatch): AnyBatch {
  const isStaged = (id: string): boolean => !batch.files || batch.files.some((file) => file.id === id);
  return { ...batch, outcomes: batch.outcomes.filter(({ load }) => !isStaged(load.id)) };
}

/** Whether any of a feed's data tests may read another table. */
export function testsOthers(config: Config, feed: Feed): boolean {
  return dataTestsOf(config, feed).some(readsOthers);
}

/** What a member's data tests are to see of the others. */
export async function companyOf(context: Context, state: WorkerState, feed: Feed): Promise<Company | undefined> {
  if (!isMember(state)) return undefined;
  if (!testsOthers(context.config, feed)) return { beside: [] };
  const isOther = (_: unknown, at: number): boolean => at !== state.member;
  const standings = state.members?.filter(isOther) ?? [];
  if (standings.includes('new')) return { beside: [], isEarly: true };
  const others = (await readMembers(context, state)).filter(isOther);
  const isBlocked = ({ comparison }: AnyBatch): boolean => comparison?.holds.some((hold) => !hold.approvable) ?? false;
  return {
    beside: others.flatMap(({ comparison, newRows }) => comparison?.newRows ?? newRows ?? []),
    isPartial: standings.includes('failed') || standings.includes('waits') || others.some(isBlocked),
  };
}

/** A member that is compared before others which its tests read shows them its rows, and is compared again later. */
export async function shownEarly(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  newRows: NewRows | undefined,
): Promise<WorkerState> {
  await writeBatch(context, state, { ...batch, newRows });
  return backToGroup(state, 'shown');
}
