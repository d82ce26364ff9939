// How many files a worker takes next. A batch that has to be split is wasted work, so after one it feels its way.
import { LARGEST_BATCH, type WorkerState } from '../state.ts';

const GROWTH = 32;

/** One of the first `entries` must go alone: probably the one at `suspect`, or else one that halving will find. */
export function narrowed(state: WorkerState, entries: number, suspect?: number): WorkerState {
  if (suspect === undefined) return { ...state, size: Math.ceil(entries / 2), doubt: entries };
  return { ...state, size: Math.max(1, suspect), doubt: suspect + 1 };
}

/**
 * After a round that settled `entries`. `eventful` says that its one file could not have shared a batch. A table's `first`
 * never can, which says nothing of the next.
 */
export function paced(state: WorkerState, entries: number, eventful: boolean, first = false): WorkerState {
  const doubt = eventful ? 0 : Math.max(0, state.doubt - entries);
  const alone = eventful ? state.alone + 1 : 0;
  const grown = first ? LARGEST_BATCH : Math.min(LARGEST_BATCH, Math.max(1, entries) * GROWTH);
  const size = doubt > 0 ? Math.ceil(doubt / 2) : alone > 1 ? 1 : grown;
  return { ...state, size, doubt, alone, tries: 0, recovering: false };
}
