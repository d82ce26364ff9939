import * as z from 'zod';
import type { Context } from '../../model/context.ts';

/** A Task's handler. The same function runs in Lambda and on a laptop; its result is the next state. */
export type Step = (event: unknown, context: Context) => Promise<unknown>;

const Event = z.object({ execution: z.string(), state: z.looseObject({}) });

/** Makes a handler that parses the state once, and sees the execution's name in it. */
export function step<State>(shape: z.ZodType<State>, work: (state: State, context: Context) => Promise<unknown>): Step {
  return (event, context) => {
    const { execution, state } = Event.parse(event);
    return work(shape.parse({ ...state, execution }), context);
  };
}
