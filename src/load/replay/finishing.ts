import type { StoredChange } from '../../ledger/changes.ts';
import type { ModeOf } from '../../model/arrival.ts';
import type { Drift } from '../../model/columns.ts';
import { type Hold, holdKey } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import type { ObjectName } from '../../model/object-names.ts';
import { displayName } from '../../model/object-names.ts';
import type { Replay, ReplayJob } from '../../model/replay.ts';
import { requestOf } from '../../model/replay.ts';
import type { JobEntry, Queued } from '../../queue/entries.ts';
import type { TargetMemory } from '../../schema/memory.ts';
import { inPlace } from '../../schema/values/fit.ts';
import { replayAction } from '../../wording/replays.ts';
import type { DecidingBatch, Leased } from '../batch/batch.ts';
import { editActions, type PlannedEdit, retyped, retypes } from '../compare/table-edit.ts';
import type { ReplayPlan } from './plan.ts';
import { converted, type Sides } from './result.ts';

/** From FinishReplay. */
export interface FinishingBatch extends Leased<DecidingBatch> {
  mode: ModeOf<'job'>;
  running: Queued<JobEntry>;
  replay: Replay;
  plan: Pick<ReplayPlan, 'id' | 'causes'>;
  /** Only where more may change than `retry` can bring back. */
  backup?: ObjectName;
  /** The table's memory once it has the replay's rows. */
  memory: TargetMemory;
  /** The rows and the records. */
  statements: string[];
}

/** What it takes to give the live table the work table's columns. */
export function editFor({ dialect, feed, before: live, after }: Sides): PlannedEdit & { drift: Drift[] } {
  const before = live.map(({ name, type }) => ({ name, type }));
  const changed = retypes({ before, after });
  const added = after.slice(before.length);
  const conversions = changed
    .filter(({ from, type }) => !inPlace(from, type))
    .map(({ name, from, type }) => ({ column: name, type, value: converted(dialect, { name, type: from }, type) }));
  return {
    edit: { table: feed.target, before, after, missing: [], rebuilds: conversions.length > 0 },
    conversions,
    holds: [],
    drift: [
      ...added.map(({ name, type }): Drift => ({ kind: 'added', column: name, to: type.kind })),
      ...changed.map(({ name, from, type }) => retyped(name, from, type)),
    ],
    actions: editActions(added, changed),
  };
}

/** The same for every change that this request has waited under. */
export function signatureStart(job: ReplayJob): string {
  return idFor('c', requestOf(job)).slice(2);
}

/** The change that a replay makes to the table's columns, or waits under. */
export function changeFor(
  job: ReplayJob,
  planned: ReturnType<typeof editFor>,
  holds: Hold[],
  now: Date,
  approved?: StoredChange,
): StoredChange {
  const { edit, conversions, drift, actions } = planned;
  const table = displayName(edit.table);
  const same = holds.length === 0 && approved?.status !== 'applied' ? approved : undefined;
  const { approved: _, by: __, because, fingerprint: ___, restarted: ____, ...asked } = job;
  const signature = signatureStart(job) + idFor('c', JSON.stringify([drift, holds.map(holdKey)])).slice(2);
  return {
    id: same?.id ?? idFor('c', signature, now.toISOString()),
    table,
    feed: job.feed,
    status: 'pending',
    drift,
    createdAt: same?.createdAt ?? now.toISOString(),
    decidedBy: job.by,
    decidedBecause: because,
    actions: [...actions, replayAction(job, table)],
    signature: same?.signature ?? signature,
    unfinished: false,
    edit: { ...edit, approval: same?.edit.approval },
    plan: { objects: [], hazards: [], holds: [] },
    conversions,
    holds,
    // Late files are held under it, and approving it runs them again.
    ...(job.cause === 'late' && holds.length > 0
      ? { origin: 'load' }
      : { origin: 'replay', replay: asked as ReplayJob }),
  };
}
