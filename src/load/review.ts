// A person's decisions on a change of any origin. Each is a job for the table's worker, which the command only watches.

import { getChange, owedOn, publicChange, type StoredChange } from '../ledger/changes.ts';
import { listLoads } from '../ledger/loads.ts';
import { deciderOf, type Session } from '../model/context.ts';
import { DriftlineError } from '../model/errors.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Approval, Change, Load } from '../model/records.ts';
import type { Replay } from '../model/replay.ts';
import { PROJECT_LANE } from '../queue/entries.ts';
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

/** A change, and the loads that name it, oldest first. */
export interface Seen {
  change: StoredChange;
  loads: Load[];
}

export function readChanges(warehouse: Warehouse, ids: string[]): Promise<Seen[]> {
  const read = async (changeId: string): Promise<Seen> => ({
    change: await getChange(warehouse, changeId),
    loads: (await listLoads(warehouse, { changeId })).reverse(),
  });
  return Promise.all(ids.map(read));
}

/** From the ledger, or for a person who cannot sign in to it, from a worker. */
export async function lookUp(session: Session, id: string, ...more: string[]): Promise<[Seen, ...Seen[]]> {
  const changeIds = [...new Set([id, ...more])];
  const [first, ...rest] = session.hasNoSignIn
    ? ((await runJob(session, PROJECT_LANE, { kind: 'show', changeIds })) as Seen[])
    : await readChanges(session.warehouse, changeIds);
  if (!first) throw new DriftlineError(`${id} could not be looked up.`);
  return [first, ...rest];
}

/** Applies a change, and runs the files or the replay that wait for it. */
export async function approveChange(
  session: Session,
  approval: Approval,
  { fingerprint, ...watcher }: Options = {},
): Promise<Decided> {
  const { changeId } = approval;
  const [{ change }] = await lookUp(session, changeId);
  const { table } = change;
  requireRepairs(change, approval);
  const loads: Load[] = [];
  const replays: Replay[] = [];
  const job = { kind: 'approve', changeId, approval, fingerprint, ...(await deciderOf(session)) } as const;
  await runJob(session, table, job, {
    ...watcher,
    onLoad: (load) => loads.push(load) && watcher.onLoad?.(load),
    onReplay: (replay) => replays.push(replay) && watcher.onReplay?.(replay),
  });
  const seen = await lookUp(session, changeId, ...[...loads, ...replays].flatMap((one) => one.changeId ?? []));
  return { changes: seen.map((one) => publicChange(one.change)), loads, replay: replays[0] };
}

/** Declines a change. With `abandon`, one whose DDL has begun is stopped where it stands. */
export async function rejectChange(
  session: Session,
  changeId: string,
  { abandon: mayAbandon, fingerprint, ...watcher }: Options & { abandon?: boolean } = {},
): Promise<Decided> {
  const [{ change: found }] = await lookUp(session, changeId);
  refuseUnfinished(found, mayAbandon);
  const abandon = mayAbandon && (found.unfinished || owedOn(found) === 'apply');
  // The job would otherwise wait behind the very statement that it is to stop.
  if (abandon) await stopStatements(session, found);
  const job = { kind: 'reject', changeId, abandon, fingerprint, ...(await deciderOf(session)) } as const;
  await runJob(session, found.table, job, watcher);
  const [{ change, loads }] = await lookUp(session, changeId);
  return { changes: [publicChange(change)], loads };
}

/** Undoes an applied change, or finishes undoing it. `force` goes ahead although some part cannot be undone. */
export async function rollBackChange(
  session: Session,
  changeId: string,
  { force, fingerprint, ...watcher }: Options & { force?: boolean } = {},
): Promise<StoredChange> {
  const { table } = (await lookUp(session, changeId))[0].change;
  await requireDeployedSettings(session);
  await runJob(
    session,
    table,
    { kind: 'rollback', changeId, force, fingerprint, ...(await deciderOf(session)) },
    watcher,
  );
  return (await lookUp(session, changeId))[0].change;
}
