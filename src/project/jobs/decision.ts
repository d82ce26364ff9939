// What approving, declining and rolling back have in common.

import { getChange, publicChange, type StoredChange } from '../../ledger/changes.ts';
import { decisionSql } from '../../ledger/decisions.ts';
import type { Lease } from '../../ledger/lease.ts';
import { Stale, UsageError } from '../../model/errors.ts';
import { reasonGiven } from '../../wording/records.ts';
import { fingerprintNow, markOf } from './fingerprint.ts';
import type { Run } from './run.ts';

const DONE = { approve: 'approved', reject: 'declined', rollback: 'rolled back' };

export type Deciding = Run<keyof typeof DONE>;

/** The change, read under the lease. Until the job has begun, it must be as the person saw it. */
export async function changeOf({ context, job, lease }: Deciding): Promise<{ change: StoredChange; lease: Lease }> {
  const held = await lease();
  const change = await getChange(context.warehouse, job.changeId);
  if (change.table !== held.target)
    throw new UsageError(`${change.id} is a change to ${change.table}, not ${held.target}.`);
  if (!job.fingerprint || job.begun) return { change, lease: held };
  const now = await fingerprintNow(context, change);
  // A message shows the stored plan, which the files that have loaded since do not alter.
  if (markOf(job.kind, job.press ? { ...now, log: undefined } : now) !== job.fingerprint) {
    throw new Stale(
      `The plan for ${change.id} is not the one that you saw: its files, its table, a view or the deployed settings differ.`,
    );
  }
  return { change, lease: held };
}

/** The row in `DECISIONS`, which goes into the commit that ends the decision. */
export function decidedSql({ context, job }: Deciding, { id, table }: StoredChange, at: string): string {
  return decisionSql(context.warehouse.dialect, {
    at,
    by: job.by,
    because: job.because,
    action: job.kind,
    table,
    subject: id,
  });
}

/** Tells the team, and ends the job. */
export async function announce({ context, job }: Deciding, change: StoredChange, more = ''): Promise<{ result: null }> {
  const message = `${job.by} ${DONE[job.kind]} ${change.id}${more}.${reasonGiven(job)}`;
  await context.notifier.send({ event: 'decision', table: change.table, change: publicChange(change), message });
  return { result: null };
}
