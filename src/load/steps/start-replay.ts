import { randomUUID } from 'node:crypto';
import { commitNow, fenceSql, raiseFence } from '../../ledger/lease.ts';
import { digestOf } from '../../ledger/loads.ts';
import { openLedger } from '../../ledger/open.ts';
import { insertSql } from '../../ledger/rows.ts';
import { clearWorkSql, dropTables, workTable } from '../../ledger/work-table.ts';
import type { ModeOf, ReplayedMode } from '../../model/arrival.ts';
import { DriftlineError } from '../../model/errors.ts';
import { holdKey } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { displayName } from '../../model/object-names.ts';
import { isAutomatic, type ReplayJob } from '../../model/replay.ts';
import { replacesAll } from '../../model/strategy.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { withoutAliases } from '../../schema/memory.ts';
import type { TakenBatch } from '../batch/batch.ts';
import { conclude, endedJob } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { requireFullView } from '../compare/concealed.ts';
import { readHistory } from '../history.ts';
import { replayEntries } from '../replay/jobs.ts';
import { chooseMembers, feedsOf, type Member } from '../replay/members.ts';
import { fingerprintOf, planKey, type ReplayPlan } from '../replay/plan.ts';

/** What was decided about the columns stands. What the files showed is learned from them again. */
function seed(memory: FeedMemory, { parted = [] }: ReplayJob): FeedMemory {
  const { columns, last: _, ...rest } = withoutAliases(memory, parted);
  return {
    ...rest,
    columns: columns.map(({ name, header, aliases, reading }) => ({ name, header, aliases, reading })),
  };
}

function modeOf(plan: ReplayPlan, settings: string, { load, recipe }: Member): ReplayedMode {
  const { id, job } = plan;
  const { readings = {}, accepted = [] } = recipe ?? {};
  const fresh = job.cause === 'replay' && load.feed === job.feed;
  // Approving some rejected rows was no consent to reject more.
  const counted = accepted.filter((key) => fresh && key === holdKey({ kind: 'rejected-rows' }));
  const mayReject = counted.length > 0 || !recipe ? load.rowsRejected : undefined;
  const standing = accepted.filter((key) => !counted.includes(key));
  return {
    kind: 'replayed',
    replay: id,
    settings,
    readings,
    fresh,
    mayReject,
    accepted: [...standing, ...(job.accepted ?? [])],
  };
}

/** Chooses the files, makes an empty work table with the live one's columns, and queues the files for it. */
export const startReplay = batchStep<TakenBatch & { mode: ModeOf<'replay'> }>(async (taken, state, context) => {
  const { warehouse, store } = context;
  const { dialect } = warehouse;
  const { feed, mode, entries } = taken;
  const { job } = mode;
  const table = displayName(feed.target);
  if (state.fatal) throw new DriftlineError(state.fatal);
  await openLedger(warehouse);
  const first = await raiseFence(warehouse, table);
  const { targetMemory: memory } = await readHistory(warehouse, feed, []);
  const live = await warehouse.describe(feed.target);
  const done = [endedJob(context, state, taken)];
  if (isAutomatic(job) && !memory.stale) return conclude(context, state, { ...taken, outcomes: done });
  if (!live && !memory.managed) throw new DriftlineError(`There is no table ${table}. Load the feed's files first.`);
  if (!live && (job.cause !== 'replay' || job.dryRun))
    throw new DriftlineError(`${table} has been dropped. To build it again, run: driftline replay ${job.feed}`);
  if (!memory.managed && !replacesAll(feed)) {
    throw new DriftlineError(
      `${table} cannot be built again: Driftline did not create it, so it does not record which file wrote a row. Correct its rows by hand, or give the feed a new table and load its files there.`,
    );
  }
  if (live) await requireFullView(warehouse, feed.target, ['_LOAD_ID']);

  const feeds = await feedsOf(warehouse, table);
  const { members, warnings } = await chooseMembers(context, job, feeds);
  const work = workTable(table);
  await dropTables(warehouse, [work]);
  // If the table has been dropped, the first file creates the work table, as it once created that one.
  const columns = mode.columns ?? live?.columns.map(({ name, type }) => ({ name, type }));
  if (columns) await warehouse.createTable(work, columns);
  const TARGET = displayName(work);
  const seeds = [...feeds].map(([FEED, stored]) => ({ FEED, TARGET, MEMORY: seed(stored.memory, job) }));
  const statements = [
    ...clearWorkSql(dialect, work),
    insertSql(dialect, 'TARGETS', [{ TARGET, MEMORY: { managed: memory.managed, undecided: memory.undecided } }]),
    ...(seeds.length > 0 ? [insertSql(dialect, 'FEEDS', seeds)] : []),
  ];
  await commitNow(warehouse, { statements, fence: fenceSql(dialect, first) });

  const digests = new Map([...new Set(members.map((member) => member.feed))].map((one) => [one, digestOf(one)]));
  const plan: ReplayPlan = {
    id: idFor('l', randomUUID()).slice(2),
    job,
    feeds: Object.fromEntries([...digests].map(([one, digest]) => [digest, { ...one, target: work }])),
    files: members.length,
    warnings,
    memory,
    fingerprint: await fingerprintOf(context, table, live?.columns ?? []),
  };
  await store.write(planKey(plan.id), JSON.stringify(plan));
  const files = members.map((member) => ({
    arrival: member.arrival,
    mode: modeOf(plan, digests.get(member.feed) ?? '', member),
  }));
  const followUps = replayEntries(entries[0].value, { kind: 'finish-replay', job, replay: plan.id }, files);
  return conclude(context, state, { ...taken, outcomes: done, followUps, goesOn: true });
});
