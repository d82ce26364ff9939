import { getChange, publicChange, type StoredChange } from '../ledger/changes.ts';
import { withLease } from '../ledger/lease.ts';
import { announce, tell } from '../load/decisions.ts';
import { runReplay } from '../load/replay/run.ts';
import type { Watcher } from '../load/requests.ts';
import { approveChange, type Decided } from '../load/review.ts';
import type { Session } from '../model/context.ts';
import type { Approval } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import { approveDeclared } from './apply/index.ts';
import { rollBack } from './rollback/index.ts';

// A person's decisions on any change, whether a load, a scan or `apply` made it.

export async function approveAny(session: Session, approval: Approval, watcher?: Watcher): Promise<Decided> {
  const { id, table, declared, status } = await getChange(session.warehouse, approval.changeId);
  if (!declared || status === 'applied') return approveChange(session, approval, watcher);
  const by = await session.user();
  await withLease(session, table, async (lease) =>
    approveDeclared(session, lease, await getChange(session.warehouse, id), approval, by),
  );
  return { changes: [publicChange(await announce(session, 'approve', id))], loads: [] };
}

export async function rollBackAny(
  session: Session,
  id: string,
  { force, ...watcher }: Watcher & { force?: boolean } = {},
): Promise<StoredChange> {
  const { table } = await getChange(session.warehouse, id);
  const by = await session.user();
  for (let replayed: Replay | undefined; ; ) {
    const next = await withLease(session, table, (lease) => rollBack(session, lease, id, { by, force, replayed }));
    if ('ended' in next) return tell(session, 'rollback', next.ended, by);
    replayed = await runReplay(session, next.replay, watcher);
    if (!next.replay.dryRun) watcher.onReplay?.(replayed);
  }
}
