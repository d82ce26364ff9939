import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';

/** The state machines do not retry it, since the step would take as long again. */
class OutOfTime extends DriftlineError {
  override name = 'OutOfTime';
}

/** Enough to log the cause and answer. */
const MARGIN = 15_000;

/** Whether a step that ran out of time may still be at work in this process. */
let haunted = false;

function unless<Port extends object>(port: Port, stopped: () => Error | undefined): Port {
  return new Proxy(port, {
    get(target, name) {
      const error = stopped();
      if (error) throw error;
      const member = Reflect.get(target, name);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}

/**
 * Fails a step with its cause just before Lambda would kill it. The step cannot be stopped, and would go on when this
 * process is next used. So it loses its ports at once, and the process ends at its next call, which is then retried.
 */
export async function inTime<Given extends Context, Result>(
  name: string,
  milliseconds: number,
  context: Given,
  step: (context: Given) => Promise<Result>,
): Promise<Result> {
  if (haunted) process.exit(1);
  let error: OutOfTime | undefined;
  let timer: NodeJS.Timeout | undefined;
  const limit = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      error = new OutOfTime(
        `${name} did not finish in the ${Math.round(milliseconds / 60_000)} minutes that a Lambda function has. Have the file sent as smaller parts, or use a larger warehouse, and then retry it.`,
      );
      haunted = true;
      reject(error);
    }, milliseconds - MARGIN);
  });
  const ports = (['warehouse', 'store', 'queue', 'workflow', 'notifier'] as const).map((port) => [
    port,
    unless(context[port], () => error),
  ]);
  try {
    return await Promise.race([step({ ...context, ...Object.fromEntries(ports) }), limit]);
  } finally {
    clearTimeout(timer);
  }
}
