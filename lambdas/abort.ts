import * as z from 'zod';
import { endingOf } from '../src/hosts/aws/history.ts';
import { logger } from '../src/hosts/aws/telemetry.ts';
import type { Context } from '../src/model/context.ts';
import { lanes } from '../src/queue/entries.ts';
import { executionOf, revive, wake, workerOf } from '../src/queue/workers.ts';

const StatusChange = z.object({
  detail: z.object({
    name: z.string(),
    status: z.enum(['ABORTED', 'TIMED_OUT', 'FAILED']),
    input: z.string().nullish(),
    error: z.string().nullish(),
    cause: z.string().nullish(),
  }),
});

async function laneWorkedBy(queue: Context['queue'], execution: string): Promise<string | undefined> {
  for (const lane of await lanes(queue)) {
    const worker = await workerOf(queue, lane);
    if (worker && executionOf(worker) === execution) return lane;
  }
  return undefined;
}

/** Replaces a worker that was stopped or broke off. Its files are still in the queue. */
export async function replaceWorker(body: unknown, hosts: Pick<Context, 'queue' | 'workflow'>): Promise<void> {
  const { detail } = StatusChange.parse(body);
  // Under a customer's KMS key, the event leaves the input out.
  const input: unknown = detail.input
    ? JSON.parse(detail.input)
    : { lane: await laneWorkedBy(hosts.queue, detail.name) };
  const lane = z.object({ lane: z.string() }).safeParse(input).data?.lane;
  if (lane === undefined) return;
  const worker = await workerOf(hosts.queue, lane);
  if (!worker || executionOf(worker) !== detail.name) return wake(hosts, lane);
  logger.warn(endingOf(detail), { execution: detail.name, table: lane });
  await revive(hosts, lane, endingOf(detail));
}
