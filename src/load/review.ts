// A person's decisions on a change of any origin. Each is a job for the table's worker, which the command only watches.

import { getChange, owedOn, publicChange, type StoredChange } from '../ledger/changes.ts';
import { listLoads } from '../ledger/loads.ts';
import type { Session } from '../model/context.ts';
import type { Approval, Change, Load } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import { refuseUnfinished, stopStatements } from './abandon.ts';
import { requireRepairs } from './approval.ts';
import { requireDeployedSettings, runJob, type Watcher } from './requests.ts';

/** What a decision came to. */
export interface Decided {
  changes: Change[];
  loads: Load[];
  /** The replay that the change was holding. */
  replay?: Replay;
}

/** With a `fingerprint`, the decision is refused unless its plan is still that one. */
type Options = Watcher & { fingerprint?: string };

/** Applies a change, and runs the files or the replay that wait for it. */
export async function approveChange(
  session: Session,
  approval: Approval,
  { fingerprint, ...watcher }: Options = {},
): Promise<Decided> {
  const { warehouse } = session;
  const { changeId } = approval;
  const change = await getChange(warehouse, changeId);
  const { table } = change;
  requireRepairs(change, approval);
  const loads: Load[] = [];
  const replays: Replay[] = [];
  const job = { kind: 'approve', changeId, approval, fingerprint, by: await session.user() } as const;
  await runJob(session, table, job, {
    ...watcher,
    onLoad: (load) => loads.push(load) && watcher.onLoad?.(load),
    onReplay: (replay) => replays.push(replay) && watcher.onReplay?.(replay),
  });
  const ids = new Set([changeId, ...[...loads, ...replays].flatMap((one) => one.changeId ?? [])]);
  const changes = await Promise.all([...ids].map((id) => getChange(warehouse, id)));
  return { changes: changes.map(publicChange), loads, replay: replays[0] };
}

/** Declines a change. With `abandon`, one whose DDL has begun is stopped where it stands. */
export async function rejectChange(
  session: Session,
  changeId: string,
  { abandon: mayAbandon, fingerprint, ...watcher }: Options & { abandon?: boolean } = {},
): Promise<Decided> {
  const { warehouse } = session;
  const found = await getChange(warehouse, changeId);
  refuseUnfinished(found, mayAbandon);
  const abandon = mayAbandon && (found.unfinished || owedOn(found) === 'apply');
  // The job would otherwise wait behind the very statement that it is to stop.
  if (abandon) await stopStatements(session, found);
  const job = { kind: 'reject', changeId, abandon, fingerprint, by: await session.user() } as const;
  await runJob(session, found.table, job, watcher);
  return {
    changes: [publicChange(await getChange(warehouse, changeId))],
    loads: (await listLoads(warehouse, { changeId })).reverse(),
  };
}

/** Undoes an applied change, or finishes undoing it. `force` goes ahead although some part cannot be undone. */
export async function rollBackChange(
  session: Session,
  changeId: string,
  { force, fingerprint, ...watcher }: Options & { force?: boolean } = {},
): Promise<StoredChange> {
  const { table } = await getChange(session.warehouse, changeId);
  await requireDeployedSettings(session);
  await runJob(session, table, { kind: 'rollback', changeId, force, fingerprint, by: await session.user() }, watcher);
  return getChange(session.warehouse, changeId);
}
