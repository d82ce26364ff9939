import { endChange } from '../alter.ts';
import type { ComparedBatch, Leased } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';

/** Carries the change through the views and dynamic tables. */
export const propagate = batchStep<Leased<ComparedBatch>>(async ({ change, lease }, state, context) => {
  if (change) await endChange(context, lease, change);
  return state;
});
