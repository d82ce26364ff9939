import { storedVersion } from '../../ledger/open.ts';
import type { FailedState, WorkerState } from '../../load/state.ts';
import { pauseAfter } from '../../load/steps/clean-up.ts';
import { tellOfOutage } from '../../load/steps/notify.ts';
import { freshStartsAfter } from '../../load/steps/record-failure.ts';
import type { Context } from '../../model/context.ts';
import { causeOf, messageOf } from '../../model/errors.ts';
import { endRound, onward, replace, running } from './run-job.ts';

/** Decides what a job's error means: an outage to wait out, a reason to try again, or the job's answer. */
export async function recordJobFailure({ failure, ...state }: FailedState, context: Context): Promise<WorkerState> {
  const { warehouse, workflow } = context;
  const entry = await running(context, state);
  if (!entry) return onward(context, state);
  const outage = workflow.outlastsOutages && (await storedVersion(warehouse).then(() => undefined, messageOf));
  if (outage) {
    const waiting = { ...state, outages: state.outages + 1 };
    await tellOfOutage(context, waiting, outage);
    return { ...(await endRound(context, waiting)), next: pauseAfter(waiting) };
  }
  const mayPass = failure.Error === 'LeaseLost' || workflow.outlastsOutages;
  if (mayPass && state.tries < freshStartsAfter(failure.Error))
    return endRound(context, { ...state, tries: state.tries + 1 });

  const error = { name: failure.Error, message: causeOf(failure) };
  await replace(context, state, entry, [], { error });
  // A refusal is an answer. Anything else fails the execution, and so raises the alarm.
  const isAnswer = freshStartsAfter(failure.Error) === 0 && entry.value.replyTo !== undefined;
  const failed = { Error: 'JobFailed', Cause: `${entry.value.job.kind}: ${error.message}`.slice(0, 4000) };
  return onward(context, isAnswer ? state : { ...state, failed });
}
