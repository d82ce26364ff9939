import { among } from '../../../ledger/rows.ts';
import { type Strategy, strategyOf } from '../../../model/strategy.ts';
import type { CompareInputs } from '../../inputs.ts';
import { succeedingBatch } from './batch-history.ts';
import { mergedBatch } from './batch-merge.ts';
import { slicedBatch } from './batch-slices.ts';
import { timelineBatch } from './batch-timeline.ts';
import { asCompared } from './collation.ts';
import { withErasedUnits } from './erased.ts';
import { carriedInHistory, historyPlan, isTimeline } from './history.ts';
import { carriedInMerge, mergePlan } from './merge.ts';
import {
  type Clearing,
  inScope,
  isBatch,
  listOf,
  type Movement,
  type RowPlan,
  remaining,
  sameSlice,
  withUnits,
} from './plan.ts';

function adding(rows: string, clears: Clearing[]): RowPlan {
  return { clears, rows, inserts: [{ when: 'TRUE', more: [] }], outcome: "'inserted'" };
}

/** Swaps the slices that the file has rows for, except those that a newer file may have written. */
function slicePlan(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { outflow, slices, scope, stated } = movement;
  const list = listOf(slices);
  const same = (alias: string): string => sameSlice(slices, alias, 'D');
  const rows =
    inputs.late === 'blind'
      ? `SELECT S.* FROM (${outflow.select}) AS S
LEFT JOIN (SELECT DISTINCT ${list}, TRUE AS "_HIT" FROM ${inScope(movement, table)} AS T) AS D ON ${same('S')} WHERE D."_HIT" IS NULL`
      : outflow.select;
  const all = inputs.late === 'blind' ? rows : withUnits(withErasedUnits(inputs, slices, rows), slices, stated);
  const cleared = `SELECT DISTINCT ${list} FROM (${all}) AS O`;
  if (!scope) return adding(rows, [{ rows: cleared, on: same('T') }]);
  const own = `SELECT DISTINCT ${listOf(slices, 'T')}, T."_LOAD_ID" FROM ${inScope(movement, table)} AS T JOIN (${cleared}) AS D ON ${same('T')}`;
  return adding(rows, [{ rows: own, on: `${same('T')} AND T."_LOAD_ID" = D."_LOAD_ID"` }]);
}

/** The rows of the version that this file replaces. */
export function overwritten({ warehouse, feed, files }: CompareInputs): Clearing[] {
  return strategyOf(feed).overwrites
    ? [
        {
          on: `T.${among(
            warehouse.dialect,
            '_SOURCE_FILE',
            files.map(({ file }) => file),
          )}`,
        },
      ]
    : [];
}

type Planner = (inputs: CompareInputs, movement: Movement, table: string) => RowPlan;

const PLANNERS: Record<Strategy['commit'], Planner> = {
  add(inputs, { outflow, replaces = [] }) {
    const versions = { on: `T.${among(inputs.warehouse.dialect, '_LOAD_ID', replaces)}` };
    return adding(outflow.select, replaces.length > 0 ? [versions] : overwritten(inputs));
  },
  replace: (_, { outflow, scope }) => adding(outflow.select, [scope ?? { on: 'TRUE' }]),
  slices: slicePlan,
  merge(inputs, movement, table) {
    const clears = overwritten(inputs);
    const plan = mergePlan(inputs, movement, remaining({ clears }, table));
    return { ...plan, clears: [...clears, ...plan.clears] };
  },
  history: historyPlan,
};

/** Each gives what the plans above would, one file after another. No file of a batch has loaded before, or is late. */
const BATCH_PLANNERS: Record<Strategy['commit'], Planner> = {
  add: PLANNERS.add,
  replace: (inputs, movement, table) => slicedBatch(inputs, movement, table, []),
  slices: (inputs, movement, table) => slicedBatch(inputs, movement, table, movement.slices),
  merge: mergedBatch,
  history: (inputs, movement, table) =>
    movement.order && isTimeline(inputs, movement) && !movement.stamps?.includes(movement.order.name)
      ? timelineBatch(inputs, movement, table, movement.order)
      : succeedingBatch(inputs, movement, table),
};

/** The movement with no gaps left in its rows, once it has met `table`. */
export function withCarried(inputs: CompareInputs, movement: Movement, table: string): Movement {
  if (!movement.gaps) return movement;
  const carry = strategyOf(inputs.feed).keepsVersions ? carriedInHistory : carriedInMerge;
  return {
    ...movement,
    marked: carry(inputs, movement, remaining({ clears: overwritten(inputs) }, table)),
    gaps: undefined,
  };
}

/** What the feed's mode does to `table`, which is the target or a relation that stands for it. */
export function planRows(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const compared = asCompared(movement, table);
  const planners = isBatch(inputs) ? BATCH_PLANNERS : PLANNERS;
  return planners[strategyOf(inputs.feed).commit](inputs, withCarried(inputs, movement, compared), compared);
}
