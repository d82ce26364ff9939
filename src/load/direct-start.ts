// The machine also takes one file as its input, which is how a person, or an earlier release, starts it.

import * as z from 'zod';
import { feedNamed } from '../feeds/feed-of.ts';
import { Arrival, type RunMode } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import { enqueue, entriesFor, laneOf } from '../queue/entries.ts';
import { WorkerState } from './state.ts';

export const DirectInput = Arrival.extend({ dryRun: z.boolean().optional(), approved: z.string().optional() });

/** Puts the file in its table's queue, and returns that lane. */
export async function queueInput(
  { config, queue }: Pick<Context, 'config' | 'queue'>,
  { dryRun, approved, ...arrival }: z.infer<typeof DirectInput>,
): Promise<string> {
  const mode: RunMode = dryRun
    ? { kind: 'dry-run' }
    : approved
      ? { kind: 'approval', changeId: approved }
      : { kind: 'load' };
  const lane = laneOf(displayName(feedNamed(config, arrival.feed).target), mode);
  await enqueue(queue, lane, entriesFor([arrival], { mode, queuedAt: new Date().toISOString() }));
  return lane;
}

export const FirstState = z.union([WorkerState, DirectInput.extend({ execution: z.string() })]);

/** An execution that was started on a file queues it, and is its lane's worker unless there is one already. */
export async function asWorker(state: z.infer<typeof FirstState>, context: Context): Promise<WorkerState> {
  if ('lane' in state) return state;
  const { execution, ...input } = state;
  return WorkerState.parse({ execution, lane: await queueInput(context, input), worker: `${execution} direct` });
}
