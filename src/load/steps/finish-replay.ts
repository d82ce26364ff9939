import { asItIs } from '../../checks/data/judged.ts';
import { getChange } from '../../ledger/changes.ts';
import { feedsOf } from '../../ledger/feeds.ts';
import { raiseFence } from '../../ledger/lease.ts';
import { touchedBy, writtenSince } from '../../ledger/replaced.ts';
import { countReplayed, dropTables, reachOf, workTable } from '../../ledger/work-table.ts';
import type { Column, TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { type Hold, holdKey, question } from '../../model/hold.ts';
import { displayName, ownTable, qualified } from '../../model/object-names.ts';
import { type Replay, type ReplayJob, repairsOf, unloadedBy } from '../../model/replay.ts';
import { counted } from '../../model/text.ts';
import { AHEAD, jobEntry } from '../../queue/entries.ts';
import { memoriesByName, type TargetMemory } from '../../schema/memory.ts';
import { isOwnColumn, newColumnName } from '../../schema/names.ts';
import { driftHolds } from '../../schema/policy.ts';
import { finishChange } from '../alter.ts';
import { type JobBatch, writeBatch } from '../batch/batch.ts';
import { conclude, concludeAll, swapped } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { requireFullView } from '../compare/concealed.ts';
import { judgeRows } from '../compare/data-tests.ts';
import { readHistory } from '../history.ts';
import { type Ground, unitsIn } from '../replay/course.ts';
import {
  type Difference,
  differenceSql,
  resultOf,
  rowDifference,
  shownDifference,
  type Tally,
  workOut,
} from '../replay/difference.ts';
import { changeFor, editFor, type FinishingBatch } from '../replay/finishing.ts';
import { hazardsOf, refuseLosses } from '../replay/hazards.ts';
import { fingerprintOf, type ReplayPlan, readPlan, settingsMark } from '../replay/plan.ts';
import { clearProtected } from '../replay/protected.ts';
import { requireSame } from '../replay/questions.ts';
import { keysOf, liveAsAfter, liveColumnsRead, type Sides } from '../replay/result.ts';
import { spellingDifference } from '../replay/spelling.ts';
import { recordsSql } from '../replay/swap.ts';

/** Each start mends what the last one found, so more mean that something keeps changing the table. */
const MOST_RESTARTS = 5;

const NOTHING: Tally = { before: 0, inserts: 0, deletes: 0, updates: 0, changes: 0, rewrites: 0 };

function sidesOf(
  context: Context,
  job: ReplayJob,
  plan: ReplayPlan,
  ground: Ground,
  before: Column[],
  fed: string[],
): Sides {
  const { feed, memory, columns: after } = ground;
  const unfed = before
    .map(({ name }) => name)
    .filter((name) => !fed.includes(name) && !(memory.managed && isOwnColumn(name)));
  const isWritten = ({ name }: TypedName, at: number): boolean => {
    if (job.cause === 'text') return job.columns.some((column) => column.name === name);
    const repaired = repairsOf(job).map(({ column }) => column);
    // What a transform makes of a repaired column may be in any of its own.
    if (plan.reach !== 'columns' || (repaired.length > 0 && feed.transformSql)) return !unfed.includes(name);
    const parted = job.cause === 'rollback' ? job.parted : [];
    return (
      at >= before.length ||
      isOwnColumn(name) ||
      repaired.includes(name) ||
      parted.some(({ from, to }) => name === from || name === newColumnName(to))
    );
  };
  const { dialect, unit } = unitsIn(context, ground, plan.layout);
  const work = workTable(displayName(feed.target));
  return {
    dialect,
    feed,
    plan,
    work,
    before,
    after,
    unit,
    unfed,
    managed: memory.managed,
    without: unloadedBy(job),
    written: after.filter(isWritten),
  };
}

async function differenceFor(
  context: Context,
  job: ReplayJob,
  sides: Sides,
  { feeds }: Ground,
): Promise<Difference & { split?: string }> {
  const { dialect, feed, plan, work, before, unit } = sides;
  if (job.cause === 'text')
    return spellingDifference(
      context,
      sides,
      job.columns,
      memoriesByName(feeds.get(feed.name)?.memory ?? { columns: [] }),
    );
  if (plan.reach === 'units') {
    const ids = plan.causes.map(({ id }) => id);
    const stored = unit.map((column) => before.find(({ name }) => name === column.name) ?? column);
    const touched = [
      touchedBy({ dialect, target: work, unit }, ids),
      ...(job.cause === 'unload' ? [touchedBy({ dialect, target: feed.target, unit: stored }, ids)] : []),
    ];
    const kept =
      plan.yields && plan.from
        ? ` EXCEPT ${writtenSince({ dialect, target: feed.target, unit: stored }, plan.from)}`
        : '';
    await context.warehouse.query(
      `CREATE OR REPLACE TABLE ${qualified(reachOf(work))} AS SELECT * FROM (${touched.join('\nUNION ')}) AS U${kept}`,
    );
  }
  return rowDifference(sides);
}

/** Works out what the job would change, checks and tests that, and chooses the next step. */
export const finishReplay = batchStep<JobBatch>(async (taken, state, context) => {
  const { warehouse, config, now } = context;
  const { feed, running } = taken;
  const { job, progress, ...request } = running.value;
  const halt = progress?.halt;
  const table = displayName(feed.target);
  const work = workTable(table);
  const again = (columns?: TypedName[]): ReturnType<typeof conclude> => {
    const times = (job.restarted?.times ?? 0) + 1;
    if (times > MOST_RESTARTS)
      throw new DriftlineError(
        `${table} kept changing while its files were read, ${counted(times, 'time')} in a row. Try again once it is quiet.`,
      );
    const entry = jobEntry({ ...request, job: { ...job, restarted: { times, columns } } }, AHEAD.next);
    return conclude(context, state, { ...taken, followUps: [entry], isOver: true });
  };
  if (state.fatal) throw new DriftlineError(state.fatal);
  if (halt?.error) throw new DriftlineError(`${halt.file} failed: ${halt.error}`);
  const lease = await raiseFence(warehouse, table);
  const plan = await readPlan(context, progress?.plan ?? '');
  const { targetMemory: current, unfinished } = await readHistory(warehouse, feed, []);
  // Its swap has committed, and the step that did it was cut short.
  if (current.replayed && current.replayed.id === progress?.plan)
    return conclude(
      context,
      state,
      await swapped(context, { ...taken, lease }, plan?.causes ?? [], current.replayed.result),
    );
  if (!plan) return again();
  if (unfinished) await finishChange(context, lease, await getChange(warehouse, unfinished));
  const { targetMemory: built } = await readHistory(warehouse, { ...feed, target: work }, []);
  const [live, made] = [await warehouse.describe(feed.target), await warehouse.describe(work)];
  const isBare = !live && job.cause === 'unload';
  if (!live && !made && !isBare && (halt || plan.files === 0)) {
    const why = halt ? `in ${halt.file}, ${halt.holds[0]?.finding}` : 'none of its files is kept';
    throw new DriftlineError(`${table} has been dropped, and cannot be built again: ${why}.`);
  }
  const isWhole = plan.reach === 'all' || plan.reach === 'columns';
  const after = (made?.columns ?? [])
    .slice(0, isWhole ? undefined : live?.columns.length)
    .map(({ name, type }) => ({ name, type }));
  if ((!made && !isBare) || (await fingerprintOf(context, feed, live?.columns ?? [])) !== plan.fingerprint)
    return again();
  // A column that became text on the way must be text from the first file on.
  if (built.owed && !halt) return again(after);
  if (!halt && (await countReplayed(warehouse, work)) !== plan.files) return again();
  if (!live && made) await warehouse.createTable(feed.target, after);

  const feeds = await feedsOf(warehouse, table);
  const remembered = [...feeds.values()].flatMap(({ memory }) =>
    memory.staged ? [] : memory.columns.map(({ name }) => name),
  );
  const fed = [...new Set([...remembered, ...(current.fed ?? []), ...(built.fed ?? [])])];
  const ground: Ground = { feed, columns: after, memory: current, feeds };
  const sides = sidesOf(context, job, plan, ground, (live ?? made)?.columns ?? [], fed);
  const planned = editFor(halt ? { ...sides, after: sides.before } : sides);
  const found: Hold[] = halt?.holds.map((hold) => ({ ...hold, finding: `in ${halt.file}, ${hold.finding}` })) ?? [
    ...plan.holds,
  ];
  const warnings = [...plan.warnings];
  let [tally, excused, shown, statements]: [Tally, TargetMemory['excused'], Replay['difference'], string[]] = [
    NOTHING,
    current.excused,
    undefined,
    [],
  ];
  if (!isBare && !halt) {
    // A dry run shows every value.
    if (sides.managed || plan.reach !== 'loads')
      await requireFullView(warehouse, feed.target, job.dryRun ? undefined : liveColumnsRead(sides));
    const difference = await differenceFor(context, job, sides, ground);
    tally = await workOut(warehouse, sides, difference);
    await refuseLosses(warehouse, sides, tally);
    const hazards = await hazardsOf(warehouse, job, sides, tally);
    const judged = (from: string): ReturnType<typeof asItIs> =>
      asItIs(feed.target, after, plan.layout, { from: `${from} AS R`, present: sides.before.map(({ name }) => name) });
    // The file that a column is respelled for is tested next, and what the upgrade finishes was not tested then.
    const tested =
      job.cause === 'text' || job.cause === 'upgrade'
        ? undefined
        : await judgeRows({ warehouse, config, feed }, async () => judged(resultOf(sides, difference)), {
            rows: judged(liveAsAfter(sides)),
            keys: keysOf(sides),
            excused: current.excused,
            onlyNew: job.cause !== 'replay',
          });
    if (difference.split)
      found.push(
        question('not-respelled', 'key', `${difference.split}. Approval keeps one key, in the later spelling`),
      );
    found.push(
      ...hazards.holds,
      ...(tested?.holds ?? []),
      ...(job.cause === 'replay' ? driftHolds(planned.drift, feed) : []),
    );
    warnings.push(...hazards.warnings, ...(job.cause === 'late' ? [] : (tested?.warnings ?? [])));
    excused = tested ? tested.excused : excused;
    shown = job.dryRun ? await shownDifference(warehouse, sides, difference, tally) : undefined;
    statements = differenceSql(sides, difference, tally);
  }
  const fingerprint = [plan.fingerprint, tally.inserts, tally.deletes, tally.changes, ''].join('-');
  requireSame(job, fingerprint);

  const holds = found.filter((hold) => !hold.approvable || !plan.accepted.includes(holdKey(hold)));
  const approved = job.approved ? await getChange(warehouse, job.approved) : undefined;
  const isNeeded = planned.drift.length > 0 || holds.length > 0;
  const change = !isNeeded
    ? undefined
    : job.cause === 'text' && approved
      ? { ...approved, holds: [...approved.holds, ...holds] }
      : changeFor(
          { ...job, accepted: plan.accepted, settings: settingsMark(context, feed) },
          planned,
          holds,
          now(),
          approved,
        );
  const records = await recordsSql(context, job, plan, feed, feeds);
  const rerun = records.again.map(({ load }) => load.file);
  if (job.cause !== 'text' && rerun.length > 0)
    warnings.push(
      `${counted(rerun.length, 'held or skipped file')} (${rerun.slice(0, 3).join(', ')}) will then be judged again, and may load.`,
    );
  const rowsAfter = tally.before + tally.inserts - tally.deletes;
  // No commit can pass the fence that has just been raised, so a backup of this name is of a try that came to nothing.
  const backup = isWhole
    ? ownTable(`${feed.target.name.slice(0, 200)}_BEFORE_R_${plan.fingerprint.toUpperCase()}`)
    : undefined;
  if (backup && !job.dryRun) await dropTables(warehouse, [backup]);
  const cleared = backup && job.cause === 'replay' && !halt ? await clearProtected(warehouse, feed, backup) : undefined;
  warnings.push(...(cleared?.warnings ?? []));
  const outdates =
    !plan.isComplete ||
    plan.yields === true ||
    plan.reach === 'columns' ||
    plan.reach === 'spelling' ||
    (!isWhole && planned.conversions.length > 0);
  const { fingerprint: _, restarted: __, ...owed } = job;
  const batch: FinishingBatch = {
    ...taken,
    lease,
    plan: { id: plan.id, causes: plan.causes },
    change,
    changeId: change?.id ?? approved?.id,
    comparison: {
      edit: change?.edit ?? planned.edit,
      holds,
      targetMemory: { ...current, owed: { ...owed, accepted: plan.accepted } },
    },
    replay: {
      ...{ feed: feed.name, table, status: 'replayed', files: plan.files, rowsBefore: tally.before, rowsAfter },
      ...{ difference: shown, fingerprint, drift: planned.drift, warnings },
    },
    backup,
    memory: {
      ...current,
      ...{ fed, excused, owed: undefined, leftEmpty: (rowsAfter === 0 && !isBare) || undefined },
      undecided: isWhole ? built.undecided : current.undecided,
      edition: (isWhole ? (built.edition ?? 0) : (current.edition ?? 0)) + Number(outdates),
      undoneAt: ['unload', 'rollback', 'repair'].includes(job.cause) ? now().toISOString() : current.undoneAt,
    },
    statements: [...statements, ...(cleared?.statements ?? []), ...records.statements],
  };
  if (job.dryRun && !change) return concludeAll(context, state, { ...batch, lease: undefined }, { status: 'loaded' });
  await writeBatch(context, state, job.dryRun ? { ...batch, lease: undefined } : batch);
  return { ...state, next: change ? 'plan' : 'swap' };
});
