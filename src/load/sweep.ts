import type { Context } from '../model/context.ts';
import { type Backlog, backlogs, lanes } from '../queue/entries.ts';
import { revive, workerOf } from '../queue/workers.ts';
import { alertIfDue } from './deliveries.ts';
import { flush } from './outbox.ts';

/** Restarts each queue whose worker has died, and sends what is overdue. With nothing to do, it wakes no warehouse. */
export async function sweep(context: Context): Promise<Backlog[]> {
  const { queue } = context;
  for (const lane of await lanes(queue)) {
    await revive(context, lane);
    if (!(await workerOf(queue, lane))) await flush(context, lane, true);
  }
  await alertIfDue(context);
  return backlogs(queue);
}
