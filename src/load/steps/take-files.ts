import { isDeepStrictEqual } from 'node:util';
import { feedNamed } from '../../feeds/feed-of.ts';
import { writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { type Entry, filesIn, type Queued } from '../../queue/entries.ts';
import { takeTurn } from '../../queue/turns.ts';
import { claimLane, leaveLane, wake } from '../../queue/workers.ts';
import { writeBatch } from '../batch/batch.ts';
import { LARGEST_BATCH_BYTES, LARGEST_SHARED_FILE, LONGEST_BATCH_NAMES } from '../batch/sharing.ts';
import { readPlan } from '../replay/plan.ts';
import { isDelivery, type Several, several } from '../staged-files.ts';
import { Pace, type WorkerState, waiting } from '../state.ts';

/** Step Functions ends an execution at 25,000 history events. This leaves one more batch room for hours of polling. */
const EVENTS_IN_AN_EXECUTION = 8000;
/** The machine times out after a day, and a queue that is merely busy must not meet that. */
const LONGEST_SHIFT = 6 * 3_600_000;

/** The leading entries that one round can work on. */
function windowOf([first, ...rest]: Several<Queued>): Several<Queued> {
  const kind = ({ mode, replyTo, files }: Entry): unknown => [mode, replyTo, files[0].feed];
  const isSmall = ({ files, mode }: Entry): boolean =>
    !('job' in mode) && !isDelivery(files) && (files[0].size ?? 0) <= LARGEST_SHARED_FILE;
  if (!isSmall(first.value)) return [first];
  let [bytes, names] = [0, 0];
  const end = rest.findIndex(({ value }) => {
    bytes += value.files[0].size ?? 0;
    names += value.files[0].file.length;
    const fits = isSmall(value) && bytes <= LARGEST_BATCH_BYTES && names <= LONGEST_BATCH_NAMES;
    return !fits || !isDeepStrictEqual(kind(value), kind(first.value));
  });
  return [first, ...(end < 0 ? rest : rest.slice(0, end))];
}

/** Ends this execution. A successor starts if files are left, or came while this one was leaving. */
export async function handOver(state: WorkerState, context: Context, carried?: object): Promise<WorkerState> {
  await leaveLane(context.queue, state.lane, state.worker);
  await wake(context, state.lane, carried);
  return { ...state, next: 'end' };
}

/** Waits for the table's turn, and takes the files at the head of its queue. */
export async function takeFiles(given: WorkerState, context: Context): Promise<WorkerState> {
  const { queue, config } = context;
  const { lane, worker } = given;
  const state = { ...given, load: undefined, since: given.since ?? Date.now() };
  if (!(await claimLane(queue, lane, worker))) return { ...state, next: 'end' };
  const waitingEntries = several(await queue.first<Entry>(filesIn(lane), state.size));
  if (!waitingEntries) return handOver(state, context);
  if (state.events > EVENTS_IN_AN_EXECUTION || Date.now() - state.since > LONGEST_SHIFT)
    return handOver(state, context, Pace.parse(state));

  const entries = windowOf(waitingEntries);
  const { mode, files } = entries[0].value;
  const slot = writesNothing(mode) ? undefined : await takeTurn(queue, lane, worker);
  if (slot === undefined && !writesNothing(mode)) return waiting(state);
  const planned = mode.kind === 'replayed' ? (await readPlan(context, mode.replay)).feeds[mode.settings] : undefined;
  await writeBatch(context, state, {
    feed: planned ?? feedNamed(config, files[0].feed),
    mode,
    entries,
    outcomes: [],
    litter: [],
  });
  return {
    ...state,
    slot,
    next: mode.kind === 'replay' ? 'replay' : mode.kind === 'finish-replay' ? 'replayed' : 'inspect',
  };
}
