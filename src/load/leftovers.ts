// What a round leaves behind when it is killed, or cannot clean up. It may hold a sender's values.
import { WORK_PREFIX, workTable } from '../ledger/work-table.ts';
import type { Context } from '../model/context.ts';
import { groupBy } from '../model/parallel.ts';
import { head, lanes, tablesIn } from '../queue/entries.ts';
import { workerOf } from '../queue/workers.ts';
import { ownTables } from './backups.ts';
import { roundIn, stagePrefix, workerTag } from './names.ts';

/** Listed before the workers are, so that a table which is new since then is not taken for a leftover. */
export async function leftoverTables({ warehouse, queue, config }: Context): Promise<string[]> {
  const tables = (await ownTables(warehouse)).filter(
    (name) => /^STAGE_[0-9A-F]{20}/.test(name) || name.startsWith(WORK_PREFIX),
  );
  const inUse: string[] = [];
  for (const lane of tables.length > 0 ? await lanes(queue) : []) {
    const worker = await workerOf(queue, lane);
    if (worker) inUse.push(stagePrefix(worker));
    if (worker || (await head(queue, lane)))
      inUse.push(...tablesIn(config, lane).map((table) => workTable(table).name));
  }
  return tables.filter((name) => !name.includes('_BEFORE_') && !inUse.some((start) => name.startsWith(start)));
}

/** Those of the `listed` scratch files whose worker has ended, or has gone on to a later round. */
export async function leftoverFiles({ queue }: Context, listed: string[]): Promise<string[]> {
  const files = listed.flatMap((key) => {
    const round = roundIn(key);
    return round ? { key, ...round } : [];
  });
  const working = new Set<string>();
  for (const lane of files.length > 0 ? await lanes(queue) : []) {
    const worker = await workerOf(queue, lane);
    if (worker) working.add(workerTag(worker));
  }
  return [...groupBy(files, ({ tag }) => tag)].flatMap(([tag, own]) => {
    const latest = working.has(tag) ? Math.max(...own.map(({ round }) => round)) : Number.POSITIVE_INFINITY;
    return own.filter(({ round }) => round < latest).map(({ key }) => key);
  });
}
