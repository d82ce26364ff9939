import { getChange, saveChange } from '../ledger/changes.ts';
import { type Decision, decisionSql } from '../ledger/decisions.ts';
import type { Session } from '../model/context.ts';
import type { Change } from '../model/records.ts';

const DONE = { approve: 'approved', reject: 'declined', rollback: 'rolled back' } satisfies Partial<
  Record<Decision['action'], string>
>;

/** Records who decided on a change, and tells the team. Returns the change with their name. */
export async function announce(
  session: Session,
  action: keyof typeof DONE,
  change: Change,
  more = '',
): Promise<Change> {
  const { warehouse, notifier } = session;
  const { id, table } = change;
  const by = await session.user();
  if (change.decidedBy !== by) await saveChange(warehouse, { ...(await getChange(warehouse, id)), decidedBy: by });
  await warehouse.query(
    decisionSql(warehouse.dialect, { at: session.now().toISOString(), by, action, table, subject: id }),
  );
  const decided = { ...change, decidedBy: by };
  await notifier.send({ event: 'decision', table, change: decided, message: `${by} ${DONE[action]} ${id}${more}.` });
  return decided;
}
