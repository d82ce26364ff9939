import { openLedger } from '../ledger/open.ts';
import { timeLiteral } from '../ledger/rows.ts';
import { ledger } from '../ledger/tables.ts';
import { dropTables, WORK_PREFIX, workTable } from '../ledger/work-table.ts';
import type { Context } from '../model/context.ts';
import { displayName, ownTable } from '../model/object-names.ts';
import { head, lanes } from '../queue/entries.ts';
import { workerOf } from '../queue/workers.ts';
import { backupsOf, ownTables } from './backups.ts';
import { stagePrefix } from './names.ts';

/** What `prune` deleted, or would, as `--json` prints it. */
export interface Pruned {
  files: number;
  bytes: number;
  /** Rejected rows and rescued values. */
  rejected: number;
  backups: string[];
  /** Stage and work tables that a killed worker left. */
  stages: string[];
}

/** Listed before the workers are, so that a table which is new since then is not taken for a leftover. */
async function leftovers({ warehouse, queue }: Context): Promise<string[]> {
  const tables = (await ownTables(warehouse)).filter(
    (name) => /^STAGE_[0-9A-F]{20}/.test(name) || name.startsWith(WORK_PREFIX),
  );
  const inUse: string[] = [];
  for (const lane of tables.length > 0 ? await lanes(queue) : []) {
    const worker = await workerOf(queue, lane);
    if (worker) inUse.push(stagePrefix(worker));
    if (worker || (await head(queue, lane))) inUse.push(workTable(lane).name);
  }
  return tables.filter((name) => !name.includes('_BEFORE_') && !inUse.some((start) => name.startsWith(start)));
}

/** A copy goes once every load that names it is old enough. One that is held, waiting or failed keeps its copy. */
async function pruneFiles(
  { warehouse, store }: Context,
  cutoff: string,
  dryRun: boolean,
): Promise<Pick<Pruned, 'files' | 'bytes'>> {
  const old = `"FINISHED_AT" < ${cutoff} AND "STATUS" IN ('loaded', 'unloaded', 'skipped')`;
  const expired = `FROM ${ledger('LOADS')} WHERE "KEPT" IS NOT NULL GROUP BY "KEPT" HAVING COUNT(*) = COUNT(CASE WHEN ${old} THEN 1 END)`;
  const rows = await warehouse.query(`SELECT "KEPT", MAX("BYTES") AS "BYTES" ${expired}`);
  // The files go first. A record that names a missing one is harmless, and the next prune mends it.
  if (!dryRun && rows.length > 0) {
    await store.remove(rows.map(({ KEPT }) => String(KEPT)));
    await warehouse.query(`UPDATE ${ledger('LOADS')} SET "KEPT" = NULL WHERE "KEPT" IN (SELECT "KEPT" ${expired})`);
  }
  return { files: rows.length, bytes: rows.reduce((sum, { BYTES }) => sum + Number(BYTES), 0) };
}

async function pruneRejected({ warehouse }: Context, cutoff: string, dryRun: boolean): Promise<number> {
  let total = 0;
  for (const table of ['REJECTED', 'RESCUED'] as const) {
    const old = `FROM ${ledger(table)} WHERE "LOAD_ID" IN (SELECT "ID" FROM ${ledger('LOADS')} WHERE "FINISHED_AT" < ${cutoff})`;
    const rows = Number((await warehouse.query(`SELECT COUNT(*) AS N ${old}`))[0]?.N);
    if (rows > 0 && !dryRun) await warehouse.query(`DELETE ${old}`);
    total += rows;
  }
  return total;
}

/** Deletes what `retention` no longer keeps, and leftover stage tables. Without the setting it wakes no warehouse. */
export async function prune(context: Context, { dryRun = false } = {}): Promise<Pruned> {
  const { warehouse, config } = context;
  const { files, rejected, backups } = config.retention ?? {};
  const ago = (seconds: number): string => new Date(context.now().getTime() - seconds * 1000).toISOString();
  const cutoff = (seconds: number): string => timeLiteral(warehouse.dialect, ago(seconds));
  if (config.retention) await openLedger(warehouse);
  const stages = (await leftovers(context)).map(ownTable);
  const old = backups === undefined ? [] : (await backupsOf(warehouse)).filter(({ madeAt }) => madeAt < ago(backups));
  if (!dryRun) await dropTables(warehouse, [...stages, ...old.map(({ name }) => name)]);
  return {
    ...(files === undefined ? { files: 0, bytes: 0 } : await pruneFiles(context, cutoff(files), dryRun)),
    rejected: rejected === undefined ? 0 : await pruneRejected(context, cutoff(rejected), dryRun),
    backups: old.map(({ name }) => displayName(name)),
    stages: stages.map(displayName),
  };
}
