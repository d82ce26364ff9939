import { asItIs } from '../../checks/data/judged.ts';
import { getChange } from '../../ledger/changes.ts';
import { raiseFence } from '../../ledger/lease.ts';
import { ledger } from '../../ledger/tables.ts';
import { ofWork, workTable } from '../../ledger/work-table.ts';
import type { ModeOf } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { type Hold, holdKey } from '../../model/hold.ts';
import { displayName, ownTable, qualified } from '../../model/object-names.ts';
import { isBefore } from '../../model/order.ts';
import type { Replay } from '../../model/replay.ts';
import { isAutomatic } from '../../model/replay.ts';
import { memoriesByName } from '../../schema/memory.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { driftHolds } from '../../schema/policy.ts';
import { finishChange } from '../alter.ts';
import { type TakenBatch, writeBatch } from '../batch/batch.ts';
import { conclude, concludeAll, endedJob } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { requireFullView } from '../compare/concealed.ts';
import { judgeRows } from '../compare/data-tests.ts';
import { keyColumns } from '../compare/presence.ts';
import { readHistory } from '../history.ts';
import { differenceOf } from '../replay/difference.ts';
import { changeFor, editFor, type FinishingBatch } from '../replay/finishing.ts';
import { feedsOf, type StoredFeed } from '../replay/members.ts';
import { fingerprintOf, readPlan } from '../replay/plan.ts';
import { liveColumnsRead, refuseLosses, resultOf, type Sides } from '../replay/result.ts';
import { swapSql } from '../replay/swap.ts';

/** What the replay has learned of each feed that it took files of. Another feed's memory stays as it is. */
function learned(
  live: Map<string, StoredFeed>,
  replayed: Map<string, StoredFeed>,
  own: string,
  whole: boolean,
): Map<string, StoredFeed> {
  const taken = [...replayed].filter(([name, { memory }]) => name === own || memory.last);
  return new Map(
    taken.map(([name, { memory, settings }]) => {
      const before = live.get(name);
      // The feed's latest file may be one whose rows were only carried over.
      const isBehind = !whole && before?.memory.last && (!memory.last || isBefore(memory.last, before.memory.last));
      const last = isBehind ? before.memory.last : memory.last;
      return [name, { memory: { ...memory, last }, settings: { ...before?.settings, ...settings } }];
    }),
  );
}

async function sizes(
  { warehouse }: Context,
  sides: Sides,
): Promise<Pick<Replay, 'files' | 'rowsBefore' | 'rowsAfter'>> {
  const [row = {}] = await warehouse.query(`SELECT
    (SELECT COUNT(*) FROM ${ledger('REPLAYED')} WHERE ${ofWork(sides.dialect, sides.work)}) AS "FILES",
    (SELECT COUNT(*) FROM ${qualified(sides.feed.target)}) AS "BEFORE", (SELECT COUNT(*) FROM ${resultOf(sides)} AS R) AS "AFTER"`);
  return { files: Number(row.FILES), rowsBefore: Number(row.BEFORE), rowsAfter: Number(row.AFTER) };
}

/** Compares the work table with the live one, runs the data tests on the result, and chooses the next step. */
export const finishReplay = batchStep<TakenBatch & { mode: ModeOf<'finish-replay'> }>(async (taken, state, context) => {
  const { warehouse, config } = context;
  const { feed, mode, entries } = taken;
  const { job, halt } = mode;
  const table = displayName(feed.target);
  const work = workTable(table);
  if (state.fatal) throw new DriftlineError(state.fatal);
  if (halt?.error) throw new DriftlineError(`${halt.file} failed: ${halt.error}`);
  const lease = await raiseFence(warehouse, table);
  const plan = await readPlan(context, mode.replay);
  const { targetMemory: current, unfinished } = await readHistory(warehouse, feed, []);
  // Its swap has committed, and the step that did it was cut short.
  if (current.replayed?.id === plan.id)
    return conclude(context, state, {
      ...taken,
      lease,
      outcomes: [endedJob(context, state, taken, current.replayed.result)],
    });
  if (unfinished) await finishChange(context, lease, await getChange(warehouse, unfinished));
  const { targetMemory: built, feedMemory } = await readHistory(warehouse, { ...feed, target: work }, []);
  const [live, made] = [await warehouse.describe(feed.target), await warehouse.describe(work)];
  const after = made?.columns.map(({ name, type }) => ({ name, type })) ?? [];
  const again = (columns?: typeof after): ReturnType<typeof conclude> => {
    const start = {
      key: `!${plan.id}`,
      value: { ...entries[0].value, mode: { kind: 'replay', job, columns } },
    } as const;
    return conclude(context, state, {
      ...taken,
      outcomes: [endedJob(context, state, taken)],
      followUps: [start],
      goesOn: true,
    });
  };
  if (!live && !made && (halt || plan.files === 0)) {
    const why = halt ? `in ${halt.file}, ${halt.holds[0]?.finding}` : 'none of its files is kept';
    throw new DriftlineError(`${table} has been dropped, and cannot be built again: ${why}.`);
  }
  if (!made || (await fingerprintOf(context, table, live?.columns ?? [])) !== plan.fingerprint) return again();
  // A column that became text on the way must be text from the first file on.
  if (built.stale && !halt) return again(after);
  if (!live) await warehouse.createTable(feed.target, after);
  const before = (live ?? made).columns;

  const feeds = await feedsOf(warehouse, table);
  const fed = new Set([
    ...[...feeds.values()].flatMap(({ memory }) => (memory.staged ? [] : memory.columns.map(({ name }) => name))),
    ...(current.fed ?? []),
    ...(built.fed ?? []),
  ]);
  const unfed = before.filter(({ name }) => !fed.has(name) && !(plan.memory.managed && isOwnColumn(name)));
  const keyNames = keyColumns(
    { feed, memories: memoriesByName(feedMemory) },
    after.map(({ name }) => name),
  );
  const sides: Sides = {
    dialect: warehouse.dialect,
    feed,
    work,
    before,
    after,
    managed: plan.memory.managed,
    without: job.without ?? [],
    keys: after.filter(({ name }) => keyNames.includes(name)),
    unfed: unfed.map(({ name }) => name),
    foreign: plan.memory.managed ? unfed : [],
  };
  // A dry run compares every value.
  await requireFullView(warehouse, feed.target, job.dryRun ? undefined : liveColumnsRead(sides));
  const counts = await sizes(context, sides);
  if (!halt && counts.files !== plan.files) return again();
  if (!halt) await refuseLosses(warehouse, sides);

  const planned = editFor(halt ? { ...sides, after: before } : sides);
  const judged = asItIs(feed.target, after, feed, {
    from: `${resultOf(sides)} AS R`,
    present: before.map(({ name }) => name),
  });
  // The table is already as wrong as these could find it, and the replay is what puts it right.
  const tested =
    halt || isAutomatic(job) ? undefined : await judgeRows({ warehouse, config, feed }, async () => judged);
  const found = halt?.holds.map((hold): Hold => ({ ...hold, finding: `in ${halt.file}, ${hold.finding}` })) ?? [
    ...(tested?.holds ?? []),
    ...(job.cause === 'replay' ? driftHolds(planned.drift, feed) : []),
  ];
  const holds = found.filter((hold) => !hold.approvable || !job.accepted?.includes(holdKey(hold)));
  const approved = job.approved ? await getChange(warehouse, job.approved) : undefined;
  const alters = planned.drift.length > 0;
  const change = alters || holds.length > 0 ? changeFor(job, planned, holds, context.now(), approved) : undefined;
  const backup = ownTable(`${feed.target.name.slice(0, 200)}_BEFORE_R_${plan.id.toUpperCase()}`);
  const replay: Replay = {
    feed: feed.name,
    table,
    status: 'replayed',
    ...counts,
    ...(halt && { rowsAfter: counts.rowsBefore }),
    difference: job.dryRun && !halt ? await differenceOf(warehouse, sides) : undefined,
    drift: planned.drift,
    warnings: [...plan.warnings, ...(tested?.warnings ?? [])],
  };
  const memories = learned(feeds, await feedsOf(warehouse, displayName(work)), feed.name, job.without !== undefined);
  const batch: FinishingBatch = {
    ...taken,
    lease,
    change,
    changeId: change?.id ?? approved?.id,
    // If it is cut short once the table is altered, the next file's worker starts it again.
    comparison: { edit: planned.edit, holds, targetMemory: { ...current, stale: { ...job, approved: undefined } } },
    replay,
    backup,
    memory: { ...built, fed: [...fed], leftEmpty: counts.rowsAfter === 0 || undefined },
    statements: swapSql(sides, backup, memories),
  };
  if (job.dryRun && !change) return concludeAll(context, state, { ...batch, lease: undefined }, { status: 'loaded' });
  await writeBatch(context, state, job.dryRun ? { ...batch, lease: undefined } : batch);
  return { ...state, next: change ? 'plan' : 'swap' };
});
