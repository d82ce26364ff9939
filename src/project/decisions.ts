import { getChange, publicChange, type StoredChange } from '../ledger/changes.ts';
import { announce } from '../load/decisions.ts';
import { partRenames } from '../load/part-rename.ts';
import type { Watcher } from '../load/requests.ts';
import { approveChange, type Decided } from '../load/review.ts';
import type { Session } from '../model/context.ts';
import type { Plan } from '../model/plan.ts';
import type { Approval } from '../model/records.ts';
import { planRollback, rollBack } from '../propagate/index.ts';
import { approveDeclared } from './apply/index.ts';
import { needsRestoring, planRestoring, restore } from './apply/rollback.ts';

// A person's decisions on any change, whether a load, a scan or `apply` made it.

export async function approveAny(session: Session, approval: Approval, watcher?: Watcher): Promise<Decided> {
  const { declared, status } = await getChange(session.warehouse, approval.changeId);
  if (!declared || status === 'applied') return approveChange(session, approval, watcher);
  return {
    changes: [
      await announce(session, 'approve', publicChange(await approveDeclared(session, approval, await session.user()))),
    ],
    loads: [],
  };
}

export async function planAnyRollback(session: Session, change: StoredChange): Promise<Plan> {
  return needsRestoring(change) ? (await planRestoring(session, change)).plan : planRollback(session, change);
}

export async function rollBackAny(
  session: Session,
  id: string,
  options: Watcher & { force?: boolean } = {},
): Promise<StoredChange> {
  const change = await getChange(session.warehouse, id);
  const parted = await partRenames(session, change, options);
  if (parted) options.onReplay?.(parted);
  const undone = await (needsRestoring(change) ? restore : rollBack)(session, id, options);
  const { decidedBy } = await announce(session, 'rollback', publicChange(undone));
  return { ...undone, decidedBy };
}
