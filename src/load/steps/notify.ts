import type { Context } from '../../model/context.ts';
import { type Entry, filesIn, isFiles } from '../../queue/entries.ts';
import { OUTAGE } from '../../queue/turns.ts';
import { type AnyBatch, readBatch, writeBatch } from '../batch/batch.ts';
import { isHeard } from '../batch/outcomes.ts';
import { flush, post, postResult } from '../outbox.ts';
import type { WorkerState } from '../state.ts';

export async function tellOfOutage(context: Context, state: WorkerState, cause: string): Promise<void> {
  if (state.outages > 1 || !(await context.queue.claim(OUTAGE, state.worker))) return;
  const message = `Snowflake cannot be reached: ${cause} Files wait in their queues, and load by themselves once it is back.`;
  await context.notifier.send({
    event: 'outage',
    table: state.lane,
    message,
    link: context.executionLink?.(state.execution),
  });
}

/** Sends the alerts that are due, and notes in a load's record any webhook that did not take its alert. */
export async function notify(state: WorkerState, context: Context): Promise<WorkerState> {
  const batch = await readBatch<AnyBatch>(context, state);
  if (batch.outage) await tellOfOutage(context, state, batch.outage);
  if (!batch.settled) return state;
  const { outcomes } = batch;
  if (isHeard(batch)) await post(context, state.lane, outcomes);
  if (batch.result) await postResult(context, state, batch.result);
  const answered = new Set([...outcomes.map(({ entry }) => entry), batch.running?.key]);
  // A job that waits behind these files, such as the approval that they ran for, brings no more like them.
  const next = await context.queue.first<Entry>(filesIn(state.lane), answered.size + 2);
  const idle = next.filter(isFiles).every(({ key }) => answered.has(key));
  const { missed, deferred } = await flush(context, state.lane, idle);
  for (const { load } of outcomes) load.warnings.push(...(missed.get(load.id) ?? []));
  if ([...missed.values()].flat().length > 0) await writeBatch(context, state, batch);
  return { ...state, deferred };
}
