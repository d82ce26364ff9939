import { describe, expect, it, vi } from 'vitest';
import { resumable } from '../../../lambdas/run-step.ts';
import { remindOfHeld } from '../../../src/hosts/aws/reminders.ts';
import { listChanges } from '../../../src/ledger/changes.ts';
import { raiseFence } from '../../../src/ledger/lease.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { approveChange, rejectChange } from '../../../src/load/review.ts';
import { chosenAmong, readDeclarations } from '../../../src/project/apply/files.ts';
import { applyTables } from '../../../src/project/apply/index.ts';
import { project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const REBUILD = '^INSERT INTO "PUBLIC"."T__DRIFTLINE_';
const WIDER = 'id,n\n2,1.5\n';

/** A table with one row, whose steps then run as they do in Lambda, and hardly wait for a statement. */
async function deployed(script = '') {
  const opened = await onSnowflake()();
  const { account, warehouse } = opened;
  const p = await project(async () => opened);
  await p.load('id,n\n1,7\n');
  if (script) await p.sql(script);
  // The steps have a session of their own, as a function does.
  const own = account.open({ waitSeconds: 0.5 });
  let polls = 0;
  for (const [name, step] of Object.entries(p.steps)) {
    p.steps[name] = (event, context) =>
      resumable(name, step, event, { ...context, warehouse: own }).catch(async (error) => {
        if (error.name === 'StillRunning') polls++;
        await new Promise((resolve) => setTimeout(resolve, 50));
        throw error;
      });
  }
  const before = (await account.statements()).length;
  return {
    p,
    account,
    sent: async (pattern: string) =>
      (await account.statements()).slice(before).filter(({ sql }) => new RegExp(pattern).test(sql)),
    /** Starts a load of `content`, or other work, and returns once it has polled the statement that matches a few times. */
    async stuck(pattern: string, content: string | (() => Promise<unknown>)) {
      await account.control('hold', pattern);
      const load = typeof content === 'string' ? p.load(content, { status: null }) : content();
      await vi.waitFor(async () => expect(await this.sent(pattern)).not.toEqual([]), 60_000);
      const seen = polls;
      await vi.waitFor(() => expect(polls).toBeGreaterThan(seen + 2), 60_000);
      return { load, change: (await listChanges(warehouse, { table: 'T' }))[0] };
    },
  };
}

describe('a statement that outlasts its step', () => {
  const DYNAMIC = "create dynamic table d target_lag = '1 minute' warehouse = WH as select id from t";

  it.each([
    ['a rebuild', REBUILD, '', WIDER, 'select sum(n) from t', 8.5],
    ['a profile', 'AS "RIDER"', '', 'id,n\n2,1\n', 'select sum(n) from t', 8],
    ['a dynamic table', '^create or replace dynamic', DYNAMIC, 'id,n,x\n2,1,5\n', 'select sum(x) from d', 5],
  ])('is sent once, and polled until it ends: %s', async (_, pattern, script, content, query, sum) => {
    const t = await deployed(script);
    const { load } = await t.stuck(pattern, content);
    await t.account.control('release');
    expect(await load).toMatchObject({ status: 'loaded' });
    expect([(await t.sent(pattern)).length, await t.p.rows(query)]).toEqual([1, [[sum]]]);
  });

  it("is sent once when it is a replay's comparison of its rows", async () => {
    const t = await deployed('update t set n = 0');
    const comparison = 'AS WITH "_LIVE"';
    const { load } = await t.stuck(comparison, () => runReplay(t.p.session, { feed: 't', cause: 'replay' }));
    await t.account.control('release');
    expect(await load).toMatchObject({ status: 'replayed', rowsAfter: 1 });
    expect([(await t.sent(comparison)).length, await t.p.rows('select n from t')]).toEqual([1, [[7]]]);
  });

  it('is sent once when it is the rebuild in an approval of apply', async () => {
    const t = await deployed('create table u (id number(9,0), rate number(9,2)); insert into u values (1, 1.25)');
    const { session, dir } = t.p;
    t.p.write('tables/u.sql', 'create table u (id number(9,0), rate number(9,1));');
    t.p.config({ tables: 'tables/*.sql' });
    const declarations = readDeclarations(dir, session.config, session.warehouse.catalog().database);
    const [{ id }] = (await applyTables(session, chosenAmong(declarations, []))).changes;
    const rebuild = '^INSERT INTO "PUBLIC"."U__DRIFTLINE_';
    const { load } = await t.stuck(rebuild, () => approveChange(session, { changeId: id, force: true }));
    await t.account.control('release');
    expect(await load).toMatchObject({ changes: [{ status: 'applied' }] });
    expect([(await t.sent(rebuild)).length, await t.p.rows('select rate from u')]).toEqual([1, [[1.3]]]);
  });

  it('has a timeout, after which later files are held and do not start it again', async () => {
    const t = await deployed();
    const { load } = await t.stuck(REBUILD, WIDER);
    await t.account.control('outlast', REBUILD);
    expect(await load).toMatchObject({ status: 'failed', error: expect.stringContaining('timeout of 14400') });
    const held = await t.p.load('id,n\n3,2.5\n', { status: 'held' });
    expect([held.reason, (await t.sent(REBUILD)).length]).toEqual([expect.stringContaining('timed out'), 1]);
  });

  it('is cancelled when a person abandons its change, and the table stays as it was', async () => {
    const t = await deployed();
    const { load, change } = await t.stuck(REBUILD, WIDER);
    await expect(rejectChange(t.p.session, change.id)).rejects.toThrow('--abandon');
    const { changes, loads } = await rejectChange(t.p.session, change.id, { abandon: true });
    await load;
    expect([changes[0].status, loads[0].status, await t.p.types()]).toEqual([
      'rejected',
      'skipped',
      { ID: 'integer', N: 'integer' },
    ]);
    expect([(await t.sent(REBUILD)).length, (await t.sent('CANCEL_QUERY')).length > 0]).toEqual([1, true]);
  });
});

it.each([
  ['SESSION', 2],
  ['GLOBAL', 1],
])('under READ_CONSISTENCY_MODE = %s, the fence and the read after it take %i sessions', async (mode, sessions) => {
  const { warehouse, account } = await onSnowflake()();
  await warehouse.run(`ALTER ACCOUNT SET READ_CONSISTENCY_MODE = '${mode}'`);
  await raiseFence(warehouse, 'T');
  await warehouse.query('SELECT 1');
  expect(new Set((await account.statements()).map(({ session }) => session)).size).toBe(sessions);
});

it('reminds the team of a held change after two days and then weekly, and otherwise wakes no warehouse', async () => {
  const opened = await onSnowflake()();
  const p = await project(async () => opened);
  p.feed({ onDrift: 'review' });
  await p.load('id\n1\n');
  await p.load('id,hue\n2,red\n', { status: 'held' });
  const [reminded, woken]: number[][] = [[], []];
  for (let day = 0; day <= 10; day++) {
    const before = (await opened.account.statements()).length;
    p.alerts.length = 0;
    await remindOfHeld({ ...p.session, now: () => new Date(Date.now() + day * 86_400_000) });
    if (p.alerts.some(({ event, change }) => event === 'reminder' && change.status === 'pending')) reminded.push(day);
    if ((await opened.account.statements()).slice(before).some(({ sql }) => !sql.startsWith('SHOW'))) woken.push(day);
  }
  expect({ reminded, woken }).toEqual({ reminded: [2, 9], woken: [1, 2, 9] });
});
