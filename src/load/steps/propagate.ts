import { endChange } from '../alter.ts';
import type { DecidingBatch, Leased } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';

/** Carries the change through the views and dynamic tables. */
export const propagate = batchStep<Leased<DecidingBatch>>(async ({ change, lease, mode }, state, context) => {
  if (change) await endChange(context, lease, change);
  return { ...state, next: mode.kind === 'job' ? 'swap' : 'commit' };
});
