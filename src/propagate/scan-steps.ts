import * as z from 'zod';
import { getChange, publicChange } from '../ledger/changes.ts';
import type { Context } from '../model/context.ts';
import { causeOf } from '../model/errors.ts';
import type { Change } from '../model/records.ts';
import { lookForChanges } from './scan/baseline.ts';
import { scanTable } from './scan-table.ts';

/** So that the state stays small. The next scan takes the rest. */
const TABLES_PER_SCAN = 200;

export const ScanState = z.object({
  execution: z.string(),
  /** How many tables are watched, and how many of them are seen for the first time. */
  watched: z.number().default(0),
  baselined: z.number().default(0),
  /** The changed tables that are still to be dealt with. The first is the current one. */
  due: z.array(z.string()).default([]),
  /** The ids of the changes found so far, and of the current table's. */
  changes: z.array(z.string()).default([]),
  fresh: z.array(z.string()).default([]),
  warnings: z.array(z.string()).default([]),
  /** What went wrong for the current table, and for all so far. */
  failure: z.object({ Error: z.string(), Cause: z.string().default('') }).optional(),
  error: z.string().optional(),
  next: z.enum(['apply', 'fail', 'end']).optional(),
});

export type ScanState = z.infer<typeof ScanState>;

function routed(state: ScanState): ScanState {
  return { ...state, next: state.due.length > 0 ? 'apply' : state.error ? 'fail' : 'end' };
}

export function unmatchedWarning(pattern: string): string {
  return `watch: ${pattern} names no table.`;
}

export async function findChanges(state: ScanState, context: Context): Promise<ScanState> {
  const { watched, baselined, changed, unmatched } = await lookForChanges(context);
  const counts = { watched: watched.length, baselined: baselined.length };
  return routed({
    ...state,
    ...counts,
    due: changed.slice(0, TABLES_PER_SCAN),
    warnings: unmatched.map(unmatchedWarning),
  });
}

export async function applyChange(state: ScanState, context: Context): Promise<ScanState> {
  const changes = await scanTable(context, state.due[0] ?? '');
  return { ...state, fresh: changes.map(({ id }) => id) };
}

/** One table's failure does not keep the others waiting. Its baseline stays, so the next scan tries it again. */
export async function notifyChange(state: ScanState, context: Context): Promise<ScanState> {
  const [table = '', ...due] = state.due;
  const link = context.executionLink?.(state.execution);
  const warnings = [...state.warnings];
  for (const id of state.fresh) {
    const change: Change = publicChange(await getChange(context.warehouse, id));
    if (change.status === 'rejected') continue;
    warnings.push(
      ...(await context.notifier.send({ event: change.status === 'pending' ? 'held' : 'drift', table, change, link })),
    );
  }
  // A load that holds the lease is no failure: the table is found again by the next scan.
  const failure =
    state.failure && state.failure.Error !== 'LeaseBusy' ? `${table}: ${causeOf(state.failure)}` : undefined;
  if (state.failure && !failure) warnings.push(`${table} is busy, and is left to the next scan.`);
  const error = [state.error, failure].filter(Boolean).join('\n').slice(0, 4000) || undefined;
  const changes = [...state.changes, ...state.fresh];
  return routed({ ...state, due, changes, fresh: [], failure: undefined, error, warnings: warnings.slice(0, 50) });
}
