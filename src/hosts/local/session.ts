import fs from 'node:fs';
import path from 'node:path';
import { openDuckDb } from '../../adapters/duckdb/index.ts';
import { folderStore } from '../../adapters/folder/store.ts';
import { llmOf } from '../../adapters/llm/index.ts';
import { hooksIn, routedAlerts } from '../../adapters/notify/routes.ts';
import { releaseLeases } from '../../ledger/lease.ts';
import { ledger, openLedger } from '../../ledger/tables.ts';
import { pinnedKey } from '../../load/state.ts';
import type { Context } from '../../model/context.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { Session, SessionOptions } from '../../model/ports/workflow.ts';
import { readConfig } from '../../project/config/read.ts';
import { localFolder } from '../environment.ts';
import { localWorkflow } from './workflow.ts';

/** Sessions that are open in this process, by folder. */
const sharing = new Map<string, number>();

/** Clears up after a command that was killed. No other process can have the warehouse open, so none is at work. */
async function sweep(warehouse: Warehouse, files: string): Promise<void> {
  await releaseLeases(warehouse);
  fs.rmSync(path.join(files, 'scratch'), { recursive: true, force: true });
  const pinned = fs.existsSync(path.join(files, 'pinned')) ? fs.readdirSync(path.join(files, 'pinned')) : [];
  if (pinned.length === 0) return;
  const waiting = await warehouse.query(`SELECT "ID" FROM ${ledger('LOADS')} WHERE "STATUS" IN ('held', 'failed')`);
  const needed = new Set(waiting.map(({ ID }) => pinnedKey(String(ID))));
  for (const key of pinned.map((name) => `pinned/${name}`)) {
    if (!needed.has(key)) fs.rmSync(path.join(files, key), { force: true });
  }
}

/** A project's own warehouse and store, in its `.driftline` folder. */
export async function openLocal({ project, env, onWait }: SessionOptions): Promise<Session> {
  const config = readConfig(project, env.DRIFTLINE_ENV);
  const folder = localFolder(project, config.environment);
  const files = path.join(folder, 'files');
  const warehouse = await openDuckDb(folder, { onWait });
  const count = (by: number): number => sharing.set(folder, (sharing.get(folder) ?? 0) + by).get(folder) ?? 0;
  const close = (): Promise<void> => {
    count(-1);
    return warehouse.close();
  };
  try {
    const alone = count(1) === 1;
    await openLedger(warehouse);
    fs.writeFileSync(path.join(localFolder(project), '.gitignore'), '*\n');
    if (alone) await sweep(warehouse, files);
  } catch (error) {
    await close();
    throw error;
  }
  const context: Context = {
    config,
    warehouse,
    store: folderStore(files),
    notifier: routedAlerts(config, hooksIn(env, config)),
    now: () => new Date(),
    hashSalt: async () => env.DRIFTLINE_HASH_SALT ?? '',
    llm: () => llmOf({ config, warehouse }, env.DRIFTLINE_LLM_API_KEY),
  };
  return { ...context, workflow: localWorkflow(context), close };
}
