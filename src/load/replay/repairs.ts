import { type StoredChange, transitionSql } from '../../ledger/changes.ts';
import { jobRecords } from '../../ledger/job-records.ts';
import { amendLoadsSql, standingIn } from '../../ledger/loads.ts';
import type { Context } from '../../model/context.ts';
import { displayName, type ObjectName } from '../../model/object-names.ts';
import { isCovered, type ReplayJob, repairsOf } from '../../model/replay.ts';
import { repairAction } from '../../wording/repairs.ts';

/** What the ledger records with the rows of a job that makes or undoes repairs. */
export async function repairRecordsSql(
  { warehouse, now }: Context,
  job: ReplayJob,
  target: ObjectName,
): Promise<string[]> {
  const { dialect } = warehouse;
  if (repairsOf(job).length === 0) return [];
  const standing = await jobRecords(warehouse, standingIn(dialect, target));
  const ids = standing.flatMap(({ load }) => (isCovered(job, load) ? load.id : []));
  // Their profiles are of the values as they were, and would make the next file look odd.
  const statements = amendLoadsSql(dialect, ids, { PROFILE: undefined });
  if (job.cause !== 'repair') return statements;

  const columns = (await warehouse.describe(target))?.columns.map(({ name, type }) => ({ name, type })) ?? [];
  const at = now().toISOString();
  const change: StoredChange = {
    ...{ id: job.id, origin: 'replay', replay: job, table: displayName(target), feed: job.feed, signature: job.id },
    ...{ status: 'applied', createdAt: at, decidedAt: at, decidedBy: job.by, unfinished: false, drift: [], holds: [] },
    decidedBecause: job.because,
    actions: job.repairs.map((repair) =>
      repairAction(repair, `${repair.from.file} and later files${repair.until ? ` up to ${repair.until.file}` : ''}`),
    ),
    edit: { table: target, before: columns, after: columns, missing: [], rebuilds: false },
    plan: { objects: [], hazards: [], holds: [] },
  };
  return [...statements, transitionSql(dialect, ['new'], change)];
}
