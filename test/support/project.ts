import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { openDuckDb } from '../../src/adapters/duckdb/index.ts';
import { folderStore } from '../../src/adapters/folder/store.ts';
import { llmOf } from '../../src/adapters/llm/index.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { steps } from '../../src/hosts/handlers/steps.ts';
import { offerFile } from '../../src/hosts/local/offer.ts';
import { localWorkflow } from '../../src/hosts/local/workflow.ts';
import { getChange, publicChange } from '../../src/ledger/changes.ts';
import { rejectedRows } from '../../src/ledger/loads.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { loadFiles } from '../../src/load/files.ts';
import { approveChange } from '../../src/load/review.ts';
import { typeLabel } from '../../src/model/columns.ts';
import { parseName } from '../../src/model/object-names.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { isOwnColumn } from '../../src/schema/names.ts';
import { withRoles } from './roles.ts';

/** Gives a fresh `{ warehouse, store }`. `source(file)` gives the source that the store can pin, if a path is not one. */
export async function onDuckDb(dir) {
  const folder = path.join(dir, '.driftline');
  return { warehouse: await openDuckDb(folder), store: folderStore(path.join(folder, 'files')) };
}

export const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i + 1)}\n`).join('');
export const kinds = (load) => load.drift.map(({ kind, column }) => `${kind} ${column}`).sort();

/** A scratch project that runs the real state machine in this process. It is removed when the test ends. */
export async function project(open = onDuckDb) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-test-'));
  const { warehouse, store, source } = await open(dir);
  onTestFinished(async () => {
    await warehouse.close();
    fs.rmSync(dir, { recursive: true, force: true });
  });
  await openLedger(warehouse);

  const alerts = [];
  const notifier = {
    async send(alert) {
      alerts.push(alert);
      return [];
    },
  };
  // Tests may replace any part of the session, or any step.
  const session = { config: readConfig(dir), warehouse, store, notifier, now: () => new Date(), close: async () => {} };
  session.hashSalt = async () => '';
  session.llm = () => llmOf(session);
  const ownSteps = withRoles(steps);
  session.queue = memoryQueue();
  session.user = async () => 'tester';
  session.workflow = localWorkflow(() => session, { steps: ownSteps, pause: 5 });
  let files = 0;

  const p = {
    dir,
    session,
    steps: ownSteps,
    alerts,
    write(name, content) {
      const file = path.join(dir, name);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, content);
      return file;
    },
    config(settings) {
      p.write('driftline.yml', JSON.stringify(settings));
      session.config = readConfig(dir);
    },
    /** Configures the feed `t`, which files go to by default. */
    feed: (settings) => p.config({ feeds: { t: settings } }),
    sourceOf: async (file) => (source ? source(file) : { uri: file }),
    async offer(content, { feed = 't', name = `${++files}.csv`, ...more } = {}) {
      const file = p.write(`${feed}/${name}`, content);
      const offered = offerFile({ config: session.config, project: dir, feed }, path.dirname(file), file);
      return { ...offered, ...(source && { source: await source(file) }), ...more };
    },
    /** Loads `content` as a feed's next file. `status: null` accepts any outcome. */
    async load(content, { status = 'loaded', yes = false, dryRun = undefined, ...file } = {}) {
      const load = (await loadFiles(session, [await p.offer(content, file)], { yes, dryRun })).at(-1);
      if (status) expect(load.status, load.error ?? load.reason).toBe(status);
      if (load.status === 'loaded') expect(load.rowsLoaded + load.rowsRejected).toBe(load.rowsRead);
      return load;
    },
    approve: (load, decisions = {}) => approveChange(session, { changeId: load.changeId, ...decisions }),
    change: async (load) => publicChange(await getChange(warehouse, load.changeId)),
    rejected: (load) => rejectedRows(warehouse, load.id, {}),
    sql: (script) => warehouse.run(script),
    /** A query's rows, with the values of numeric columns as numbers. */
    async rows(query) {
      const { columns, rows } = await warehouse.run(query);
      const numeric = columns.map(({ type }) => ['integer', 'decimal', 'float'].includes(type));
      return rows.map((row) => row.map((value, i) => (numeric[i] && value !== null ? Number(value) : value)));
    },
    /** Each column's kind, or with `exact` its full type, without Driftline's own columns. */
    async types(table = 't', exact = false) {
      const { columns } = await warehouse.describe(parseName(table));
      const theirs = columns.filter(({ name }) => !isOwnColumn(name));
      return Object.fromEntries(theirs.map(({ name, type }) => [name, exact ? typeLabel(type) : type.kind]));
    },
  };
  return p;
}
