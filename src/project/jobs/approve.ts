import { getChange, type StoredChange, transition } from '../../ledger/changes.ts';
import { listDecisions } from '../../ledger/decisions.ts';
import { withDeliveries } from '../../ledger/groups.ts';
import type { Lease } from '../../ledger/lease.ts';
import { listLoads, waitingArrivals } from '../../ledger/loads.ts';
import { finishChange } from '../../load/alter.ts';
import { approvalEntries, requireRepairs } from '../../load/approval.ts';
import { UsageError } from '../../model/errors.ts';
import { holdKey, proposedIn } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import type { Approval } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { approveDownstream } from '../../propagate/index.ts';
import { changeStatus } from '../../wording/records.ts';
import { approveDeclared } from '../apply/index.ts';
import { announce, changeOf, decidedSql } from './decision.ts';
import type { Next, Run } from './run.ts';

type Approving = Run<'approve'>;

/** Queues the files that wait, oldest first. One that needs something that the plan did not show is held again. */
async function runFiles(run: Approving, lease: Lease, queued = ''): Promise<Next<'approve'>> {
  const { context, job, replyTo } = run;
  const after = await approvalEntries(context, job.approval, { by: job.by, because: job.because, lease, replyTo });
  return { again: { ...job, queued }, after };
}

/** SQL runs under Driftline's role, and could be made to show whatever that can read, the kept files included. */
function refuseOwnSql({ plan, holds }: StoredChange, { ddl = {}, repairs = [] }: Approval): void {
  const isDrafted = (name: string): boolean => plan.objects.some((one) => one.name === name && one.after === ddl[name]);
  const own =
    Object.keys(ddl).find((name) => !isDrafted(name)) ??
    repairs.find(({ sql }) => !proposedIn(holds).some((one) => one.sql === sql))?.column;
  if (own)
    throw new UsageError(
      `Only an operator can give their own SQL for ${own}. An approver can choose what the change offers.`,
    );
}

/** Does what approval means for a change of this origin. It gives nothing if that needs no files and no replay. */
async function start(run: Approving, lease: Lease, given: StoredChange): Promise<Next<'approve'> | undefined> {
  const { context } = run;
  const { warehouse } = context;
  const { approval, by, because, begun: isRepeated } = run.job;
  if (!isRepeated) requireRepairs(given, approval);
  if (!isRepeated && run.job.limited) refuseOwnSql(given, approval);
  const waits = (await waitingArrivals(warehouse, given.id)).length > 0;
  await run.begin();
  if (waits && !(given.origin === 'replay' && given.status === 'pending')) return runFiles(run, lease);
  const isReplayed = given.origin === 'replay' && given.status === 'pending';
  const change = given.unfinished && !isReplayed ? await finishChange(context, lease, given) : given;
  if (change.status === 'applied') {
    if (approval.ddl) await approveDownstream(context, lease, change, approval);
    else if (!given.unfinished && !isRepeated)
      throw new UsageError(`${change.id} is ${changeStatus(change)}, and no file waits for it.`);
    return undefined;
  }
  if (change.origin === 'declared') return void (await approveDeclared(context, lease, change, approval, by));
  if (change.status !== 'pending' || change.origin === 'load')
    throw new UsageError(`${change.id} is ${changeStatus(change)}, and no file waits for it.`);
  if (change.origin === 'scan') return void (await approveDownstream(context, lease, change, approval));
  await transition(warehouse, lease, ['pending'], { ...change, edit: { ...change.edit, approval } });
  const accepted = [...(change.replay.accepted ?? []), ...change.holds.map(holdKey)];
  return {
    again: { ...run.job, queued: '' },
    replay: { ...change.replay, approved: change.id, accepted, by, because },
  };
}

/** Approves a change of any origin, and once it is applied records who did. */
export async function approve(run: Approving): Promise<Next<'approve'>> {
  const { warehouse } = run.context;
  const { change: found, lease } = await changeOf(run);
  const next = run.job.queued === undefined ? await start(run, lease, found) : undefined;
  if (next) return next;
  const { changeId, by, because, begun: at = '' } = run.job;
  const change = await getChange(warehouse, changeId);
  if (change.status !== 'applied') return { result: null };

  const since = (await listLoads(warehouse, { changeId })).filter(({ finishedAt }) => finishedAt >= at);
  // A file that came in between may have joined the change just before it was applied.
  const joined = since.flatMap(({ id, status }) => (status === 'held' ? id : []));
  const mark = idFor('l', ...joined);
  if (joined.length > 0 && mark !== run.job.queued) return runFiles(run, lease, mark);

  const isRecorded = (await listDecisions(warehouse, change.table)).some(
    (decision) => decision.at === at && decision.subject === changeId && decision.action === 'approve',
  );
  // A second approval is a decision of its own, and the change stays the first one's.
  const decidedBy = change.decidedBy ?? by;
  const decided = {
    ...change,
    decidedBy,
    decidedBecause: change.decidedBecause ?? (decidedBy === by ? because : undefined),
  };
  if (!isRecorded) await transition(warehouse, lease, ['applied'], decided, [decidedSql(run, change, at)]);
  // A delivery's other files are recorded under their own tables' changes, or under none.
  const ids = since.map(({ id }) => id);
  const all = since.some(({ group }) => group) ? (await withDeliveries(warehouse, ids)).map(({ load }) => load) : since;
  const loaded = all.filter(({ status, finishedAt }) => status === 'loaded' && finishedAt >= at).length;
  return announce(run, decided, loaded > 0 ? `, and ${counted(loaded, 'file')} loaded` : '');
}
