import type { HistoryEvent } from '@aws-sdk/client-sfn';
import { causeOf } from '../../model/errors.ts';
import type { StepTime } from '../../model/records.ts';

/** The Tasks in an execution's history, each with its retries counted in, and its error if it never got past one. */
export function stepsIn(events: HistoryEvent[]): StepTime[] {
  const steps: StepTime[] = [];
  let open: StepTime | undefined;
  let isInMap = false;
  for (const event of events) {
    // The events of a Map's items are mixed, so it counts as one step.
    if (isInMap && !/^(MapStateExited|Execution)/.test(event.type ?? '')) continue;
    isInMap = event.type === 'MapStateEntered';
    const at = event.timestamp ?? new Date();
    if (event.type === 'TaskStateEntered' || isInMap) {
      open = { name: event.stateEnteredEventDetails?.name ?? '', startedAt: at.toISOString(), milliseconds: 0 };
      steps.push(open);
    }
    if (!open) continue;
    open.milliseconds = Number(at) - Date.parse(open.startedAt);
    const fault =
      event.lambdaFunctionFailedEventDetails ??
      event.lambdaFunctionTimedOutEventDetails ??
      event.lambdaFunctionStartFailedEventDetails ??
      event.lambdaFunctionScheduleFailedEventDetails ??
      event.taskFailedEventDetails;
    if (fault) open.error = causeOf({ Error: fault.error, Cause: fault.cause });
    else if (event.type === 'ExecutionAborted') open.error = 'The execution was stopped.';
    else if (event.type === 'ExecutionTimedOut') open.error = 'The execution timed out.';
    else if (event.type?.endsWith('Succeeded')) delete open.error;
    if (event.type === 'TaskStateExited' || event.type === 'MapStateExited') open = undefined;
  }
  return steps;
}

/** Why an execution did not succeed, in a sentence. */
export function endingOf(execution: { status?: string; error?: string | null; cause?: string | null }): string {
  if (execution.status === 'TIMED_OUT') return 'The execution timed out.';
  if (execution.status !== 'ABORTED') return causeOf({ Error: execution.error, Cause: execution.cause });
  return execution.cause ? `The execution was stopped: ${execution.cause}` : 'The execution was stopped.';
}
