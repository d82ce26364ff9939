import fs from 'node:fs';
import path from 'node:path';
import { openDuckDb } from '../../adapters/duckdb/index.ts';
import { folderStore } from '../../adapters/folder/store.ts';
import { llmOf } from '../../adapters/llm/index.ts';
import { notifierOf } from '../../adapters/notify/notifier.ts';
import { hooksIn } from '../../adapters/notify/routes.ts';
import { withLastingList } from '../../adapters/queue/lasting.ts';
import { memoryQueue } from '../../adapters/queue/memory.ts';
import { openLedger } from '../../ledger/open.ts';
import { keptKeys } from '../../ledger/traces.ts';
import type { Session, SessionOptions } from '../../model/context.ts';
import type { Queue } from '../../model/ports/queue.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { readConfig } from '../../project/config/read.ts';
import { withButtons } from '../../project/jobs/buttons.ts';
import { PAUSES } from '../../queue/pauses.ts';
import { localFolder, pgpKeysIn } from '../environment.ts';
import { systemUser } from '../system-user.ts';
import { copyOf, removeDeadCopies } from './copy.ts';

/** By folder, how many sessions are open in this process, and the queue that they share. */
const sharing = new Map<string, { users: number; queue: Queue }>();

/** Clears up after a command that was killed. No other process can have the warehouse open, so none is at work. */
async function sweep(warehouse: Warehouse, files: string): Promise<void> {
  const below = (folder: string): string[] =>
    fs.existsSync(path.join(files, folder)) ? fs.readdirSync(path.join(files, folder)) : [];
  // A batch is written before any of its files is pinned, and removed last.
  if (below('scratch').length === 0) return;
  const pinned = below('pinned');
  const needed = await keptKeys(warehouse);
  for (const key of pinned.map((name) => `pinned/${name}`)) {
    if (!needed.has(key)) fs.rmSync(path.join(files, key), { force: true });
  }
  fs.rmSync(path.join(files, 'scratch'), { recursive: true, force: true });
}

/** A project's own warehouse and store, in its `.driftline` folder. */
export async function openLocal({ project, env, onWait, throwAway }: SessionOptions): Promise<Session> {
  const config = readConfig(project, env.DRIFTLINE_ENV);
  const own = localFolder(project, config.environment);
  removeDeadCopies(own);
  const folder = throwAway ? await copyOf(own, onWait) : own;
  const files = path.join(folder, 'files');
  // DuckDB starts on another thread, so the steps' code loads meanwhile.
  const [warehouse, { localWorkflow }] = await Promise.all([openDuckDb(folder, { onWait }), import('./workflow.ts')]);
  const shared = sharing.get(folder) ?? { users: 0, queue: memoryQueue() };
  sharing.set(folder, shared);
  const close = async (): Promise<void> => {
    if (--shared.users === 0) sharing.delete(folder);
    await warehouse.close();
    if (throwAway) fs.rmSync(folder, { recursive: true, force: true });
  };
  try {
    const alone = ++shared.users === 1;
    await openLedger(warehouse);
    fs.writeFileSync(path.join(localFolder(project), '.gitignore'), '*\n');
    if (alone) await sweep(warehouse, files);
  } catch (error) {
    await close();
    throw error;
  }
  const notifier = notifierOf(config, { urls: async () => hooksIn(env, config) });
  const isSigned = async (): Promise<boolean> => Boolean(env.DRIFTLINE_SLACK_SIGNING_SECRET);
  const session: Session = {
    queue: await withLastingList(shared.queue, PAUSES, path.join(folder, 'paused.json')),
    workflow: localWorkflow(() => session),
    user: async () => systemUser(),
    close,
    config,
    warehouse,
    store: folderStore(files),
    notifier: throwAway ? { send: async () => [] } : withButtons(notifier, () => session, 'local', isSigned),
    now: () => new Date(),
    pgpKeys: async () => pgpKeysIn(env),
    hashSalt: async () => env.DRIFTLINE_HASH_SALT ?? '',
    llm: () => llmOf({ config, warehouse }, env.DRIFTLINE_LLM_API_KEY),
  };
  return session;
}
