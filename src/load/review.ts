import { getChange, publicChange, type StoredChange, transition } from '../ledger/changes.ts';
import { type Lease, withLease } from '../ledger/lease.ts';
import { listLoads, waitingArrivals } from '../ledger/loads.ts';
import { matching, updateSql } from '../ledger/rows.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { holdKey } from '../model/hold.ts';
import type { Approval, Change, Load } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import { counted } from '../model/text.ts';
import { approveDownstream } from '../propagate/index.ts';
import { changeStatus } from '../wording/records.ts';
import { ABANDON_SECONDS, abandoned, whileStopped } from './abandon.ts';
import { finishChange } from './alter.ts';
import { approvalEntries } from './approval.ts';
import { announce } from './decisions.ts';
import { runReplay } from './replay/run.ts';
import type { Watcher } from './requests.ts';
import { newRequest, runEntries } from './requests.ts';

/** What a decision came to. */
export interface Decided {
  changes: Change[];
  loads: Load[];
  /** The replay that the change was holding. */
  replay?: Replay;
}

/**
 * Approves a change, and queues the files that wait for it, oldest first. Each is compared with the live table, so one
 * that now needs something that the plan did not show is held again, under a new change.
 */
export async function approveChange(session: Session, approval: Approval, watcher: Watcher = {}): Promise<Decided> {
  const { warehouse } = session;
  const { changeId } = approval;
  const stored = await getChange(warehouse, changeId);
  const { table, feed, status } = stored;
  const by = await session.user();
  const waits = (await waitingArrivals(warehouse, changeId)).length > 0;
  const loads: Load[] = [];
  let replay: Replay | undefined;
  if (stored.replay && status === 'pending') {
    const approved = { ...stored, edit: { ...stored.edit, approval } };
    await withLease(session, table, (lease) => transition(warehouse, lease, ['pending'], approved));
    const accepted = [...(stored.replay.accepted ?? []), ...stored.holds.map(holdKey)];
    replay = await runReplay(session, { ...stored.replay, approved: changeId, accepted }, watcher);
    watcher.onReplay?.(replay);
  } else if ((feed === undefined && status === 'pending') || (status === 'applied' && approval.ddl && !waits)) {
    await withLease(session, table, async (lease) =>
      approveDownstream(session, lease, await getChange(warehouse, changeId), approval),
    );
  } else if (status === 'applied' && stored.unfinished && !waits) {
    await withLease(session, table, async (lease) =>
      finishChange(session, lease, await getChange(warehouse, changeId)),
    );
  } else {
    if (!waits) throw new UsageError(`${changeId} is ${changeStatus(stored)}, and no file waits for it.`);
    // Listed afresh each time, since files can join the change while it is being approved.
    for (let more = true; more; ) {
      const entries = await withLease(session, table, (lease) =>
        approvalEntries(session, approval, { by, lease, replyTo: newRequest() }),
      );
      const tried = new Set(loads.map(({ id }) => id));
      const untried = entries.filter(({ value }) => !tried.has(value.files[0].id));
      loads.push(...(await runEntries(session, table, untried, watcher)));
      const left = await waitingArrivals(warehouse, changeId);
      more = loads.length > tried.size && left.some(({ id }) => !loads.some((load) => load.id === id));
    }
  }
  const ids = new Set([changeId, ...[...loads, ...(replay ? [replay] : [])].flatMap((load) => load.changeId ?? [])]);
  const changes = (await Promise.all([...ids].map((id) => getChange(warehouse, id)))).map(publicChange);
  const loaded = loads.filter((load) => load.status === 'loaded').length;
  const files = loaded > 0 ? `, and ${counted(loaded, 'file')} loaded` : '';
  if (changes[0]?.status === 'applied') changes[0] = publicChange(await announce(session, 'approve', changeId, files));
  return { changes, loads, replay };
}

/**
 * Refuses a change. The files that wait for it are skipped, and kept, so that `retry` can ask again.
 * With `abandon`, one whose DDL has begun is stopped where it stands.
 */
export async function rejectChange(session: Session, changeId: string, { abandon = false } = {}): Promise<Decided> {
  const { warehouse, now } = session;
  const { dialect } = warehouse;
  const found = await getChange(warehouse, changeId);
  const { table } = found;
  const refuseUnfinished = ({ unfinished }: StoredChange): void => {
    if (!unfinished || abandon) return;
    throw new UsageError(
      `${changeId} is partly applied. Finish it with: driftline approve ${changeId}\nOr stop it as it is with: driftline reject ${changeId} --abandon`,
    );
  };
  refuseUnfinished(found);
  const decidedBy = await session.user();
  const reject = async (lease: Lease): Promise<StoredChange> => {
    const stored = await getChange(warehouse, changeId);
    refuseUnfinished(stored);
    // Its step has finished it around the objects that were stopped, which are left for review.
    if (found.unfinished && stored.status === 'applied') return stored;
    const change = stored.unfinished ? await abandoned(session, stored) : stored;
    if (change.status !== 'pending' && change.status !== 'failed') {
      throw new UsageError(`${changeId} is ${changeStatus(change)}, so it cannot be declined.`);
    }
    const decided: StoredChange = { ...change, status: 'rejected', decidedAt: now().toISOString(), decidedBy };
    const skipped = { STATUS: 'skipped', REASON: `Its change, ${changeId}, was declined.`, ERROR: undefined };
    const theirs = `${matching(dialect, 'LOADS', { CHANGE_ID: changeId })} AND "STATUS" IN ('held', 'failed')`;
    return transition(warehouse, lease, ['pending', 'failed'], decided, [updateSql(dialect, 'LOADS', skipped, theirs)]);
  };
  await (found.unfinished
    ? whileStopped(session, found, () => withLease(session, table, reject, ABANDON_SECONDS))
    : withLease(session, table, reject));
  const more = found.unfinished ? ', and abandoned it partly applied' : '';
  return {
    changes: [publicChange(await announce(session, 'reject', changeId, more))],
    loads: (await listLoads(warehouse, { changeId })).reverse(),
  };
}
