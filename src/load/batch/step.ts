import type { Context } from '../../model/context.ts';
import type { WorkerState } from '../state.ts';
import { readBatch, type TakenBatch } from './batch.ts';
import { backToGroup, isMember } from './member.ts';
import { onward } from './outcomes.ts';

/** The steps that a group's member takes only when the group says so. */
const DECISIONS = ['plan', 'hold', 'evolve', 'commit', 'swap'] as const;

export type LoadStep = (state: WorkerState, context: Context) => Promise<WorkerState>;

/** A step that is given the batch as the steps before it left it. Repeated after it has settled the batch, it moves on. */
export function batchStep<Batch extends TakenBatch>(
  work: (batch: Batch, state: WorkerState, context: Context) => Promise<WorkerState>,
): LoadStep {
  return async (state, context) => {
    const batch = await readBatch<Batch>(context, state);
    if (batch.parked) return backToGroup(state, batch.parked.standing);
    const after = batch.settled ? onward(state, batch) : await work(batch, state, context);
    const decision = isMember(state) && after.next !== state.next && DECISIONS.find((next) => next === after.next);
    return decision ? backToGroup(after, decision) : after;
  };
}
