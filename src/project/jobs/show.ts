import { openLedger } from '../../ledger/open.ts';
import { readChanges } from '../../load/review.ts';
import type { Next, Run } from './run.ts';

/** Reads changes for an approver who has no sign-in to Snowflake. */
export async function show({ context, job }: Run<'show'>): Promise<Next<'show'>> {
  await openLedger(context.warehouse);
  return { result: await readChanges(context.warehouse, job.changeIds) };
}
