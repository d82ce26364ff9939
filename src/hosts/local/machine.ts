import { StateMachine } from 'aws-local-stepfunctions';
import type { Context } from '../../model/context.ts';
import { messageOf } from '../../model/errors.ts';
import type { StepTime } from '../../model/records.ts';
import type { Step } from '../handlers/step.ts';
import { failingOnMissing, RUNTIME_ERROR, type Rule } from './choices.ts';

// The interpreter needs this, and Node 20 lacks it.
(Promise as { withResolvers?: () => object }).withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

/** What Step Functions lets pass between states. */
const LARGEST_PAYLOAD = 256 * 1024;

export interface Definition {
  StartAt: string;
  States: Record<string, { Type: string; Retry?: unknown[]; Choices?: Rule[]; ItemProcessor?: Definition }>;
}

export interface Execution {
  name: string;
  input: object;
  steps: Record<string, Step>;
  context: Context;
  onStep?(name: string): void;
  afterStep?(time: StepTime): Promise<void>;
  /** Milliseconds for every Wait and every pause between retries, in place of the definition's. */
  pause?: number;
}

export interface Ended {
  /** The last step's result, with `failure` if the execution failed. */
  output: object;
  /** Why it broke off, if a step's error was not caught. */
  fault?: string;
}

/** A payload as it would be after crossing the wire. */
function wired(payload: unknown): never {
  const text = JSON.stringify(payload ?? null);
  if (Buffer.byteLength(text) > LARGEST_PAYLOAD) {
    throw Object.assign(new Error('The state is larger than 256 KiB.'), { name: 'States.DataLimitExceeded' });
  }
  return JSON.parse(text) as never;
}

/** An error as Step Functions gets it from Lambda. */
function fromLambda(error: unknown): Error {
  const name = error instanceof Error ? error.name : 'Error';
  return Object.assign(new Error(JSON.stringify({ errorType: name, errorMessage: messageOf(error) })), { name });
}

/** Runs a state machine in this process, with the handlers that Lambda would run. */
export async function runMachine(definition: Definition, execution: Execution): Promise<Ended> {
  const { name, input, steps, context, onStep, afterStep, pause } = execution;
  let fault: string | undefined;
  let last: object = input;
  const statesOf = (type: string, { States } = definition): string[] =>
    Object.entries(States).flatMap(([state, { Type, ItemProcessor }]) =>
      ItemProcessor ? statesOf(type, ItemProcessor) : Type === type ? state : [],
    );

  const handlers = statesOf('Task').map((state) => {
    const step = steps[state];
    // Without a handler, the interpreter would call the real Lambda service.
    if (!step) throw new Error(`The state ${state} has no handler.`);
    const handler = async (event: unknown): Promise<never> => {
      onStep?.(state);
      const time: StepTime = { name: state, startedAt: context.now().toISOString(), milliseconds: 0 };
      const started = performance.now();
      fault = undefined;
      try {
        const result = wired(await step(wired(event), context));
        if (state in definition.States) last = result;
        return result;
      } catch (error) {
        fault = messageOf(error);
        time.error = fault;
        throw fromLambda(error);
      } finally {
        time.milliseconds = Math.round(performance.now() - started);
        await afterStep?.(time);
      }
    };
    return [state, handler];
  });

  const paused = (type: string): Record<string, number> =>
    Object.fromEntries(pause === undefined ? [] : statesOf(type).map((state) => [state, pause]));
  const strict = { ...definition, States: failingOnMissing(definition.States) };
  const machine = new StateMachine(strict as never, { validationOptions: { noValidate: true } });
  const { result } = machine.run(wired(input), {
    context: { Execution: { Name: name } },
    overrides: {
      taskResourceLocalHandlers: Object.fromEntries(handlers),
      waitTimeOverrides: paused('Wait'),
      retryIntervalOverrides: paused('Task'),
    },
  });
  try {
    return { output: (await result) as object };
  } catch (error) {
    // Only a Fail state of the definition's own is an orderly end.
    const { cause: stop } = error as { cause?: Error };
    if (stop?.name === RUNTIME_ERROR) fault = stop.message;
    const cause = fault ?? messageOf(error);
    return { output: { execution: name, failure: { Error: 'Error', Cause: cause }, ...last }, fault };
  }
}
