import { describe, expect, test } from 'vitest';
import { runScan } from '../../src/hosts/local/scan.ts';
import { SqlError } from '../../src/model/errors.ts';
import { lookForChanges } from '../../src/propagate/scan/baseline.ts';
import { previewScan, scanTable } from '../../src/propagate/scan-table.ts';
import { approveDownstream, rollBack } from '../support/decisions.ts';
import { project } from '../support/project.ts';
import { openShop } from './shop.ts';

const VIEWS = 'create view v as select id, shop, sold from sales; create view star as select * from v';

async function watching(views = VIEWS, propagation = {}) {
  const shop = await openShop(views, { watch: ['SA*'], propagation });
  const scan = async () => {
    const { changed } = await lookForChanges(shop.context);
    return changed.length > 0 ? scanTable(shop.context, changed[0]) : [];
  };
  await scan();
  return { ...shop, scan };
}

describe('a scan', () => {
  test('watches what its patterns match, and names those that match nothing', async () => {
    const shop = await openShop('create schema raw; create table raw.t (a int)', { watch: ['raw.*', 'shops', 'NONE'] });
    expect(await lookForChanges(shop.context)).toMatchObject({ baselined: ['RAW.T', 'SHOPS'], unmatched: ['NONE'] });
  });

  test('carries a column that was added by hand, once, and a dry run only shows it', async () => {
    const shop = await watching(`${VIEWS}; create view d as select distinct * from sales`);
    await shop.sql('alter table sales add column region varchar');
    expect((await previewScan(shop.context, 'SALES')).status).toBe('pending');
    expect(await shop.columns('v')).not.toContain('REGION');
    expect(await shop.scan()).toMatchObject([{ status: 'applied', drift: [{ kind: 'added', column: 'REGION' }] }]);
    expect(await shop.columns('star')).toContain('REGION');
    expect(await shop.columns('d')).not.toContain('REGION');
    expect((await lookForChanges(shop.context)).changed).toEqual([]);
  });

  test("does not find Driftline's own change again, but does find one beside it", async () => {
    const shop = await watching();
    await shop.change();
    expect(await shop.scan()).toEqual([]);
    await shop.change({ add: ['CHANNEL'] });
    await shop.sql('alter table sales add column note varchar');
    expect((await shop.scan())[0].drift.map(({ column }) => column)).toEqual(['NOTE']);
  });

  test('under review, joins further changes to the pending one until it is approved', async () => {
    const shop = await watching(VIEWS, { onScan: 'review' });
    await shop.sql('alter table sales add column a int');
    const [first] = await shop.scan();
    await shop.sql('alter table sales add column b int');
    expect(await shop.scan()).toMatchObject([{ id: first.id, status: 'pending' }]);
    await approveDownstream(shop.context, { changeId: first.id });
    expect(await shop.columns('star')).toEqual(['ID', 'SHOP', 'SOLD', 'A', 'B']);
  });

  test("plans a dropped column's removal, and waits", async () => {
    const shop = await watching(`${VIEWS}; create view everything as select * from sales`);
    await shop.sql('alter table sales drop column shop');
    const [change] = await shop.scan();
    expect(change).toMatchObject({ status: 'pending', drift: [{ kind: 'missing', column: 'SHOP' }] });
    await approveDownstream(shop.context, { changeId: change.id });
    expect([await shop.columns('star'), await shop.columns('everything')]).toEqual([
      ['ID', 'SOLD'],
      ['ID', 'AMOUNT', 'SOLD'],
    ]);
  });

  test('leaves a filter on a dropped column to a person', async () => {
    const shop = await watching("create view v as select id from sales where shop = 'north'");
    await shop.sql('alter table sales drop column shop');
    const [{ id, plan }] = await shop.scan();
    expect(plan.objects[0].action).toBe('needs_review');
    await expect(approveDownstream(shop.context, { changeId: id })).rejects.toThrow('--ddl V=FILE');
    await approveDownstream(shop.context, {
      changeId: id,
      ddl: { V: 'create view v as select id from sales' },
      force: true,
    });
    expect(await shop.sql('select count(*) from v')).toEqual([['6']]);
  });

  test('closes a pending change when the table is put back', async () => {
    const shop = await watching();
    await shop.sql('alter table sales drop column sold');
    await shop.scan();
    await shop.sql('alter table sales add column sold date');
    expect(await shop.scan()).toMatchObject([{ status: 'rejected' }]);
  });

  test('refreshes what is downstream of a retyped column', async () => {
    const shop = await watching();
    await shop.sql('alter table sales alter column id set data type number(38,0)');
    const [{ status, drift, plan }] = await shop.scan();
    expect([status, drift[0].kind, plan.objects[1].reason]).toEqual([
      'applied',
      'retyped',
      'Refreshed for the new type of ID.',
    ]);
  });
});

describe('the scan state machine', () => {
  test('alerts for each table, goes on past one that fails, and finds that one again', async () => {
    const { context, sql, alerts } = await openShop(VIEWS, { watch: ['ARCHIVE', 'SALES'] });
    await runScan(context);
    await sql('alter table archive add column a int; alter table sales drop column sold');
    const { query } = context.warehouse;
    context.warehouse.query = (text) => (text.includes("'ARCHIVE'") ? Promise.reject(new SqlError('no')) : query(text));
    expect(await runScan(context)).toMatchObject({
      error: 'ARCHIVE: no',
      changes: [{ table: 'SALES', status: 'pending' }],
    });
    context.warehouse.query = query;
    expect(await runScan(context)).toMatchObject({
      error: undefined,
      changes: [{ table: 'ARCHIVE', status: 'applied' }],
    });
    expect(alerts.map(({ event, table }) => `${event} ${table}`)).toEqual(['held SALES', 'drift ARCHIVE']);
  });

  test("watches a feed's target unasked, ignores its loads, and has its changes decided like a load's", async () => {
    const p = await project();
    await p.load('a,b\n1,2\n');
    await p.sql('create view v as select a, b from t');
    await runScan(p.session);
    await p.load('a,b,c\n1,2,3\n');
    expect((await runScan(p.session)).changes).toEqual([]);
    await p.sql('alter table t drop column b');
    const { changes } = await runScan(p.session);
    expect((await p.approve({ changeId: changes[0].id })).changes[0].status).toBe('applied');
    expect(await p.rows('select * from v order by c')).toEqual([
      [1, 3],
      [1, null],
    ]);
  });
});

describe('a column that was renamed in the warehouse', () => {
  const USERS = [
    'select id, shop, upper(shop), lower(s.shop) as low from sales s where shop is not null order by shop',
    'select * from sales',
    'select * exclude id rename shop as place from sales',
    'select shop, count(*) n from sales group by shop',
    'select id, manager from sales join shops using (shop)',
    'select * from sales natural join archive',
    'select object_construct(*) o from sales',
    "select id, 'x' as store from sales where store = 'x' and shop = 'north'",
    'with s as (select * from sales) select shop from s union all select shop from archive',
    'select manager from shops h where exists (select 1 from sales where shop = h.shop)',
    'select shop from v1',
  ];

  test('is followed by every view, which keeps its names and rows, and can gain a column too', async () => {
    const shop = await watching(USERS.map((query, index) => `create view v${index} as ${query}`).join(';'));
    const names = await Promise.all(USERS.map((_, index) => shop.columns(`v${index}`)));
    const answers = () =>
      Promise.all(names.map((own, index) => shop.rows(`select "${own.join('", "')}" from v${index}`)));
    const before = await answers();
    await shop.sql('alter table sales rename column shop to store; alter table sales add column hue varchar');
    const [{ id }] = await shop.scan();
    const approve = (from, to) => approveDownstream(shop.context, { changeId: id, renames: [{ from, to }] });
    await expect(approve('sold', 'store')).rejects.toThrow('sold is not a column that the table has lost');
    const { drift, plan } = await approve('shop', 'store');
    expect(drift).toContainEqual({ kind: 'renamed', column: 'STORE', from: 'SHOP', to: 'STORE' });
    expect(await answers()).toEqual(before);
    expect(plan.objects.find(({ name }) => name === 'V3').after).toContain('select store as shop, count(*) n');
    expect(await shop.columns('v1')).toEqual(['ID', 'SHOP', 'AMOUNT', 'SOLD', 'HUE']);
    expect(await shop.scan()).toEqual([]);
    await expect(rollBack(shop.context, id)).rejects.toThrow('Rename it back');
  });
});

describe('a scan reports', () => {
  test('a dropped table once, with all that it breaks, until it is back', async () => {
    const shop = await watching();
    await shop.sql('alter table sales rename to kept');
    const [change] = await shop.scan();
    expect([change.status, change.plan.objects.map(({ name }) => name)]).toEqual(['pending', ['V', 'STAR']]);
    expect((await lookForChanges(shop.context)).changed).toEqual([]);
    await shop.sql('alter table kept rename to sales');
    expect(await shop.scan()).toMatchObject([{ id: change.id, status: 'rejected' }]);
  });

  test('what is new in a table that comes back after its loss was approved', async () => {
    const shop = await watching();
    await shop.sql('alter table sales rename to kept');
    const [{ id }] = await shop.scan();
    expect((await approveDownstream(shop.context, { changeId: id })).status).toBe('applied');
    await shop.sql('alter table kept add column hue varchar; alter table kept rename to sales');
    expect(await shop.scan()).toMatchObject([{ status: 'applied', drift: [{ kind: 'added', column: 'HUE' }] }]);
  });

  test('a new table under a pattern, but not the tables of a new pattern', async () => {
    const shop = await watching();
    shop.context.config.watch.push('SH*');
    await shop.sql('create table samples (a int)');
    expect((await runScan(shop.context)).changes).toMatchObject([{ reason: 'SAMPLES is a new table.' }]);
    expect([(await runScan(shop.context)).changes, shop.alerts.length]).toEqual([[], 1]);
  });

  test('a redeployment that takes a propagated column out, once, and not a rollback', async () => {
    const shop = await watching('create view v as select id from sales; create view w as select id from sales');
    const { id } = await shop.change();
    await shop.sql('create or replace view v as select id from sales');
    const [{ plan }] = await shop.scan();
    expect(plan.objects).toMatchObject([{ name: 'V', reason: expect.stringContaining(`REGION (from change ${id})`) }]);
    expect(await shop.scan()).toEqual([]);
    await rollBack(shop.context, id);
    expect(await shop.scan()).toEqual([]);
    expect((await lookForChanges(shop.context)).changed).toEqual([]);
  });
});
