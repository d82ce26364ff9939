import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openDuckDb } from '../../src/adapters/duckdb/index.ts';
import { folderStore } from '../../src/adapters/folder/store.ts';
import { llmOf } from '../../src/adapters/llm/index.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { Settings } from '../../src/model/settings.ts';
import { planDownstream, propagate, shield } from '../../src/propagate/index.ts';
import { holdSentences } from '../../src/wording/holds.ts';
import { storeChange } from '../support/decisions.ts';

export const SALES = { schema: 'PUBLIC', name: 'SALES' };
const COLUMNS = '(id NUMBER(18,0), shop VARCHAR, amount NUMBER(18,2), sold DATE)';

const INTEGER = { kind: 'integer', digits: 18 };

const TABLES = `
  create table sales ${COLUMNS};
  insert into sales values (1, 'north', 10.5, '2031-01-15'), (1, 'north', 10.5, '2031-01-15'), (2, 'north', 20, '2031-01-16'),
    (3, 'south', 5, '2031-01-17'), (4, 'west', -1, '2031-02-01'), (5, null, null, null);
  create table archive ${COLUMNS};
  insert into archive values (0, 'east', 3, '2030-12-01'), (3, 'south', 5, '2031-01-17');
  create table shops (shop VARCHAR, manager VARCHAR, region VARCHAR);
  insert into shops values ('north', 'm1', 'cold'), ('south', 'm2', 'warm'), ('east', 'm3', 'cold')`;

const worded = (plan) => ({ ...plan, holds: plan.holds.map(holdSentences) });

/** A warehouse with SALES, ARCHIVE and SHOPS, and the steps that a load takes when SALES changes. */
export async function openShop(views = '', settings = {}, given?) {
  const folder = mkdtempSync(join(tmpdir(), 'driftline-'));
  const warehouse = given ?? (await openDuckDb(folder));
  onTestFinished(async () => {
    await warehouse.close();
    rmSync(folder, { recursive: true, force: true });
  });
  const alerts = [];
  const context = {
    queue: memoryQueue(),
    warehouse,
    store: folderStore(folder),
    config: { ...Settings.parse(settings), watch: settings.watch ?? [], transforms: {} },
    notifier: { send: async (alert) => alerts.push(alert) && [] },
    now: () => new Date(),
    llm: () => llmOf(context),
  };
  await openLedger(warehouse);
  await warehouse.run(`${TABLES}; ${views}`);
  let changes = 0;

  const shop = {
    context,
    warehouse,
    alerts,
    sql: async (sql) => (await warehouse.run(sql)).rows,
    rows: async (sql) => (await shop.sql(sql)).map((row) => JSON.stringify(row)).sort(),
    columns: async (name) =>
      (await warehouse.run(`select * from ${name} limit 0`)).columns.map((column) => column.name),

    async edit({ add = [] as string[], retype = {}, missing = [] as string[], approval = undefined } = {}) {
      const before = (await warehouse.describe(SALES)).columns.map(({ name, type }) => ({ name, type }));
      const kept = before.map(({ name, type }) => ({ name, type: retype[name] ?? type }));
      const after = [...kept, ...add.map((name) => ({ name, type: name === 'TIER' ? INTEGER : { kind: 'text' } }))];
      return { table: SALES, before, after, missing, rebuilds: Object.keys(retype).length > 0, approval };
    },

    plan: async (how) => worded(await planDownstream(context, await shop.edit(how), '')),

    /** Alters SALES. The two rows with id 1 come to differ in each new column, so a change of grain shows. */
    async alter({ before, after }) {
      const added = after.slice(before.length);
      await warehouse.addColumns(SALES, added);
      for (const { name, type } of added)
        await warehouse.query(`UPDATE "PUBLIC"."SALES" SET "${name}" = ${type === INTEGER ? '' : "'r' || "}rowid`);
      const conversions = before.flatMap(({ name, type }, index) => {
        const to = after[index].type;
        return to === type ? [] : { column: name, type: to, value: `CAST("${name}" AS ${warehouse.dialect.type(to)})` };
      });
      if (conversions.length > 0) await warehouse.rebuild(SALES, conversions, { schema: 'DRIFTLINE', name: 'BACKUP' });
    },

    /** Plans, and unless something holds, applies. */
    async change(how = { add: ['REGION'] } as object, meanwhile = async () => {}) {
      const id = `c_${++changes}`;
      const edit = await shop.edit(how);
      let plan = await planDownstream(context, edit, id);
      if (plan.holds.length === 0) {
        await shield(context, id, edit, plan);
        await shop.alter(edit);
        await meanwhile();
        plan = await propagate(context, id, edit, plan);
      }
      const status = plan.holds.length === 0 ? 'applied' : 'pending';
      const record = {
        id,
        table: 'SALES',
        feed: 'sales',
        drift: [],
        actions: [],
        holds: [],
        signature: id,
        unfinished: false,
      };
      await storeChange(context, { ...record, status, createdAt: new Date().toISOString(), edit, plan });
      return { id, edit, ...worded(plan), of: Object.fromEntries(plan.objects.map((object) => [object.name, object])) };
    },
  };
  return shop;
}

/** An OpenAI-compatible endpoint. `answer` gives a reply's text, or takes over the response and gives nothing. */
export async function serveLlm(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({
      url: request.url,
      headers: request.headers,
      ...JSON.parse(Buffer.concat(await request.toArray())),
    });
    const content = answer(requests.length, response);
    if (typeof content !== 'string') return;
    response.end(
      JSON.stringify({ choices: [{ finish_reason: 'stop', message: { content } }], usage: { total_tokens: 10 } }),
    );
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { requests, llm: { provider: 'openai', baseUrl: `http://127.0.0.1:${server.address().port}/v1`, model: 'm' } };
}
