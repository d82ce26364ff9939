import { getChange, publicChange, type StoredChange, transition } from '../ledger/changes.ts';
import { type Decision, decisionSql } from '../ledger/decisions.ts';
import { withLease } from '../ledger/lease.ts';
import type { Context, Session } from '../model/context.ts';

const DONE = { approve: 'approved', reject: 'declined', rollback: 'rolled back' } satisfies Partial<
  Record<Decision['action'], string>
>;

/** Tells the team of a decision that has been recorded. */
export async function tell(
  { notifier }: Context,
  action: keyof typeof DONE,
  change: StoredChange,
  by: string,
  more = '',
): Promise<StoredChange> {
  const message = `${by} ${DONE[action]} ${change.id}${more}.`;
  await notifier.send({ event: 'decision', table: change.table, change: publicChange(change), message });
  return change;
}

/** Records who decided on a change, and tells the team. Returns the change with their name. */
export async function announce(
  session: Session,
  action: keyof typeof DONE,
  id: string,
  more = '',
): Promise<StoredChange> {
  const { warehouse } = session;
  const { table } = await getChange(warehouse, id);
  const by = await session.user();
  const decided = await withLease(session, table, async (lease) => {
    const change = await getChange(warehouse, id);
    const decision = decisionSql(warehouse.dialect, {
      at: session.now().toISOString(),
      by,
      action,
      table,
      subject: id,
    });
    return transition(warehouse, lease, [change.status], { ...change, decidedBy: by }, [decision]);
  });
  return tell(session, action, decided, by, more);
}
