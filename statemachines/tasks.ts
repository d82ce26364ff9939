// What every Task has in common. `npm run generate` writes the JSON beside this file from these definitions.
export type State = Record<string, unknown>;

export interface Machine {
  Comment: string;
  StartAt: string;
  TimeoutSeconds: number;
  States: Record<string, State>;
}

/** An execution that has run for a day is stuck, and sets off an alarm. */
export const TIMEOUT_SECONDS = 24 * 3600;

const BACKOFF = { IntervalSeconds: 2, BackoffRate: 2, MaxDelaySeconds: 60, JitterStrategy: 'FULL' };

const PASSING = [
  'Transient',
  'Lambda.ServiceException',
  'Lambda.AWSLambdaException',
  'Lambda.SdkClientException',
  'Lambda.ClientExecutionTimeoutException',
  'Runtime.ExitError',
];

/** After idle weeks, a function in a VPC takes some minutes to get its network interface back. */
const NOT_READY = ['ResourceNotReady', 'ResourceConflict', 'ENILimitReached', 'EC2Throttled'].map(
  (fault) => `Lambda.${fault}Exception`,
);

const RETRY = [
  // This polls a long statement. Its own timeout ends it well before the tries run out.
  { ErrorEquals: ['StillRunning'], IntervalSeconds: 30, BackoffRate: 1, MaxAttempts: 2000 },
  { ErrorEquals: PASSING, MaxAttempts: 6, ...BACKOFF },
  // It may be a timeout, which must not be sat through again and again. Those that say so are not retried at all.
  { ErrorEquals: ['Lambda.Unknown'], MaxAttempts: 1, ...BACKOFF },
  { ErrorEquals: ['Lambda.TooManyRequestsException', ...NOT_READY], MaxAttempts: 120, ...BACKOFF },
];

/** Sends these errors on to a state, as `$.failure`. */
export function caught(error: string, Next: string): object {
  return { ErrorEquals: [error], ResultPath: '$.failure', Next };
}

/** A state that calls the function of its own name with the whole state. */
export function task(
  name: string,
  Comment: string,
  Next: string,
  Catch?: object[],
  retry: object[] = [],
): Record<string, State> {
  const Parameters = { 'execution.$': '$$.Execution.Name', 'state.$': '$' };
  const call = { Resource: `\${${name}}`, Parameters, TimeoutSeconds: 960 };
  return { [name]: { Type: 'Task', Comment, ...call, Retry: [...retry, ...RETRY], Catch, Next } };
}

/** A Map that gives each item to a Task, and keeps the state. `Next` must notice an item that has failed. */
export function each(ItemsPath: string, name: string, Comment: string, Next: string): State {
  const ended = `After${name}`;
  const Catch = [{ ErrorEquals: ['States.ALL'], ResultPath: null, Next: ended }];
  const States = { ...task(name, Comment, ended, Catch), [ended]: { Type: 'Pass', End: true } };
  return { Type: 'Map', ItemsPath, ItemProcessor: { StartAt: name, States }, ResultPath: null, Next };
}

/** Step Functions fails an execution that reads a missing field, so `reads` names those that the next state needs. */
export function when(Variable: string, StringEquals: string, Next: string, reads: string[] = []): object {
  return { And: [...[Variable, ...reads].map(isPresent), { Variable, StringEquals }], Next };
}

function isPresent(Variable: string): object {
  return { Variable, IsPresent: true };
}

/** A Choice on the `next` that the last step returned. */
export function choice(routes: Record<string, string>, Default: string, more: object[] = []): State {
  const Choices = Object.entries(routes).map(([next, state]) => when('$.next', next, state));
  return { Type: 'Choice', Choices: [...Choices, ...more], Default };
}

export function wait(Seconds: number, Next: string): State {
  return { Type: 'Wait', Seconds, Next };
}
