import { ASKABLE, transitionSql } from '../../ledger/changes.ts';
import { approvedIn } from '../../model/arrival.ts';
import type { Hold } from '../../model/hold.ts';
import { holdReason } from '../../wording/holds.ts';
import type { AnyBatch, ChangingBatch } from '../batch/batch.ts';
import { conclude, ended } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { sameQuestion } from '../questions.ts';

export function holdsOn({ comparison, change }: ChangingBatch): Hold[] {
  return [...comparison.holds, ...change.plan.holds];
}

export function verdictOf(batch: ChangingBatch): { reason: string; needsFix?: true } {
  const { siblings = [] } = batch.change;
  const isBlocked = batch.comparison.holds.some(({ approvable }) => !approvable);
  return {
    reason: [holdReason(holdsOn(batch), isBlocked), ...siblings.flatMap(({ reason }) => reason ?? [])].join(' '),
    needsFix: isBlocked || siblings.some(({ needsFix }) => needsFix) || undefined,
  };
}

/** Holds the file: its load and its change are recorded together. */
export const recordChange = batchStep<ChangingBatch>(async (batch, state, context) => {
  const { warehouse } = context;
  const { mode } = batch;
  const verdict = verdictOf(batch);
  const pending = await sameQuestion(warehouse, batch.change, approvedIn(mode), batch.comparison.targetMemory.undoneAt);
  const change = pending ?? { ...batch.change, ...verdict, decidedBy: undefined, decidedBecause: undefined };
  // The team hears of a question once. Whoever has approved sees a refusal for themselves, and `yes` approves at once.
  const job = mode.kind === 'job' ? mode.job : undefined;
  const asked = job ?? mode;
  const yes = 'yes' in asked && asked.yes === true;
  const isKnown = pending !== undefined || (batch as AnyBatch).files?.[0].recorded?.changeId === change.id;
  const alerts = change.id === approvedIn(mode) ? yes : !isKnown && !(yes && mode.kind === 'load');
  const held = await ended(context, state, { ...batch, changeId: change.id }, { status: 'held', ...verdict });
  const first = job ? 0 : batch.outcomes.length;
  const outcomes = held.outcomes.map((outcome, at) =>
    at < first ? outcome : { ...outcome, alert: alerts && at === first ? ('held' as const) : undefined },
  );
  return conclude(
    context,
    state,
    { ...held, outcomes },
    pending ? [] : [transitionSql(warehouse.dialect, ASKABLE, change)],
  );
});
