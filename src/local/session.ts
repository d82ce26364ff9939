import fs from 'node:fs';
import path from 'node:path';
import { readConfig } from '../config/read.ts';
import type { Context } from '../context.ts';
import { releaseLeases } from '../ledger/lease.ts';
import { openLedger } from '../ledger/tables.ts';
import { webhooks } from '../notify/webhooks.ts';
import type { SessionOptions } from '../session.ts';
import { folderStore } from '../storage/folder.ts';
import { openDuckDb } from '../warehouse/duckdb/index.ts';
import type { Session } from '../workflow.ts';
import { localWorkflow } from './workflow.ts';

/** Sessions that are open in this process, by folder. */
const sharing = new Map<string, number>();

/** A project's own warehouse and store, in its `.driftline` folder. */
export async function openLocal({ project, env, onWait }: SessionOptions): Promise<Session> {
  const config = readConfig(project);
  const folder = path.resolve(project, '.driftline');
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
    fs.writeFileSync(path.join(folder, '.gitignore'), '*\n');
    // No other process can have the warehouse open, so any lease or scratch file is a killed command's.
    if (alone) {
      await releaseLeases(warehouse);
      fs.rmSync(path.join(files, 'scratch'), { recursive: true, force: true });
    }
  } catch (error) {
    await close();
    throw error;
  }
  const context: Context = {
    config,
    warehouse,
    store: folderStore(files),
    notifier: webhooks({ slackUrl: env.DRIFTLINE_SLACK_WEBHOOK_URL, webhookUrl: env.DRIFTLINE_WEBHOOK_URL }),
    now: () => new Date(),
    llmApiKey: env.DRIFTLINE_LLM_API_KEY,
  };
  return { ...context, workflow: localWorkflow(context), close };
}
