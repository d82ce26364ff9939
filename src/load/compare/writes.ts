// What a file that has been judged writes, and what the table's memory then says.

import { forgetReplacedSql } from '../../ledger/replaced.ts';
import { headOfLog } from '../../ledger/standing.ts';
import type { TypedName } from '../../model/columns.ts';
import { type Hold, question } from '../../model/hold.ts';
import type { RowCounts } from '../../model/records.ts';
import { replacesAll, strategyOf } from '../../model/strategy.ts';
import { counted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import type { Movement } from '../commit/modes/plan.ts';
import { markStatement } from '../commit/replaced.ts';
import { rowStatements } from '../commit/rows.ts';
import type { CompareInputs } from '../inputs.ts';
import { type PlannedEdit, retypes } from './table-edit.ts';

export interface Writes {
  /** The DML that moves the rows, once the table is edited. */
  statements: string[];
  /** `REPLACED` gets all that they replace. */
  stepsBack?: boolean;
  /** The columns in which each row that they write has the file's own value. */
  written?: string[];
  /** The file is late, so they only mark its keys, and a job commits its rows. */
  placed?: boolean;
}

/** `isMasked` says that Driftline's role cannot read some of the values that it would have to keep. */
export function writesOf(
  inputs: CompareInputs,
  movement: Movement,
  { edit }: PlannedEdit,
  counts: RowCounts | undefined,
  isMasked: boolean,
): Writes {
  const { warehouse, feed, table, managed, history, late, replayed } = inputs;
  const { outflow, untouched, partial } = movement;
  const kept = [...untouched, ...partial, ...(movement.gaps?.columns ?? []).map(({ name }) => name)];
  const written = outflow.columns.map(({ name }) => name).filter((name) => !kept.includes(name));
  const strategy = strategyOf(feed);
  const hasUnits = strategy.unitColumns.length > 0;
  const stepsBack = managed && strategy.stepsBack && !isMasked && late !== 'blind';
  if (replayed?.role === 'unloaded') return { statements: [markStatement(inputs, movement, true)] };
  // A snapshot speaks for every key.
  if (late === 'placed')
    return {
      statements: feed.snapshot ? [] : [markStatement(inputs, movement, false)],
      stepsBack,
      written,
      placed: true,
    };
  const replaces = !counts || counts.rowsUpdated + counts.rowsDeleted > 0 || strategy.overwrites;
  // In a work table it also tells which units a late file has touched.
  const keeps = replaces && (replayed?.role === 'late' || (stepsBack && replayed?.role !== 'columns'));
  const afresh = hasUnits && (!table || history.emptied) ? forgetReplacedSql(warehouse.dialect, feed.target) : [];
  return {
    statements: [...afresh, ...rowStatements(inputs, movement, keeps ? edit.after : undefined)],
    stepsBack,
    written,
  };
}

/** Whether the values that earlier loads replaced would no longer be read rightly, or in their order. */
export function outdatesReplaced({ late }: CompareInputs, { edit }: PlannedEdit, plans: ColumnPlan[]): boolean {
  const hadValues = (name: string): boolean =>
    plans.find((plan) => plan.name === name)?.settles?.profile.tallies.some(({ form }) => form !== 'null') ?? true;
  const reads = retypes(edit).some(
    ({ name, from, type }) => from.kind === 'text' && type.kind !== 'text' && hadValues(name),
  );
  return reads || late === 'blind';
}

export interface Respelling {
  /** The columns that become text and must be read again from the kept files, with their old types. */
  respells?: TypedName[];
  actions: string[];
  holds?: Hold[];
}

export async function respellings(
  { warehouse, feed, managed, replayed }: CompareInputs,
  { edit }: PlannedEdit,
): Promise<Respelling> {
  const texts = retypes(edit).filter(({ from, type }) => type.kind === 'text' && from.kind !== 'text');
  if (texts.length === 0 || replacesAll(feed)) return { actions: [] };
  const respells = texts.map(({ name, from }) => ({ name, type: from }));
  if (replayed) return { respells, actions: [] };
  const { loads, kept: copies } = await headOfLog(warehouse, feed.target);
  const kept = managed ? copies : 0;
  const columns = texts.map(({ name }) => name).join(', ');
  const whose = managed ? `${counted(loads - kept, 'file')} that Driftline has no copy of` : 'the rows that are there';
  const read = `Read ${columns} again from ${counted(kept, 'kept file')}, so that it keeps the sender's spelling. No other column changes.`;
  const cast = `For ${whose}, write ${columns} in Driftline's spelling: 2.10 becomes 2.1, and a date YYYY-MM-DD. Such a key may no longer match.`;
  return {
    // So that a file which is pruned after the plan was shown is not passed over unasked.
    holds:
      managed && loads > kept
        ? [question('not-respelled', 'pruned', `the old spelling of ${columns} is lost for ${whose}`)]
        : [],
    respells: managed && loads > 0 ? respells : undefined,
    actions: [...(kept > 0 ? [read] : []), ...(loads > kept || !managed ? [cast] : [])],
  };
}
