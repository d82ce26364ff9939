import { getChange, publicChange, type StoredChange, saveChange, saveChangeSql } from '../ledger/changes.ts';
import { commitNow, fenceSql, withLease } from '../ledger/lease.ts';
import { listLoads, waitingArrivals } from '../ledger/loads.ts';
import { matching, updateSql } from '../ledger/rows.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import type { Approval, Change, Load } from '../model/records.ts';
import { counted } from '../model/text.ts';
import { approveDownstream } from '../propagate/index.ts';
import { approvalEntries } from './approval.ts';
import { announce } from './decisions.ts';
import type { Watcher } from './requests.ts';
import { newRequest, runEntries } from './requests.ts';

/** What a decision came to. */
export interface Decided {
  changes: Change[];
  loads: Load[];
}

/**
 * Approves a change, and queues the files that wait for it, oldest first. Each is compared with the live table, so one
 * that now needs something that the plan did not show is held again, under a new change.
 */
export async function approveChange(session: Session, approval: Approval, watcher: Watcher = {}): Promise<Decided> {
  const { warehouse } = session;
  const { changeId } = approval;
  const { table, feed, status } = await getChange(warehouse, changeId);
  const by = await session.user();
  const waits = (await waitingArrivals(warehouse, changeId)).length > 0;
  const loads: Load[] = [];
  if ((feed === undefined && status === 'pending') || (status === 'applied' && approval.ddl && !waits)) {
    await saveChange(warehouse, { ...(await approveDownstream(session, approval)), decidedBy: by });
  } else {
    if (!waits) throw new UsageError(`${changeId} is ${status.replace('_', ' ')}, and no file waits for it.`);
    // Listed afresh each time, since files can join the change while it is being approved.
    for (let more = true; more; ) {
      const entries = await withLease(session, table, () =>
        approvalEntries(session, approval, { by, replyTo: newRequest() }),
      );
      const tried = new Set(loads.map(({ id }) => id));
      const untried = entries.filter(({ value }) => !tried.has(value.files[0].id));
      loads.push(...(await runEntries(session, table, untried, watcher)));
      const left = await waitingArrivals(warehouse, changeId);
      more = loads.length > tried.size && left.some(({ id }) => !loads.some((load) => load.id === id));
    }
  }
  const ids = new Set([changeId, ...loads.flatMap((load) => load.changeId ?? [])]);
  const changes = (await Promise.all([...ids].map((id) => getChange(warehouse, id)))).map(publicChange);
  const loaded = loads.filter((load) => load.status === 'loaded').length;
  const files = loaded > 0 ? `, and ${counted(loaded, 'file')} loaded` : '';
  if (changes[0]?.status === 'applied') await announce(session, table, `approved ${changeId}${files}.`, changes[0]);
  return { changes, loads };
}

/** Refuses a change. The files that wait for it are skipped, and kept, so that `retry` can ask again. */
export async function rejectChange(session: Session, changeId: string): Promise<Decided> {
  const { warehouse, now } = session;
  const { dialect } = warehouse;
  const { table } = await getChange(warehouse, changeId);
  const decidedBy = await session.user();
  const rejected = await withLease(session, table, async (lease) => {
    const change = await getChange(warehouse, changeId);
    if (change.unfinished)
      throw new UsageError(`${changeId} is partly applied. Finish it with: driftline approve ${changeId}`);
    if (change.status !== 'pending' && change.status !== 'failed') {
      throw new UsageError(`${changeId} is ${change.status.replace('_', ' ')}, so it cannot be rejected.`);
    }
    const decided: StoredChange = { ...change, status: 'rejected', decidedAt: now().toISOString(), decidedBy };
    const skipped = { STATUS: 'skipped', REASON: `Its change, ${changeId}, was rejected.`, ERROR: undefined };
    const theirs = `${matching(dialect, 'LOADS', { CHANGE_ID: changeId })} AND "STATUS" IN ('held', 'failed')`;
    await commitNow(warehouse, {
      statements: [updateSql(dialect, 'LOADS', skipped, theirs), saveChangeSql(dialect, decided)],
      fence: fenceSql(dialect, lease),
    });
    return publicChange(decided);
  });
  await announce(session, table, `rejected ${changeId}.`, rejected);
  return { changes: [rejected], loads: (await listLoads(warehouse, { changeId })).reverse() };
}
