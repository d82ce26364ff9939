import { expect, test } from 'vitest';
import { routes } from '../../../console/server/routes.ts';
import { drifted, GOOD_EDIT, orders, VIEWS } from '../../console/shop.ts';
import { kinds, project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

test("the console's views and decisions work on Snowflake", async () => {
  const p = await project(onSnowflake());
  p.config({ feeds: { orders: { columns: { id: { tests: ['unique'] } } } } });
  const ask = (name, input = {}) => routes[name].run(p.session, routes[name].input.parse(input));
  const first = await p.load(orders(0), { feed: 'orders' });
  await p.sql(VIEWS);
  const { changeId: id } = await p.load(drifted(100), { feed: 'orders', status: 'held' });

  const broken = await p.load('%PDF-1.4\n\0\0', { feed: 'junk', status: 'failed' });

  const { pending, open, checks, feeds } = await ask('overview');
  const failed = open.unresolved;
  expect(pending.items).toMatchObject([{ id, files: ['orders/2.csv'] }]);
  expect(failed.items).toMatchObject([{ id: broken.id }]);
  expect(checks.tests).toMatchObject([{ feed: 'orders', status: 'passed' }]);
  await ask('dismiss', { until: failed.latest });
  expect((await ask('loads', { open: 'unresolved' })).total).toBe(0);
  expect((await ask('load', { id: broken.id })).load.closure).toBe('dismissed');
  expect((await ask('decisions', { name: 'JUNK' })).items).toMatchObject([{ action: 'dismiss', by: 'tester' }]);
  const day = first.arrivedAt.slice(0, 10);
  expect(feeds.items[0].days.find((one) => one.day === day)).toMatchObject({ rows: 40 });
  expect((await ask('loads', { day, file: '1.CSV' })).items).toMatchObject([{ id: first.id }]);
  const [table, view] = (await ask('tables')).items;
  expect(table).toMatchObject({ name: 'ORDERS', rows: 40, loads: 1, pending: 1 });
  expect(view.text).toContain('amount > 100');
  expect((await ask('search', { text: 'total' })).columns.items).toEqual([{ table: 'BY_COLOUR', name: 'TOTAL' }]);
  expect((await ask('graph')).nodes.map(({ name }) => name)).toEqual(['orders', 'ORDERS', 'CLEAN', 'BIG', 'BY_COLOUR']);
  expect((await ask('feed', { name: 'orders' })).files.items).toMatchObject([{ id: first.id }, { status: 'held' }]);
  expect((await ask('table', { name: 'ORDERS' })).lineage).toHaveLength(3);
  expect((await ask('rows', { name: 'ORDERS', load: first.id, page: 2 })).rows).toHaveLength(15);

  const { shown, stale } = await ask('change', { id });
  expect(stale).toEqual([]);
  const apart = await ask('planApproval', { approval: { changeId: id, renames: [] } });
  expect(kinds(apart)).toEqual(['added COLOR', 'added REGION', 'missing COLOUR']);
  const approval = { changeId: id, ddl: { CLEAN: GOOD_EDIT } };
  expect((await ask('check', { approval, object: 'CLEAN', ddl: GOOD_EDIT })).faults).toEqual([]);
  expect((await ask('approve', { approval, shown })).status).toBe('applied');
  expect(await p.rows('select count(region) from clean')).toEqual([[39]]);
  await ask('rollback', { id, shown: (await ask('planRollback', { id })).shown, force: false });
  // The rollback parts the renamed column from the old one again.
  expect(Object.keys(await p.types('clean'))).toEqual(['ID', 'COLOUR', 'AMOUNT', 'COLOR']);
  expect(await p.rows('select count(colour), count(color) from orders')).toEqual([[40, 40]]);

  const { replays } = await ask('unload', { id: first.id, dryRun: true });
  await ask('unload', { id: first.id, dryRun: false, fingerprint: replays[0].fingerprint });
  expect((await ask('rows', { name: 'CLEAN', page: 2 })).rows).toHaveLength(14);
});

test("the console's senders and groups work on Snowflake", async () => {
  const p = await project(onSnowflake());
  const stock = { path: 'stock/{partner}/*.csv', scope: ['partner'], freshness: { due: '0 6 * * *' } };
  p.config({ feeds: { stock, sales: {}, lines: {} }, groups: { shop: { feeds: ['sales', 'lines'] } } });
  const ask = (name, input = {}) => routes[name].run(p.session, routes[name].input.parse(input));
  const send = (name, text, status) => p.load(text, { feed: name.split('/')[0], name, status });
  const good = await send('stock/acme/1.csv', 'sku,qty\nA,1\n', 'loaded');
  await send('stock/brix/1.csv', '%PDF-1.4\n\0\0', 'failed');
  await send('stock/cole/1.csv', '%PDF-1.4\n\0\0\0', 'failed');
  await send('sales/1.csv', 'id\n1\n', 'waiting');

  const { feeds, waiting } = await ask('overview');
  const states = [
    { name: 'brix', states: ['failed'] },
    { name: 'cole', states: ['failed'] },
    { name: 'acme', states: ['loaded'] },
  ];
  expect(feeds.items).toMatchObject([{ feed: 'stock', senders: states }, { group: 'shop' }, { group: 'shop' }]);
  expect(feeds.items[0].days.reduce((sum, { failed }) => sum + failed, 0)).toBe(2);
  expect(waiting).toMatchObject([{ feed: 'sales', files: 1 }]);
  const sender = feeds.items[0].senders[2].key;
  expect(await ask('feed', { name: 'stock', sender })).toMatchObject({
    senders: states,
    files: { items: [{ id: good.id }] },
  });
  expect((await ask('loads', { sender })).items).toMatchObject([{ id: good.id }]);
  expect(await ask('feed', { name: 'sales' })).toMatchObject({
    group: { name: 'shop' },
    stuck: { waiting: { total: 1 } },
  });
});
