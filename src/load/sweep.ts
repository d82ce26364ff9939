import type { Context } from '../model/context.ts';
import { type Backlog, backlogs, lanes } from '../queue/entries.ts';
import { heldLocks, isWorker } from '../queue/turns.ts';
import { executionOf, revive, workerOf } from '../queue/workers.ts';
import { alertIfDue } from './deliveries.ts';
import { flush } from './outbox.ts';

/** A worker's locks never expire, so those of one that has ended are freed here. A command's expire by themselves. */
async function freeLeaked({ queue, workflow }: Context, tables: string[]): Promise<void> {
  for (const { lock, holder } of await heldLocks(queue, tables)) {
    if (isWorker(holder) && !(await workflow.isRunning(executionOf(holder)))) await queue.release(lock, holder);
  }
}

/** Restarts each queue whose worker has died, and sends what is overdue. With nothing to do, it wakes no warehouse. */
export async function sweep(context: Context): Promise<Backlog[]> {
  const { queue } = context;
  const all = await lanes(queue);
  await freeLeaked(context, all);
  for (const lane of all) {
    await revive(context, lane);
    if (!(await workerOf(queue, lane))) await flush(context, lane, true);
  }
  await context.notifier.resend?.();
  await alertIfDue(context);
  return backlogs(queue);
}
