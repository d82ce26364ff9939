// Alerts wait here, outside the warehouse, so that a burst of alike ones is one message and a kill loses none.

import { listChanges, publicChange } from '../ledger/changes.ts';
import { amendLoad, rejectedRows } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import { groupBy } from '../model/parallel.ts';
import type { Alert } from '../model/ports/notifier.ts';
import type { Load } from '../model/records.ts';
import type { Outcome, TakenBatch } from './batch/batch.ts';
import type { WorkerState } from './state.ts';

interface Unsent {
  event: Alert['event'];
  load: Load | Pick<Load, 'id' | 'feed' | 'table' | 'changeId' | 'execution'>;
  at: number;
  /** For a job, which has no load to speak of. */
  message?: string;
}

const outboxOf = (lane: string): string => `alerts:${lane}`;

/** Each of these is about a change of its own, and goes out at once. */
const isUrgent = ({ event, message }: Unsent): boolean =>
  event === 'drift' || event === 'held' || message !== undefined;
/** How long the others wait while their table's queue stays busy. */
const PATIENCE = 10 * 60_000;
const OTHERS_SHOWN = 5;

export async function post({ queue, now }: Context, lane: string, outcomes: Outcome[]): Promise<void> {
  const items = outcomes.flatMap(({ load, alert }) => {
    const value = alert && { event: alert, load: { ...load, leftOut: [] }, at: now().getTime() };
    return value ? { key: `${load.arrivedAt} ${load.id}`, value } : [];
  });
  if (items.length > 0) await queue.add<Unsent>(outboxOf(lane), items);
}

export async function postResult(
  { queue, now }: Context,
  { lane, execution, round }: WorkerState,
  result: NonNullable<TakenBatch['result']>,
): Promise<void> {
  const { replay, alert, message } = result;
  const about = {
    id: `${execution} ${round}`,
    feed: replay.feed,
    table: replay.table,
    changeId: replay.changeId,
    execution,
  };
  if (alert)
    await queue.add<Unsent>(outboxOf(lane), [
      { key: about.id, value: { event: alert, load: about, at: now().getTime(), message } },
    ]);
}

async function send(context: Context, [{ event, load, message }, ...rest]: [Unsent, ...Unsent[]]): Promise<string[]> {
  const { warehouse, notifier } = context;
  // The alert must go out even if the warehouse has gone since.
  const [change] = load.changeId ? await listChanges(warehouse, { id: load.changeId }).catch(() => []) : [];
  const whole = (one: Unsent['load']): Load[] => ('status' in one ? [one] : []);
  const [file] = message ? [] : whole(load);
  const rejected =
    file && file.rowsRejected > 0 ? await rejectedRows(warehouse, load.id, { limit: 5 }).catch(() => []) : undefined;
  const others = { count: rest.length, loads: rest.slice(0, OTHERS_SHOWN).flatMap((unsent) => whole(unsent.load)) };
  const missed = await notifier.send({
    event,
    table: load.table,
    ...(file ? { load: { ...file, rejected } } : { message }),
    change: change && publicChange(change),
    link: load.execution ? context.executionLink?.(load.execution) : undefined,
    ...(rest.length > 0 && { others }),
  });
  const warnings = [...new Set([...(file?.warnings ?? []), ...missed])];
  if (file && missed.length > 0) await amendLoad(warehouse, load.id, { WARNINGS: warnings }).catch(() => undefined);
  return missed;
}

export interface Flushed {
  /** For each load whose alert a webhook did not take, the warnings that say so. */
  missed: Map<string, string[]>;
  deferred: boolean;
}

/** Sends what is due. With `idle`, no more files are coming, and everything is. */
export async function flush(context: Context, lane: string, idle: boolean): Promise<Flushed> {
  const items = await context.queue.first<Unsent>(outboxOf(lane));
  const groups = groupBy(items, ({ value }) =>
    JSON.stringify([value.event, value.load.feed, isUrgent(value) && (value.message ?? value.load.changeId)]),
  );
  const flushed: Flushed = { missed: new Map(), deferred: false };
  for (const [first, ...rest] of groups.values()) {
    const { load, at } = first.value;
    if (!idle && !isUrgent(first.value) && context.now().getTime() - at < PATIENCE) {
      flushed.deferred = true;
      continue;
    }
    flushed.missed.set(load.id, await send(context, [first.value, ...rest.map(({ value }) => value)]));
    await context.queue.remove(
      outboxOf(lane),
      [first, ...rest].map(({ key }) => key),
    );
  }
  return flushed;
}
