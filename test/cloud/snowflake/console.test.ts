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
