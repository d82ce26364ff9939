import { expect, onTestFinished, test, vi } from 'vitest';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { inPreview } from '../../src/hosts/preview.ts';
import { listChanges } from '../../src/ledger/changes.ts';
import { withLease } from '../../src/ledger/lease.ts';
import { loadFiles } from '../../src/load/files.ts';
import { SqlError, Transient } from '../../src/model/errors.ts';
import { createPreview } from '../../src/project/preview/index.ts';
import { endTurn, takeTurn } from '../../src/queue/turns.ts';
import { commandLine } from '../support/command.ts';
import { applyCases } from './apply.ts';
import { declaring } from './declared.ts';
import { previewCases } from './preview.ts';

applyCases();
previewCases();

test('tables are created with their schemas, after those that they refer to, and are then left alone', async () => {
  const p = await declaring();
  p.write(
    'tables/a.sql',
    `-- Orders.
    create or replace transient table shop."Order lines" cluster by (id) (
      id integer autoincrement, "Who" integer references shop.people (id) on delete set null,
      seen timestamp with time zone default current_timestamp(), comment varchar default null comment 'x',
      constraint pk primary key (id)
    ) data_retention_time_in_days = 1;`,
  );
  p.write('tables/b.sql', 'create table if not exists shop.people (id integer primary key, body variant)');
  expect((await p.applyAll()).changes.map(({ table }) => table)).toEqual(['SHOP.PEOPLE', 'SHOP."Order lines"']);
  expect((await p.applyAll()).changes).toEqual([]);
  await p.sql('insert into shop."Order lines" ("Who") values (7), (8)');
  await p.applyAll({ fullRefresh: true }, ['tables/a.sql']);
  await p.sql('insert into shop."Order lines" ("Who") values (9)');
  expect((await p.rows('select id from shop."Order lines" order by id')).flat()).toEqual([1, 2, 3]);
  await expect(p.undo((await listChanges(p.session.warehouse)).at(-1))).rejects.toThrow('drop the table');
});

test.each([
  ['create view b as select 1', 'expected TABLE'],
  ['create table b (id integer); drop table a', 'several statements'],
  ['create table b as select 1 as id', 'a list of columns'],
  ['create table b (id integer) as select 1', 'from a query'],
  ['create table b (id)', 'has no type'],
  ['create table b (id wrong)', 'tables/b.sql: '],
  ['create table public.a (id integer)', 'both declare A'],
  ['create table driftline.b (id integer)', "Driftline's own"],
])('a mistake in one file changes no table: %s', async (text, words) => {
  const p = await declaring();
  p.write('tables/a.sql', 'create table a (id integer)');
  p.write('tables/b.sql', text);
  await expect(async () => p.applyAll()).rejects.toThrow(words);
  expect((await p.session.warehouse.catalog().tables()).filter(({ name }) => /^[AB](_|$)/.test(name))).toEqual([]);
});

test('rollback gives a column its old default, and lets it be NULL again', async () => {
  const p = await declaring();
  await p.apply("id integer, tier varchar default 'Low'");
  await p.sql('insert into people (id) values (1)');
  const change = await p.accept(await p.apply("id integer not null, tier varchar default 'High'"));
  await p.sql('insert into people (id) values (2)');
  await p.undo(change);
  await p.sql('insert into people (id) values (null)');
  expect(await p.rows('select * from people order by id')).toEqual([
    [1, 'Low'],
    [2, 'High'],
    [null, 'Low'],
  ]);
});

test('an edited file closes the change that waited, so that nobody approves an old plan', async () => {
  const p = await declaring();
  await p.apply('a integer, b integer, c integer');
  const first = await p.apply('a integer, b integer');
  const second = await p.apply('a integer');
  await expect(p.accept(first)).rejects.toThrow('is no longer needed');
  await p.sql('alter table people add column d integer');
  await expect(p.accept(second)).rejects.toThrow('The plan did not show all of that');
  expect(await p.names()).toBe('A B C D');
});

test.each([SqlError, Transient])('a change that stops half way is finished by the next apply (%#)', async (Fault) => {
  const p = await declaring();
  await p.apply('id integer, a integer, b integer');
  await p.sql('insert into people values (1, 2, 3); create view v as select * from people');
  const change = await p.apply('id integer, c integer');
  const { warehouse } = p.session;
  const run = (sql) => (/DROP COLUMN "B"/.test(sql) ? Promise.reject(new Fault('No.')) : warehouse.run(sql));
  p.session.warehouse = { ...warehouse, run };
  await expect(p.accept(change)).rejects.toThrow('No.');
  p.session.warehouse = warehouse;
  expect((await p.applyAll()).changes).toMatchObject([{ id: change.id, status: 'applied' }]);
  expect(await p.rows('select * from v')).toEqual([[1, null]]);
  await p.undo(change);
  expect(await p.rows('select id, a, b from v')).toEqual([[1, 2, 3]]);
});

test('an approval does not cover a column that is dropped from the file after an interruption', async () => {
  const p = await declaring();
  await p.apply('id integer, a integer, b integer, c integer');
  const change = await p.apply('id integer, c integer');
  const { warehouse } = p.session;
  const run = (sql) => (/DROP COLUMN "B"/.test(sql) ? Promise.reject(new Transient('No.')) : warehouse.run(sql));
  p.session.warehouse = { ...warehouse, run };
  await expect(p.accept(change)).rejects.toThrow('No.');
  p.session.warehouse = warehouse;
  for (const _ of [1, 2]) expect(await p.apply('id integer')).toMatchObject({ status: 'pending' });
  expect(await p.names()).toBe('ID B C');
});

test('a view that may read production is left out of a preview, with its readers', async () => {
  const p = await declaring(undefined, { feeds: { t: {} } });
  await p.sql('create table t (id integer); create view v as select id from t; create view w as select id from v');
  const { warehouse } = p.session;
  const definitionOf = async ({ text }) => ({ text: text.replace('from t', 'from t, table(public.prices())') });
  p.session.warehouse = { ...warehouse, catalog: () => ({ ...warehouse.catalog(), definitionOf }) };
  expect((await createPreview(p.session, 'pr')).objects).toMatchObject([
    { name: 'PR.T' },
    { original: 'V', reason: expect.stringContaining('may read production') },
    { original: 'W', reason: 'it reads V, which is left out' },
  ]);
});

test("apply waits for the batch that has the table's turn, and goes before the next", async () => {
  const p = await declaring();
  const { queue } = p.session;
  await p.apply('id integer');
  await takeTurn(queue, 'PEOPLE', 'worker');
  const applying = p.apply('id integer, note varchar');
  await vi.waitFor(async () => expect(await queue.holder('next:PEOPLE')).toBeDefined(), 30_000);
  expect(await p.names()).toBe('ID');
  await endTurn(queue, 'PEOPLE', 'worker');
  expect(await takeTurn(queue, 'PEOPLE', 'worker')).toBeUndefined();
  expect(await applying).toMatchObject({ status: 'applied' });
});

test("a command keeps the table's turn through a statement that takes hours, and no longer", async () => {
  const { warehouse, config } = (await declaring()).session;
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const queue = memoryQueue();
  const anHourLater = () => vi.advanceTimersByTimeAsync(3_600_000).then(() => takeTurn(queue, 'T', 'worker'));
  expect(await withLease({ warehouse, config, queue }, 'T', anHourLater)).toBeUndefined();
  expect(await anHourLater()).toBeDefined();
});

test("the replay that a load brings about in a preview leaves production's rows and kept files alone", async () => {
  const p = await declaring();
  await p.load('id,code\n1,2.10\n');
  const { store, warehouse } = p.session;
  const production = async () => [
    await store.list('pinned/'),
    (await warehouse.catalog().tables()).filter(({ schema }) => schema === 'DRIFTLINE'),
    await p.rows('select * from t'),
    await p.rows('select * from driftline.loads'),
  ];
  const before = await production();
  await createPreview(p.session, 'pr');
  const there = await inPreview(p.session, 'pr', 'local');
  for (const row of ['2,3.5', '3,n/k']) await loadFiles(there, [await p.offer(`id,code\n${row}\n`)], { yes: true });
  expect(await p.rows('select code from pr.t where id > 1 order by id')).toEqual([['3.5'], ['n/k']]);
  expect(await p.rows('select action from driftline_preview_pr.decisions')).toContainEqual(['replay']);
  expect([await p.rows('select count(*) from pr.t'), await production()]).toEqual([[[3]], before]);
});

test('the commands that rewrite or delete history refuse to run in a preview', async () => {
  const cli = commandLine();
  for (const args of [['replay', 't'], ['unload', 'l_1'], ['forget', 't', 'id=1'], ['prune']])
    expect(await cli.json(...args, '--preview', 'pr')).toMatchObject({
      code: 2,
      error: expect.stringContaining('does not take --preview'),
    });
});
