import { among } from '../../../ledger/rows.ts';
import { quote } from '../../../model/object-names.ts';
import type { CompareInputs } from '../../inputs.ts';
import { historyPlan } from './history.ts';
import { isFromNewerFile } from './late.ts';
import { mergePlan } from './merge.ts';
import { type Clearing, type Movement, type RowPlan, remaining } from './plan.ts';

function adding(rows: string, clears: Clearing[]): RowPlan {
  return { clears, rows, inserts: [{ when: 'TRUE', more: [] }], outcome: "'inserted'" };
}

/** Swaps the slices that the file has rows for, except those that a newer file has written. */
function slicePlan(inputs: CompareInputs, { outflow, slices }: Movement, table: string): RowPlan {
  const list = slices.map(quote).join(', ');
  const same = (alias: string): string =>
    slices.map((name) => `(${alias}.${quote(name)} IS NOT DISTINCT FROM D.${quote(name)})`).join(' AND ');
  const rows = inputs.history.newer
    ? `SELECT S.* FROM (${outflow.select}) AS S
LEFT JOIN (SELECT DISTINCT ${list}, TRUE AS "_HIT" FROM ${table} AS T WHERE ${isFromNewerFile(inputs)}) AS D ON ${same('S')} WHERE D."_HIT" IS NULL`
    : outflow.select;
  return adding(rows, [{ rows: `SELECT DISTINCT ${list} FROM (${rows}) AS O`, on: same('T') }]);
}

/** The rows of the version that this file replaces. */
function overwritten({ warehouse, feed, files }: CompareInputs): Clearing[] {
  return feed.onOverwrite === 'replace'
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

/** What the feed's mode does to `table`, which is the target or a relation that stands for it. */
export function planRows(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const {
    outflow: { select },
    replaces = [],
  } = movement;
  switch (inputs.feed.mode) {
    case 'append':
      return adding(
        select,
        replaces.length > 0
          ? [{ on: `T.${among(inputs.warehouse.dialect, '_LOAD_ID', replaces)}` }]
          : overwritten(inputs),
      );
    case 'replace':
      return movement.slices.length > 0 ? slicePlan(inputs, movement, table) : adding(select, [{ on: 'TRUE' }]);
    case 'history':
      return historyPlan(inputs, movement, table);
    case 'merge': {
      const clears = overwritten(inputs);
      const plan = mergePlan(inputs, movement, remaining({ clears }, table));
      return { ...plan, clears: [...clears, ...plan.clears] };
    }
  }
}
