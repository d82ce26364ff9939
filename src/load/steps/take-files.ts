import { isDeepStrictEqual } from 'node:util';
import { feedNamed } from '../../feeds/feed-of.ts';
import type { Context } from '../../model/context.ts';
import type { Config } from '../../model/settings.ts';
import {
  type Entry,
  type FileEntry,
  filesIn,
  isDryLane,
  isFiles,
  isReplay,
  type JobEntry,
  type Queued,
  tablesIn,
} from '../../queue/entries.ts';
import { expand, isFolder } from '../../queue/folders.ts';
import { isOfFormat2, toFormat3 } from '../../queue/format-2.ts';
import { giveUpTurn, pauseAfterRefusal, takeTurn } from '../../queue/turns.ts';
import { claimLane, leaveLane, wake } from '../../queue/workers.ts';
import { type TakenBatch, writeBatch } from '../batch/batch.ts';
import { LARGEST_BATCH_BYTES, LARGEST_SHARED_FILE, LONGEST_BATCH_NAMES } from '../batch/sharing.ts';
import { isForGroup } from '../group/assemble.ts';
import { nextEntries, readPlan } from '../replay/plan.ts';
import { isDelivery, several } from '../staged-files.ts';
import { Pace, STATE_VERSION, type WorkerState, waiting } from '../state.ts';

/** Step Functions ends an execution at 25,000 history events. This leaves one more batch room for hours of polling. */
const EVENTS_IN_AN_EXECUTION = 8000;
/** The machine times out after a day, and a queue that is merely busy must not meet that. */
const LONGEST_SHIFT = 6 * 3_600_000;

/** The leading entries that one round can work on. */
function windowOf([first, ...queued]: [Queued<FileEntry>, ...Queued[]]): Queued<FileEntry>[] {
  const job = queued.findIndex((entry) => !isFiles(entry));
  const rest = (job < 0 ? queued : queued.slice(0, job)).filter(isFiles);
  const kind = ({ mode, replyTo, files }: FileEntry): unknown => [mode, replyTo, files[0].feed];
  const isSmall = ({ files }: FileEntry): boolean => !isDelivery(files) && (files[0].size ?? 0) <= LARGEST_SHARED_FILE;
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

/** An entry may be from before its feed was renamed. */
function asNamedNow(config: Config, entry: Queued): Queued {
  const renamed = <One extends { feed: string }>(one: One): One =>
    Object.hasOwn(config.feeds, one.feed) ? one : { ...one, feed: feedNamed(config, one.feed).name };
  if (!Object.values(config.feeds).some(({ formerly }) => formerly) || isOfFormat2(entry)) return entry;
  if (isReplay(entry)) return { ...entry, value: { ...entry.value, job: renamed(entry.value.job) } };
  if (!isFiles(entry)) return entry;
  const [first, ...rest] = entry.value.files;
  return { ...entry, value: { ...entry.value, files: [renamed(first), ...rest.map(renamed)] } };
}

/** Ends this execution. A successor starts if files are left, or came while this one was leaving. */
export async function handOver(state: WorkerState, context: Context, carried?: object): Promise<WorkerState> {
  await giveUpTurn(context.queue, state.lane, state.worker);
  await leaveLane(context.queue, state.lane, state.worker);
  await wake(context, state.lane, carried);
  return { ...state, next: 'end' };
}

type Work = Pick<TakenBatch, 'feed' | 'mode' | 'entries' | 'running' | 'left'> & Pick<WorkerState, 'next'>;

/** A job starts, reads its files a batch at a time, and then finishes. */
async function jobWork(context: Context, running: Queued<JobEntry>, { size, lane }: WorkerState): Promise<Work> {
  const { job, progress } = running.value;
  const own: Work = { feed: feedNamed(context.config, job.feed), mode: { kind: 'job', job }, entries: [], running };
  const isOfGroup = job.cause === 'late' && !job.with && tablesIn(context.config, lane).length > 1;
  if (!progress) return { ...own, next: isOfGroup ? 'group' : 'replay' };
  const plan = progress.halt ? undefined : await readPlan(context, progress.plan);
  const [first, ...rest] = plan && progress.done < plan.entries ? await nextEntries(context, plan, progress.done) : [];
  const mode = first?.value.mode;
  const feed = mode?.kind === 'replayed' ? plan?.feeds[mode.settings] : undefined;
  if (!first || !mode || !feed) return { ...own, next: job.with ? 'group' : 'replayed' };
  return {
    feed,
    mode,
    entries: windowOf([first, ...rest.slice(0, size - 1)]),
    running,
    left: (plan?.entries ?? 0) - progress.done,
    next: 'inspect',
  };
}

/** Waits for the table's turn, and takes the files at the head of its queue. */
export async function takeFiles(given: WorkerState, context: Context): Promise<WorkerState> {
  const { queue, config } = context;
  const { lane, worker } = given;
  const state = {
    ...given,
    load: undefined,
    pause: undefined,
    since: given.since ?? Date.now(),
    version: STATE_VERSION,
  };
  const isOutdated = given.since !== undefined && given.version !== STATE_VERSION;
  if (!(await claimLane(queue, lane, worker))) return { ...state, next: 'end' };
  const waitingEntries = several(
    (await queue.first<Entry>(filesIn(lane), state.size)).map((one) => asNamedNow(config, one)),
  );
  if (!waitingEntries) return handOver(state, context);
  if (isOutdated || state.events > EVENTS_IN_AN_EXECUTION || Date.now() - state.since > LONGEST_SHIFT)
    return handOver(state, context, Pace.parse(state));

  if (waitingEntries.some(isOfFormat2)) {
    await toFormat3(queue, lane);
    return takeFiles(state, context);
  }
  const [first, ...rest] = waitingEntries;
  if (isFiles(first) && isFolder(first.value.files[0])) {
    // A folder that cannot be listed must not block its table. The search for lost events queues it again.
    await (state.fatal ? queue.remove(filesIn(lane), [first.key]) : expand(context, lane, first));
    return takeFiles({ ...state, fatal: undefined }, context);
  }
  const slot = isDryLane(lane) ? undefined : await takeTurn(queue, lane, worker);
  if (slot === undefined && !isDryLane(lane)) return { ...waiting(state), pause: pauseAfterRefusal(given.pause) };
  if (!isFiles(first) && !isReplay(first)) return { ...state, slot, job: first.key, next: 'job' };
  const { next, ...work }: Work = isFiles(first)
    ? {
        feed: feedNamed(config, first.value.files[0].feed),
        mode: first.value.mode,
        ...(isForGroup(config, first.value)
          ? { entries: [first], next: 'group' }
          : { entries: windowOf([first, ...rest]), next: 'inspect' }),
      }
    : await jobWork(context, first as Queued<JobEntry>, state);
  await writeBatch(context, state, { ...work, replyTo: first.value.replyTo, outcomes: [], litter: [] });
  return { ...state, slot, next };
}
