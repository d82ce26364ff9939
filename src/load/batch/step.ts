import type { Context } from '../../model/context.ts';
import type { WorkerState } from '../state.ts';
import { readBatch, type TakenBatch } from './batch.ts';
import { onward } from './outcomes.ts';

export type LoadStep = (state: WorkerState, context: Context) => Promise<WorkerState>;

/** A step that is given the batch as the steps before it left it. Repeated after it has settled the batch, it moves on. */
export function batchStep<Batch extends TakenBatch>(
  work: (batch: Batch, state: WorkerState, context: Context) => Promise<WorkerState>,
): LoadStep {
  return async (state, context) => {
    const batch = await readBatch<Batch>(context, state);
    return batch.settled ? onward(state, batch) : work(batch, state, context);
  };
}
