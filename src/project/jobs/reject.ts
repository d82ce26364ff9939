import { type StoredChange, skipWaitingSql, transition } from '../../ledger/changes.ts';
import { abandoned, allowStatements, refuseUnfinished } from '../../load/abandon.ts';
import { UsageError } from '../../model/errors.ts';
import { changeStatus } from '../../wording/records.ts';
import { announce, changeOf, decidedSql } from './decision.ts';
import type { Next, Run } from './run.ts';

/**
 * Refuses a change. The files that wait for it are skipped, and kept, so that `retry` can ask again. With `abandon`, one
 * whose DDL has begun is stopped where it stands.
 */
export async function reject(run: Run<'reject'>): Promise<Next<'reject'>> {
  const { context } = run;
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { changeId, by, because, abandon, begun } = run.job;
  const { change: stored, lease } = await changeOf(run);
  if (abandon) await allowStatements(context, stored);
  const more = abandon ? ', and abandoned it partly applied' : '';
  if (begun && stored.status === 'rejected') return announce(run, stored, more);
  refuseUnfinished(stored, abandon);
  const at = await run.begin();
  // Its step has finished it around the objects that were stopped, which are left for review.
  if (abandon && stored.status === 'applied') {
    const decided = { ...stored, decidedBy: by, decidedBecause: because };
    return announce(run, await transition(warehouse, lease, ['applied'], decided, [decidedSql(run, stored, at)]), more);
  }
  const change = stored.unfinished ? await abandoned(context, stored) : stored;
  if (change.status !== 'pending' && change.status !== 'failed')
    throw new UsageError(`${changeId} is ${changeStatus(change)}, so it cannot be declined.`);
  const decided: StoredChange = {
    ...change,
    status: 'rejected',
    decidedAt: at,
    decidedBy: by,
    decidedBecause: because,
  };
  const statements = [skipWaitingSql(dialect, changeId), decidedSql(run, change, at)];
  return announce(run, await transition(warehouse, lease, ['pending', 'failed'], decided, statements), more);
}
