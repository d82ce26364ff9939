import { saveChangeSql } from '../../ledger/changes.ts';
import { approvedIn } from '../../model/arrival.ts';
import type { Hold } from '../../model/hold.ts';
import { holdReason } from '../../wording/holds.ts';
import type { ChangingBatch } from '../batch/batch.ts';
import { conclude, endedStaged } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { sameQuestion } from '../questions.ts';

export function holdsOn({ comparison, change }: ChangingBatch): Hold[] {
  return [...comparison.holds, ...change.plan.holds];
}

export function verdictOf(batch: ChangingBatch): { reason: string; needsFix?: true } {
  const needsFix = batch.comparison.holds.some(({ approvable }) => !approvable) || undefined;
  return { reason: holdReason(holdsOn(batch), needsFix), needsFix };
}

/** Holds the file: its load and its change are recorded together. */
export const recordChange = batchStep<ChangingBatch>(async (batch, state, context) => {
  const { warehouse } = context;
  const { mode } = batch;
  const verdict = verdictOf(batch);
  const pending = await sameQuestion(warehouse, batch.change, approvedIn(mode));
  const change = pending ?? { ...batch.change, ...verdict, decidedBy: undefined };
  // The team hears of a question once. Whoever has approved sees a refusal for themselves, and `yes` approves at once.
  const yes = 'yes' in mode && mode.yes === true;
  const alerts = change.id === approvedIn(mode) ? yes : !pending && !(yes && mode.kind === 'load');
  const held = endedStaged(context, state, { ...batch, changeId: change.id }, { status: 'held', ...verdict }).map(
    (outcome, index) => ({ ...outcome, alert: (alerts || outcome.job) && index === 0 ? ('held' as const) : undefined }),
  );
  const saved = pending ? [] : [saveChangeSql(warehouse.dialect, change)];
  return conclude(context, state, { ...batch, outcomes: [...batch.outcomes, ...held] }, saved);
});
