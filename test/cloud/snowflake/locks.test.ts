import { expect, it, vi } from 'vitest';
import { localWorkflow } from '../../../src/hosts/local/workflow.ts';
import { commitNow, fenceSql, raiseFence } from '../../../src/ledger/lease.ts';
import { openLedger } from '../../../src/ledger/open.ts';
import { fenceTable } from '../../../src/ledger/work-table.ts';
import { Transient } from '../../../src/model/errors.ts';
import { qualified } from '../../../src/model/object-names.ts';
import { TABLES_AT_ONCE } from '../../../src/queue/turns.ts';
import { arrive, idle } from '../../support/arrivals.ts';
import { project } from '../../support/project.ts';
import { newAccount } from './account.ts';
import { onSnowflake } from './project.ts';

/** Locks these tables, until the result is called. */
async function lock(account, ...tables) {
  const holder = account.open();
  await holder.query('BEGIN');
  for (const table of tables) await holder.query(`DELETE FROM ${table} WHERE FALSE`);
  return () => holder.query('COMMIT');
}

const waiters = (account, count) =>
  vi.waitFor(async () => expect(await account.waiters()).toBe(count), { timeout: 120_000, interval: 200 });

it('aborts the 21st statement that waits for a lock, as a fault that may pass', async () => {
  const account = await newAccount();
  await raiseFence(account.open(), 'T');
  const release = await lock(account, qualified(fenceTable('T')));
  const waiting = Array.from({ length: 20 }, () => raiseFence(account.open(), 'T'));
  await waiters(account, 20);
  await expect(raiseFence(account.open(), 'T')).rejects.toThrow(Transient);
  await release();
  expect(await Promise.all(waiting)).toHaveLength(20);
});

it("loads a usual file while the ledger's tables and another table's fence are locked", async () => {
  const opened = await onSnowflake()();
  const p = await project(async () => opened);
  await p.load('id\n1\n');
  await raiseFence(opened.warehouse, 'OTHER');
  // Only a laptop writes timings into LOADS afterwards.
  const release = await lock(opened.account, 'DRIFTLINE.FEEDS', 'DRIFTLINE.TARGETS', qualified(fenceTable('OTHER')));
  await p.load('id\n2\n');
  await release();
  expect(await p.rows('select id from t order by id')).toEqual([[1], [2]]);
});

it('lets so few tables at the ledger that none is aborted, however many have files', async () => {
  const opened = await onSnowflake()();
  const { account } = opened;
  const p = await project(async () => opened);
  const { session } = p;
  // Each worker has a session of its own, as each Lambda does.
  session.workflow = localWorkflow(() => ({ ...session, warehouse: account.open() }), { pause: 500 });
  const files = [];
  for (let at = 0; at < 22; at++) {
    files.push(await p.offer('', { feed: `t${at}` }));
    await raiseFence(opened.warehouse, `T${at}`);
  }
  const release = await lock(account, ...files.map((_, at) => qualified(fenceTable(`T${at}`))));
  await arrive(p, files);
  await waiters(account, TABLES_AT_ONCE);
  await release();
  await idle(p);
  expect(await p.rows('select count(distinct target), count(*) from driftline.loads')).toEqual([[22, 22]]);
  expect((await account.statements()).filter(({ aborted }) => aborted)).toEqual([]);
});

it('has the emulator refuse transactions that lock the ledger in different orders, which no two commits do', async () => {
  const warehouse = (await newAccount()).open();
  await openLedger(warehouse);
  const [changes, loads] = ['CHANGES', 'LOADS'].map((name) => `UPDATE "DRIFTLINE"."${name}" SET "STATUS" = 'x'`);
  for (const statements of [
    [changes, loads],
    [loads, changes],
  ])
    await commitNow(warehouse, { statements, fence: fenceSql(warehouse.dialect, await raiseFence(warehouse, 'T')) });
  await expect(warehouse.run(`BEGIN; ${changes}; ${loads}; COMMIT`)).rejects.toThrow('the other way');
});

it("commits again when it was a deadlock's victim", async () => {
  const account = await newAccount();
  const [ours, person, gate] = [account.open(), account.open(), account.open()];
  await ours.run('create table a (n int); create table b (n int); create table g (n int); insert into a values (0)');
  for (const sql of ['BEGIN', 'DELETE FROM G']) await gate.query(sql);
  for (const sql of ['BEGIN', 'DELETE FROM B']) await person.query(sql);
  const statements = ['UPDATE A SET N = N + 1', 'DELETE FROM G', 'DELETE FROM B'];
  const commit = ours.commit({ statements, fence: 'UPDATE A SET N = N' });
  await waiters(account, 1);
  const theirs = person.query('DELETE FROM A WHERE FALSE').then(() => person.query('COMMIT'));
  await waiters(account, 2);
  await gate.query('COMMIT');
  await theirs;
  expect([await commit, (await ours.run('select n from a')).rows]).toEqual([{ state: 'done' }, [['1']]]);
  expect((await account.statements()).filter(({ aborted }) => aborted)).toHaveLength(1);
});
