import { approvedIn } from '../../model/arrival.ts';
import { planDownstream } from '../../propagate/index.ts';
import { type ChangingBatch, writeBatch } from '../batch/batch.ts';
import { concludeAll } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { sameQuestion } from '../questions.ts';
import { holdsOn, verdictOf } from './record-change.ts';

/** Plans what the change does downstream, and finds out whether it can go ahead unattended. */
export const planPropagation = batchStep<ChangingBatch>(async (given, state, context) => {
  const { change: draft, lease, mode } = given;
  // A file that is held anyway joins the plan that is already waiting, which spares the LLM.
  const pending =
    holdsOn(given).length > 0
      ? await sameQuestion(context.warehouse, draft, approvedIn(mode), given.comparison.targetMemory.undoneAt)
      : undefined;
  // Whoever rehearses plans for themselves, with DDL that is too large to pass through the queue.
  const plans = draft.edit.before.length > 0 && mode.kind !== 'rehearsal';
  const plan = pending?.plan ?? (plans ? await planDownstream(context, draft.edit, lease ? draft.id : '') : draft.plan);
  const batch = { ...given, change: { ...draft, plan } };
  const isHeld = holdsOn(batch).length > 0;
  if (lease) {
    await writeBatch(context, state, batch);
    return { ...state, next: isHeld ? 'hold' : 'evolve' };
  }
  if (!isHeld) return concludeAll(context, state, batch, { status: 'loaded' });
  const verdict = verdictOf(batch);
  return concludeAll(
    context,
    state,
    { ...batch, change: { ...batch.change, ...verdict } },
    { status: 'held', ...verdict },
  );
});
