// A prune is a job for each table, so that it never deletes what a load, a replay or a rollback is reading.

import { feedsByTable } from '../../ledger/retention.ts';
import { backupsOf } from '../../load/backups.ts';
import { hasRetention, prune as pruneNow } from '../../load/prune.ts';
import { requireDeployedSettings, runJob, type Watcher } from '../../load/requests.ts';
import type { Context, Session } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import type { Job, Pruned } from '../../model/job.ts';
import { inParallel } from '../../model/parallel.ts';
import { enqueue, jobEntry, laneFor, PROJECT_LANE } from '../../queue/entries.ts';
import { wake } from '../../queue/workers.ts';
import type { Next, Run } from './run.ts';

const TABLES_AT_ONCE = 8;
/** Where in the store the last day's search for strays stopped. */
const SEARCHED = 'strays';

export async function prune({ context, job, lease }: Run<'prune'>): Promise<Next<'prune'>> {
  const { table, dryRun, allBackups } = job;
  if (table !== undefined && !dryRun) await lease();
  const { soFar, ...result } = await pruneNow(context, {
    dryRun,
    allBackups,
    table: dryRun ? table : (table ?? null),
    soFar: job.soFar,
  });
  return soFar ? { again: { ...job, soFar } } : { result };
}

/** Those that have kept files, rejected rows or backups. Without any `retention`, none has anything to lose. */
async function tablesToPrune({ config, warehouse }: Context): Promise<string[]> {
  if (!hasRetention(config)) return [];
  const having = [...(await feedsByTable(warehouse)), ...(await backupsOf(warehouse))];
  return [...new Set(having.flatMap(({ table }) => table || []))];
}

/** Queues the tables' prunes, and deletes what is no table's. Nobody watches. */
export async function pruneUnattended(context: Context): Promise<Pruned> {
  const queuedAt = context.now().toISOString();
  for (const table of await tablesToPrune(context)) {
    const lane = laneFor(context.config, table);
    // The tables of a group share a lane, and each needs a key of its own there.
    const entry = jobEntry({ job: { kind: 'prune', table }, table, queuedAt }, `${queuedAt} ${table}`);
    await enqueue(context.queue, lane, [entry]);
    await wake(context, lane);
  }
  const [note] = await context.queue.first<string>(SEARCHED);
  const from = { files: 0, bytes: 0, after: note?.value };
  const { soFar, ...pruned } = await pruneNow(context, { table: null, scheduled: true, soFar: from });
  if (soFar || note) await context.queue.add(SEARCHED, [{ key: 'after', value: soFar?.after ?? '' }]);
  return pruned;
}

/** Prunes under the workers' `retention`. With `backupsOf`, it drops all backups of that table instead. */
export async function pruneAll(
  session: Session,
  { dryRun, backupsOf: only, ...watcher }: Watcher & { dryRun?: boolean; backupsOf?: string } = {},
): Promise<Pruned> {
  const run = async (job: Job<'prune'>): Promise<Pruned> => {
    const result = await runJob(session, job.table ?? PROJECT_LANE, job, watcher, 'last');
    if (!result) throw new DriftlineError('The prune was stopped.');
    return result;
  };
  if (!dryRun) await requireDeployedSettings(session);
  if (only) return run({ kind: 'prune', table: only, allBackups: true, dryRun });
  const tables = dryRun ? [] : await tablesToPrune(session);
  const parts = await inParallel(tables, TABLES_AT_ONCE, (table) => run({ kind: 'prune', table }));
  return parts.reduce(
    (sum, part) => ({
      files: sum.files + part.files,
      bytes: sum.bytes + part.bytes,
      rejected: sum.rejected + part.rejected,
      backups: [...sum.backups, ...part.backups],
      stages: sum.stages,
    }),
    await run({ kind: 'prune', dryRun }),
  );
}
