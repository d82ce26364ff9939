// What a job's work table would change in the live one, and whether that may go ahead.
import { type Company, type NewRows, newRowsOf } from '../../checks/data/company.ts';
import { asItIs } from '../../checks/data/judged.ts';
import { touchedBy, writtenSince } from '../../ledger/replaced.ts';
import { reachOf, workTable } from '../../ledger/work-table.ts';
import type { Column, TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { type Hold, question } from '../../model/hold.ts';
import { displayName, qualified } from '../../model/object-names.ts';
import { type Replay, type ReplayJob, repairsOf, unloadedBy } from '../../model/replay.ts';
import { memoriesByName, type TargetMemory } from '../../schema/memory.ts';
import { isOwnColumn, newColumnName } from '../../schema/names.ts';
import { requireFullView } from '../compare/concealed.ts';
import { judgeRows } from '../compare/data-tests.ts';
import { type Ground, unitsIn } from './course.ts';
import {
  type Difference,
  differenceSql,
  resultOf,
  rowDifference,
  shownDifference,
  type Tally,
  workOut,
} from './difference.ts';
import { hazardsOf, refuseLosses } from './hazards.ts';
import type { ReplayPlan } from './plan.ts';
import { keysOf, liveAsAfter, liveColumnsRead, moversOf, type Sides } from './result.ts';
import { spellingDifference } from './spelling.ts';

export interface Assessment {
  tally: Tally;
  holds: Hold[];
  warnings: string[];
  /** What the table's memory keeps of its data tests. */
  tests: Pick<TargetMemory, 'excused' | 'tested'>;
  /** Only for a dry run. */
  shown?: Replay['difference'];
  statements: string[];
  newRows?: NewRows;
}

export function sidesOf(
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
  const movers = moversOf(sides);
  if (plan.reach === 'units' || (movers && unit.length > 0)) {
    const ids = movers ?? plan.causes.map(({ id }) => id);
    const stored = unit.map((column) => before.find(({ name }) => name === column.name) ?? column);
    const touched = [
      touchedBy({ dialect, target: work, unit }, ids),
      ...(job.cause === 'unload' || movers ? [touchedBy({ dialect, target: feed.target, unit: stored }, ids)] : []),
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

/** For a job that has stopped at a file, or whose table has been dropped. */
export function unassessed({ memory }: Ground): Assessment {
  const tally = { before: 0, inserts: 0, deletes: 0, updates: 0, changes: 0, rewrites: 0 };
  return { tally, holds: [], warnings: [], tests: { excused: memory.excused }, statements: [] };
}

export async function assess(
  context: Context,
  job: ReplayJob,
  sides: Sides,
  ground: Ground,
  company?: Company,
): Promise<Assessment> {
  const { warehouse, config } = context;
  const { feed, plan, before, after } = sides;
  const { excused } = ground.memory;
  // A dry run shows every value.
  if (sides.managed || plan.reach !== 'loads')
    await requireFullView(warehouse, feed.target, job.dryRun ? undefined : liveColumnsRead(sides));
  const difference = await differenceFor(context, job, sides, ground);
  const tally = await workOut(warehouse, sides, difference);
  await refuseLosses(warehouse, sides, tally);
  const hazards = await hazardsOf(warehouse, job, sides, tally);
  const judged = (from: string): ReturnType<typeof asItIs> =>
    asItIs(feed.target, after, plan.layout, { from: `${from} AS R`, present: before.map(({ name }) => name) });
  const earlier = { rows: judged(liveAsAfter(sides)), keys: keysOf(sides), excused, onlyNew: job.cause !== 'replay' };
  // The file that a column is respelled for is tested next, and what the upgrade finishes was not tested then.
  const tested =
    job.cause === 'text' || job.cause === 'upgrade'
      ? undefined
      : await judgeRows({ warehouse, config, feed, company }, async () => judged(resultOf(sides, difference)), earlier);
  const split =
    difference.split &&
    question('not-respelled', 'key', `${difference.split}. Approval keeps one key, in the later spelling`);
  return {
    tally,
    holds: [...(split ? [split] : []), ...hazards.holds, ...(tested?.holds ?? [])],
    warnings: [...hazards.warnings, ...(tested?.warnings ?? [])],
    tests: {
      excused: tested ? tested.excused : excused,
      ...(tested?.tested && { tested: { ...ground.memory.tested, ...tested.tested } }),
    },
    shown: job.dryRun ? await shownDifference(warehouse, sides, difference, tally) : undefined,
    newRows: company && newRowsOf(feed.target, after, before, resultOf(sides, difference), liveAsAfter(sides)),
    statements: differenceSql(sides, difference, tally),
  };
}
