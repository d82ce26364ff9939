// The ledger's part of the one transaction in which a job's rows take the place of the old ones.
import type { StoredFeed } from '../../ledger/feeds.ts';
import { amendLoadsSql, type LoadRecord, recordsOf } from '../../ledger/loads.ts';
import { leftOutOf, runAgainSql } from '../../ledger/owed.ts';
import { adoptReplacedSql, forgetReplacedSql } from '../../ledger/replaced.ts';
import { among } from '../../ledger/rows.ts';
import { unloadedSql } from '../../ledger/standing.ts';
import { adoptCopiesSql, adoptReadingsSql, clearWorkSql, reachOf, workTable } from '../../ledger/work-table.ts';
import type { Context } from '../../model/context.ts';
import { displayName, qualified } from '../../model/object-names.ts';
import { isBefore } from '../../model/order.ts';
import type { ReplayJob } from '../../model/replay.ts';
import type { Feed } from '../../model/settings.ts';
import { supersedes } from '../../model/strategy.ts';
import { relearnedSql, unlearnedSql } from './memories.ts';
import type { ReplayPlan } from './plan.ts';
import { repairRecordsSql } from './repairs.ts';

/** Whether a file may have been skipped only because of one of these. Running it again tells. */
function wasPassedOver({ load }: LoadRecord, gone: LoadRecord[], feed: Feed): boolean {
  const theirs = gone.filter((one) => supersedes(feed) || one.load.file === load.file);
  return theirs.some((one) => isBefore(load, one.load) && one.load.replacedBy === undefined);
}

export interface Records {
  statements: string[];
  /** The files that are run again afterwards. */
  again: LoadRecord[];
}

export async function recordsSql(
  context: Context,
  job: ReplayJob,
  plan: ReplayPlan,
  { target }: Feed,
  feeds: Map<string, StoredFeed>,
): Promise<Records> {
  const { warehouse, now } = context;
  const { dialect } = warehouse;
  const { reach, from, isComplete, fetched, layout } = plan;
  const [table, at] = [displayName(target), now().toISOString()];
  const work = workTable(table);
  const ids = plan.causes.map(({ id }) => id);
  const placed = job.cause === 'late' ? ids : [];
  const gone = job.cause === 'unload' ? await recordsOf(warehouse, ids) : [];
  const within = reach === 'units' ? `SELECT "_KEY" FROM ${qualified(reachOf(work))}` : undefined;
  const adopts = reach !== 'loads' && (isComplete || reach === 'all');
  const rereads = ['replay', 'rollback', 'repair', 'upgrade'].includes(job.cause);
  const loaded = { STATUS: 'loaded', STANDS: true, REASON: undefined, OWED: undefined, FINISHED_AT: at };

  const leftOut = job.cause === 'late' ? [] : await leftOutOf(warehouse, table);
  const again = leftOut.filter((record) =>
    job.cause === 'text'
      ? record.load.changeId === job.approved
      : job.cause !== 'replay' && (record.load.status === 'held' || wasPassedOver(record, gone, layout)),
  );
  const theirs = among(
    dialect,
    'ID',
    again.map(({ load }) => load.id),
  );
  const rerun =
    job.cause === 'text'
      ? runAgainSql(
          dialect,
          theirs,
          { kind: 'approval', changeId: job.approved, yes: job.yes },
          'It is approved, and has yet to load.',
        )
      : runAgainSql(dialect, theirs, { kind: 'retry' }, 'It has yet to be judged again after an undo.');
  const reason = `${job.by ?? 'Someone'} took it out at ${at.slice(0, 16).replace('T', ' ')} UTC.`;
  const statements = [
    ...forgetReplacedSql(dialect, target, placed),
    ...(adopts ? adoptReplacedSql({ dialect, target }, work, { within, place: from, placed }) : []),
    ...(rereads || placed.length > 0 ? adoptReadingsSql(dialect, target, work, rereads ? undefined : placed) : []),
    ...adoptCopiesSql(dialect, work, fetched),
    ...amendLoadsSql(dialect, placed, loaded),
    ...(gone.length > 0 ? unloadedSql(dialect, target, gone, reason) : []),
    ...(again.length > 0 ? [rerun] : []),
    ...(rereads
      ? await relearnedSql(warehouse, job, table, feeds, work)
      : await unlearnedSql(warehouse, target, feeds, gone)),
    ...(await repairRecordsSql(context, job, target)),
    ...clearWorkSql(dialect, work),
  ];
  return { statements, again };
}
