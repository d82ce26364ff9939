// Gives a group's round its members: a feed's files each, or a table's part of a job.

import { feedNamed } from '../../feeds/feed-of.ts';
import { groupOf } from '../../feeds/groups.ts';
import { knownOfGroup, lateLoads } from '../../ledger/groups.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import { openLedger } from '../../ledger/open.ts';
import type { Arrival, RunMode } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { displayName } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { jobsIn, ledBy, type ReplayJob } from '../../model/replay.ts';
import { AHEAD, type FileEntry, type JobEntry, jobEntry, laneFor, type Queued, tablesIn } from '../../queue/entries.ts';
import { type TakenBatch, writeBatch } from '../batch/batch.ts';
import { testsOthers } from '../batch/member.ts';
import { conclude } from '../batch/outcomes.ts';
import type { WorkerState } from '../state.ts';
import { assemble, modeFor } from './assemble.ts';

/** A member's steps and its returns to the group, with room for retries. */
const EVENTS_FOR_A_MEMBER = 250;

const isToPlace = ({ load, owed }: LoadRecord): boolean => load.status === 'waiting' && owed?.kind === 'place';

function fileMembers(
  { config }: Context,
  { key, value: { queuedAt, replyTo } }: Queued,
  arrivals: Arrival[],
  modeOf: (files: Arrival[]) => RunMode,
): TakenBatch[] {
  return [...groupBy(arrivals, ({ feed }) => feed)].map(([feed, files]) => {
    const mode = modeOf(files);
    const entries = [{ key, value: { queuedAt, replyTo, files, mode } }];
    return { feed: feedNamed(config, feed), mode, replyTo, entries, outcomes: [], litter: [] };
  });
}

/** Those whose tests read the others go last, so that most are compared only once. */
async function withMembers(context: Context, state: WorkerState, given: TakenBatch[]): Promise<WorkerState> {
  const rank = ({ feed }: TakenBatch): number => Number(testsOthers(context.config, feed));
  const members = given.toSorted((a, b) => rank(a) - rank(b));
  await Promise.all(members.map((batch, member) => writeBatch(context, { ...state, member }, batch)));
  return { ...state, members: members.map(() => 'new'), events: state.events + members.length * EVENTS_FOR_A_MEMBER };
}

async function beginFiles(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  entry: Queued<FileEntry>,
): Promise<WorkerState> {
  const { warehouse, config } = context;
  const { files: given, mode, queuedAt, replyTo } = entry.value;
  const group = groupOf(config, given[0].feed);
  const ids = given.map(({ id }) => id);
  const known = group ? await knownOfGroup(warehouse, group.name, ids) : [];
  // One job places one delivery, so a job that a kill has left undone goes first.
  const isInLane = ({ load }: LoadRecord): boolean =>
    load.table === displayName(feedNamed(config, load.feed).target) && laneFor(config, load.table) === state.lane;
  const late = known.filter(isToPlace).find(isInLane);
  if (late) {
    const job = { feed: late.load.feed, cause: 'late' } as const;
    const followUps = [jobEntry({ job, queuedAt, replyTo }, AHEAD.late)];
    return conclude(context, state, { ...batch, followUps });
  }
  const { files, outdated } = assemble(config, entry.value, known);
  if (outdated.length > 0) await writeBatch(context, state, { ...batch, outdated });
  const members = fileMembers(context, entry, files, (own) => modeFor(mode, own, files, known));
  return withMembers(context, state, members);
}

/** Each table's files are read into its work table in turn. Then one round tests and commits them all. */
async function beginJob(
  context: Context,
  state: WorkerState,
  batch: TakenBatch,
  running: Queued<JobEntry>,
): Promise<WorkerState> {
  const { warehouse, config } = context;
  const { job, progress, ...request } = running.value;
  const ready = { ...request.ready, ...(progress && { [job.feed]: progress }) };
  const goOn = (next: ReplayJob): Promise<WorkerState> => {
    const followUps = [jobEntry({ ...request, job: next, ready }, next.cause === 'late' ? AHEAD.late : AHEAD.next)];
    // The plan of the table that is ready must stay.
    const left = { ...running, value: { ...request, job } };
    return conclude(context, state, { ...batch, running: left, followUps, isOver: true });
  };
  const late = job.cause === 'late' ? await lateLoads(warehouse, tablesIn(config, state.lane)) : [];
  if (!job.with) {
    const tables = [...groupBy(late.filter(isToPlace), ({ load }) => load.table).values()];
    const [first = job, ...others] = tables.map(([{ load }]) => ({ ...job, feed: load.feed }));
    return goOn({ ...first, with: others });
  }
  const jobs = jobsIn(job);
  const unread = jobs.find(({ feed }) => !ready[feed]);
  if (unread) return goOn(ledBy(unread, jobs));

  const members = jobs.map((one): TakenBatch => {
    const { [one.feed]: own, ...others } = ready;
    const value = { ...request, job: ledBy(one, jobs), progress: own, ready: others };
    const mode = { kind: 'job', job: value.job } as const;
    return { ...batch, feed: feedNamed(config, one.feed), mode, running: { ...running, value } };
  });
  // The files that are not late themselves have waited, so that they commit with those that are.
  const waiting = late.filter((record) => !isToPlace(record));
  const modeOf = ([first]: Arrival[]): RunMode => {
    const changeId = waiting.find(({ load }) => load.id === first?.id)?.load.changeId;
    return changeId ? { kind: 'approval', changeId, yes: true } : { kind: 'retry' };
  };
  const arrivals = waiting.map(({ arrival }) => arrival);
  return withMembers(context, state, [...members, ...fileMembers(context, running, arrivals, modeOf)]);
}

/** The state has no members if the round has ended without any. */
export async function begin(context: Context, state: WorkerState, batch: TakenBatch): Promise<WorkerState> {
  await openLedger(context.warehouse);
  if (batch.running) return beginJob(context, state, batch, batch.running);
  return beginFiles(context, state, batch, batch.entries[0] as Queued<FileEntry>);
}
