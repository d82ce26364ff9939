import { utimesSync } from 'node:fs';
import { expect, it } from 'vitest';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { getChange, listChanges } from '../../src/ledger/changes.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { forget } from '../../src/load/forget/index.ts';
import { dropQueued, pauseFeed, resumeFeed } from '../../src/load/queue-control.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { approveChange, rejectChange } from '../../src/load/review.ts';
import { sweep } from '../../src/load/sweep.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { fingerprintNow, fingerprintOfPlan, markOf } from '../../src/project/jobs/fingerprint.ts';
import { zip } from '../formats/files.ts';
import { project } from '../support/project.ts';
import { both, groupSuite, shop, statuses } from './suites/groups.ts';

groupSuite();

const changes = async (p) =>
  (await listChanges(p.session.warehouse)).map(({ table, status }) => `${table} ${status}`).sort();

it('takes one approval for the questions of both tables, and alters neither before it', async () => {
  const p = await shop();
  await p.deliver(1, 'id,ship_city\n1,Oslo\n2,Gent\n3,Graz\n');
  const held = await p.deliver(4, 'id,ship_town,note\n4,Oslo,a\n5,Gent,b\n6,Graz,c\n', 'order_id,qty\n4,five\n');
  expect(statuses(held)).toEqual(both('held'));
  expect((await p.change(held[0])).reason).toMatch(/ship_city.*lines.csv is held too: QTY/s);
  expect(await p.types('orders')).toEqual({ ID: 'integer', SHIP_CITY: 'text' });
  expect(statuses((await p.approve(held[0])).loads)).toEqual(both('loaded'));
  expect(await p.rows('select count(ship_city), count(note) from orders')).toEqual([[6, 3]]);
  expect(await p.rows('select qty from lines order by 1')).toEqual([['5'], ['five']]);
  expect(await changes(p)).toEqual(['LINES applied', 'ORDERS applied']);
});

it("gives each of an approval's flags to the table that it names", async () => {
  const p = await shop({ orders: { onDrift: 'review' }, lines: { onDrift: 'review' } });
  await p.deliver(1);
  const [held] = await p.deliver(2, 'id,note\n2,x\n', 'order_id,pieces\n2,7\n');
  expect((await p.change(held)).actions.join()).toMatch(/NOTE.*In LINES: .*PIECES/);
  await p.approve(held, { renames: [{ from: 'qty', to: 'pieces' }] });
  expect(await p.rows('select note, qty from orders join lines on order_id = id where id = 2')).toEqual([['x', 7]]);
});

it("keeps each partner's deliveries apart, and a held one in its place when its folder is loaded again", async () => {
  const scoped = (name) => ({ match: undefined, path: `in/{partner}/*/${name}.csv`, scope: ['partner'] });
  const p = await shop({ orders: { ...scoped('orders'), mode: 'merge', key: ['id'] }, lines: scoped('lines') });
  const state = (text) => `id,state\n1,${text}\n`;
  await p.deliver('acme/1', state('new'), 'order_id,qty\n1,1\n');
  const odd = ['acme/2', state('paid'), 'order_id,qty\n9,2\n'];
  const [held] = await p.deliver(...odd);
  await p.deliver('brix/1', state('open'), 'order_id,qty\n1,3\n');
  await p.deliver('acme/3', state('sent'), 'order_id,qty\n1,4\n');
  await p.deliver(...odd);
  await p.approve(held);
  expect(await p.rows('select partner, state from orders order by 1')).toEqual([
    ['acme', 'sent'],
    ['brix', 'open'],
  ]);
  expect(await p.counts()).toEqual([2, 4]);
});

it('loads each held file into its own table after the group has been taken out of the settings', async () => {
  const p = await shop({ group: {} });
  await p.deliver(1);
  const [held] = await p.deliver(2, undefined, 'order_id,qty\n9,1\n');
  p.config({ feeds: { orders: {}, lines: {} } });
  await p.approve(held);
  expect(await p.counts()).toEqual([2, 2]);
});

it('lets tests read each other, also through a view', async () => {
  const rowcount = { tests: [{ 'dbt_utils.equal_rowcount': { compare_model: "ref('joined')" } }] };
  const p = await shop({ orders: rowcount });
  await p.sql('create table lines (order_id int, qty int); create view joined as select distinct order_id from lines');
  expect(statuses(await p.deliver(1))).toEqual(both('loaded'));
  const held = await p.deliver(2, 'id\n2\n3\n', undefined, { dryRun: true });
  expect(statuses(held)).toEqual(both('held'));
  expect(held[0].reason).toMatch(/equal_rowcount/);
});

it('carries new columns of two tables into a view that reads both', async () => {
  const p = await shop();
  await p.deliver(1);
  await p.sql('create view v as select o.id, l.qty from orders o join lines l on l.order_id = o.id');
  await p.deliver(2, 'id,channel\n2,web\n', 'order_id,qty,colour\n2,1,red\n');
  expect(await p.rows('select channel, colour from v where id = 2')).toEqual([['web', 'red']]);
});

it('fails a delivery whole, alerts once, and loads it when the one file is corrected', async () => {
  const p = await shop();
  await p.deliver(1);
  const failed = await p.deliver(2, undefined, '');
  expect(statuses(failed)).toEqual(both('failed'));
  expect(p.alerts.map(({ event, load }) => `${event} ${load.feed}`)).toEqual(['failed lines']);
  expect(statuses(await retryLoad(p.session, failed[0].id))).toEqual(both('failed'));
  await p.send({ '2/lines.csv': 'order_id,qty\n2,1\n' });
  expect(await p.counts()).toEqual([2, 2]);
});

it('skips a declined delivery whole, and closes the change of one that is corrected', async () => {
  const p = await shop({ group: {} });
  await p.deliver(1);
  const [held] = await p.deliver(2, undefined, 'order_id,qty\n9,1\n');
  expect(statuses((await rejectChange(p.session, held.changeId)).loads)).toEqual(both('skipped'));
  await p.deliver(3, undefined, 'order_id,qty\n8,1\n');
  await p.send({ '3/lines.csv': 'order_id,qty\n3,1\n' });
  expect(await p.counts()).toEqual([2, 2]);
  expect(await changes(p)).toEqual(['LINES rejected', 'LINES rejected']);
});

it('waits for each feed without a marker, pairs files by their day, and alerts once for what stays incomplete', async () => {
  const p = await shop({ group: { timeout: 2 } });
  const [lone] = await p.send({ 'orders/orders_2031-05-01.csv': 'id\n1\n' });
  expect(lone).toMatchObject({ status: 'waiting', reason: 'Its delivery has no file for lines yet.' });
  await p.send({ 'lines/lines_2031-05-02.csv': 'order_id,qty\n2,1\n' });
  expect(statuses(await p.send({ 'orders/orders_2031-05-02.csv': 'id\n2\n' }))).toEqual(both('loaded'));
  p.session.now = () => new Date(Date.now() + 3 * 3_600_000);
  await sweep(p.session);
  await sweep(p.session);
  expect(p.alerts).toMatchObject([{ event: 'incomplete', message: expect.stringMatching(/05-01.*no file for lines/) }]);
  expect(await dropQueued(p.session, lone.id)).toMatchObject([{ status: 'skipped' }]);
  expect(await p.counts()).toEqual([1, 1]);
});

it.each([
  ['partner', { scope: ['partner'] }, 'acme', 'brix'],
  ['batch', {}, '0001', '0002'],
])('pairs only the files with the same %s in their names', async (name, more, one, other) => {
  const named = (feed) => ({ match: undefined, path: `in/${feed}_{${name}}.csv`, columns: {}, ...more });
  const p = await shop({ orders: named('orders'), lines: named('lines'), group: {} });
  await p.send({ [`orders_${one}.csv`]: 'id\n1\n' });
  expect(statuses(await p.send({ [`lines_${other}.csv`]: 'order_id\n2\n' }))).toEqual({ lines: 'waiting' });
  await p.send({ [`lines_${one}.csv`]: 'order_id\n1\n', [`orders_${other}.csv`]: 'id\n2\n' });
  const pairs = `select count(*) from driftline.loads where status = 'loaded' group by delivery having min(file) = replace(max(file), 'orders', 'lines')`;
  expect(await p.rows(pairs)).toEqual([[2], [2]]);
});

it("does not join two of one day's deliveries, whose files are stamped moments apart", async () => {
  const p = await shop({ orders: { mode: 'replace' }, lines: { mode: 'replace' }, group: {} });
  await p.send({
    'orders_20310501_060001.csv': 'id\n1\n',
    'lines_20310501_060007.csv': 'order_id,qty\n1,1\n',
    'orders_20310501_120000.csv': 'id\n2\n',
    'lines_20310501_175958.csv': 'order_id,qty\n3,1\n',
    'orders_20310501_180003.csv': 'id\n3\n',
  });
  expect(await p.rows('select id, order_id from orders, lines')).toEqual([[3, 3]]);
  expect(await p.rows("select file from driftline.loads where status <> 'loaded'")).toEqual([
    ['in/orders_20310501_120000.csv'],
  ]);
});

it("refuses an approval once a view of the delivery's other table has been edited, and counts all its files", async () => {
  const p = await shop({ orders: { onDrift: 'review' }, lines: { onDrift: 'review' } });
  await p.deliver(1);
  await p.sql('create view sold as select * from lines');
  const [{ changeId }] = await p.deliver(2, 'id,note\n2,x\n', 'order_id,qty,sku\n2,7,A\n');
  const change = await getChange(p.session.warehouse, changeId);
  const shown = await fingerprintNow(p.session, change);
  expect(change.table).toBe('ORDERS');
  expect(fingerprintOfPlan(change, shown)).toEqual({ ...shown, log: undefined });
  await p.sql('create or replace view sold as select * from lines where qty > 0');
  const fingerprint = markOf('approve', shown);
  await expect(approveChange(p.session, { changeId }, { fingerprint })).rejects.toThrow(/not the one that you saw/);
  await p.approve({ changeId });
  expect(p.alerts.findLast(({ event }) => event === 'decision').message).toMatch(/and 2 files loaded/);
});

it('does not pair a name that every delivery uses with the last delivery', async () => {
  const p = await shop({ group: {} });
  await p.send({ 'orders.csv': 'id\n1\n', 'lines.csv': 'order_id,qty\n9,1\n' });
  expect(statuses(await p.send({ 'orders.csv': 'id\n9\n' }))).toEqual({ orders: 'waiting' });
});

it("waits for a new marker where yesterday's is still in a reused folder", async () => {
  const p = await shop();
  await p.deliver('latest', 'id\n1\n', 'order_id,qty\n1,5\n');
  const yesterday = new Date(Date.now() - 86_400_000);
  for (const name of ['orders.csv', 'lines.csv', '_SUCCESS'])
    utimesSync(`${p.dir}/in/latest/${name}`, yesterday, yesterday);
  expect(statuses(await p.send({ 'latest/orders.csv': 'id\n2\n' }))).toEqual({ orders: 'waiting' });
  expect(statuses(await p.send({ 'latest/lines.csv': 'order_id,qty\n2,1\n', 'latest/_SUCCESS': '' }))).toEqual(
    both('loaded'),
  );
  expect(await p.counts()).toEqual([2, 2]);
});

it('keeps the whole delivery waiting while one of its feeds is paused', async () => {
  const p = await shop();
  await pauseFeed(p.session, 'lines');
  expect(statuses(await p.deliver(1))).toEqual(both('waiting'));
  expect(statuses(await resumeFeed(p.session, 'lines'))).toEqual(both('loaded'));
});

it("holds an unload that would orphan another delivery's rows, in both tables", async () => {
  const p = await shop();
  const [load] = await p.deliver(1);
  await p.deliver(2, undefined, 'order_id,qty\n1,1\n');
  const { replays } = await unloadFiles(p.session, [load.id]);
  expect(replays.map(({ status }) => status)).toEqual(['held', 'held']);
  expect(await p.counts()).toEqual([2, 2]);
  await p.approve(replays[0]);
  expect(await p.counts()).toEqual([1, 1]);
});

it("takes one file for a delivery, and forgets in one of its tables without losing the other's rows", async () => {
  const p = await project();
  const feed = (member) => ({ match: '**/*.zip', zip: { member } });
  p.config({ feeds: { a: feed('a.csv'), b: feed('b.csv') }, groups: { g: { feeds: ['a', 'b'] } } });
  for (const n of [1, 2])
    p.write(`in/${n}.zip`, zip({ 'a.csv': `who\nada${n}@x.org\nbo@x.org\n`, 'b.csv': `n\n${n}\n` }));
  await loadFiles(p.session, offerPath({ config: p.session.config, project: p.dir }, `${p.dir}/in`));
  expect((await forget(p.session, 'a', 'who', 'ada1@x.org')).remaining).toEqual([]);
  const [newest] = await listLoads(p.session.warehouse);
  await unloadFiles(p.session, [newest.id]);
  expect(await p.rows('select who, n from a cross join b')).toEqual([['bo@x.org', 1]]);
});

it.each([
  [{ g: { feeds: ['a', 'x'] } }, /no feed x/],
  [{ g: { feeds: ['a', 'b'] }, h: { feeds: ['b', 'c'] } }, /b is in the group g already/],
  [{ g: { feeds: ['a', 'c'] } }, /a loads A too/],
])('refuses the groups %j', async (groups, error) => {
  const p = await project();
  expect(() => p.config({ feeds: { a: {}, b: {}, c: { table: 'A' } }, groups })).toThrow(error);
});
