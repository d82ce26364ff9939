// What a worker tells the command that waits for it.

import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import type { Replay } from '../model/replay.ts';
import type { Outcome } from './batch/batch.ts';
import type { WorkerState } from './state.ts';

/** What one round tells the command: the keys of the entries that it settled and added, and their loads. */
export interface Reply {
  answered: string[];
  added: string[];
  loads: Pick<Outcome, 'entry' | 'load' | 'interim'>[];
  /** How a job has ended, unless it is a replay. */
  ended?: { result: unknown } | { error: { name: string; message: string } };
  replays?: Replay[];
  /** Set if the loads went into a job's work table: how many were left, these included. */
  left?: number;
}

export function repliesTo(request: string): string {
  return `replies:${request}`;
}

/** By request, how each replay has ended that another job in this lane waits for. */
export function resultsOf(lane: string): string {
  return `results:${lane}`;
}

/** Replies have a prefix of their own, so that whoever only decides needs no access to the files. */
export async function reply(
  { store, queue }: Context,
  state: Pick<WorkerState, 'worker' | 'round'>,
  to: string,
  said: Reply,
): Promise<void> {
  const key = `scratch/reply-${to}-${idFor('l', state.worker)}-${state.round}.json`;
  await store.write(key, JSON.stringify(said));
  await queue.add(repliesTo(to), [{ key, value: {} }]);
}
