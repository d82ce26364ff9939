import type { Context } from '../../model/context.ts';
import { type InspectedBatch, readBatch } from '../batch/batch.ts';
import type { Split } from '../split/split.ts';
import type { RangeState } from '../state.ts';

/** Cleans one range of a large file, or looks it over. What it finds goes to the store, where CleanFile looks for it. */
export async function cleanRange(state: RangeState, context: Context): Promise<object> {
  const [{ runTask, splitKey, textOf }, { readJson }] = await Promise.all([
    import('../split/range.ts'),
    import('../split/split.ts'),
  ]);
  const { options } = await readBatch<InspectedBatch>(context, state);
  const split = await readJson<Split>(context.store, splitKey(state));
  const task = split.tasks.find(({ index }) => index === state.index);
  if (task) await runTask(context, state, split, await textOf(context, split, options), task);
  return {};
}
