import { describe, expect, test } from 'vitest';
import { testData } from '../../src/checks/data/on-demand.ts';
import { findObject } from '../../src/checks/references.ts';
import { runUnitTest, worldOf } from '../../src/checks/unit/run.ts';
import { inPreview } from '../../src/hosts/preview.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { approveChange } from '../../src/load/review.ts';
import { displayName } from '../../src/model/object-names.ts';
import { checkProject } from '../../src/project/check.ts';
import { listObjects } from '../../src/project/objects.ts';
import { createPreview, dropPreview, listPreviews } from '../../src/project/preview/index.ts';
import { getPreview } from '../../src/project/preview/registry.ts';
import { runInPreview } from '../../src/project/preview/script.ts';
import { project } from '../support/project.ts';

const everything = async (p) =>
  (await listObjects(p.session.warehouse))
    .filter(({ name }) => name.schema !== 'DRIFTLINE')
    .map(({ key }) => key)
    .sort();

/** What `preview` must do on either warehouse. */
export function previewCases(open?) {
  describe('preview', () => {
    test('it copies all that is downstream and all that this reads, and tells equal names apart', async () => {
      const p = await project(open);
      p.feed({ table: 'bronze.orders' });
      await p.sql('create schema bronze; create schema silver');
      await p.sql(`create table bronze.orders (id integer); insert into bronze.orders values (1);
        create table rates (id integer, rate integer); insert into rates values (1, 10), (2, 20);
        create table unrelated (id integer);
        create dynamic table silver.orders target_lag = '1 hour' warehouse = w as select orders.id from bronze.orders;
        create view silver.priced as with rates as (select * from public.rates)
          select silver.orders.id, rate from bronze.orders join silver.orders on bronze.orders.id = silver.orders.id
          join rates on rates.id = bronze.orders.id`);
      const before = await everything(p);
      const { objects } = await createPreview(p.session, 'pr_7');
      expect(objects.map(({ name, reason }) => name ?? reason).sort()).toEqual([
        'PR_7.BRONZE__ORDERS',
        'PR_7.PRICED',
        'PR_7.RATES',
        'PR_7.SILVER__ORDERS',
      ]);
      await p.sql('insert into pr_7.bronze__orders values (2); update rates set rate = 0');
      expect(await p.rows('select * from pr_7.priced order by id')).toEqual([
        [1, 10],
        [2, 20],
      ]);
      expect(await p.rows('select * from silver.priced')).toEqual([[1, 0]]);
      expect(displayName(await findObject(p.session, "ref('priced')"))).toBe('SILVER.PRICED');

      await p.sql('create table pr_7.mine (id integer)');
      await createPreview(p.session, 'PR_7');
      expect(await p.rows('select * from pr_7.priced')).toEqual([[1, 0]]);
      expect(await listPreviews(p.session)).toMatchObject([{ name: 'PR_7' }]);
      expect(await dropPreview(p.session, 'PR_7')).toMatchObject({ left: ['PR_7.MINE'] });
      expect(await everything(p)).toEqual([...before, 'PR_7.MINE'].sort());
      for (const name of ['PR_7', 'silver', 'public', 'driftline', 'a.b']) {
        await expect(createPreview(p.session, name)).rejects.toThrow(/is not a preview|cannot/);
        await expect(dropPreview(p.session, name)).rejects.toThrow(/no preview|cannot/);
      }
    });

    test('a sample takes the rows that refer to it along, and those of its own that it refers to', async () => {
      const p = await project(open);
      await p.sql(`create table people (id integer, boss integer, town varchar);
        insert into people values (1, null, 'Rome'), (2, 1, 'Bern'), (3, 2, 'Oslo'), (4, 1, 'Rome');
        create table orders (id integer, who varchar); insert into orders values (10, '3'), (11, '4'), (12, null);
        create view sold as select id from orders;
        create table lines (of_order integer); insert into lines values (10), (11), (12)`);
      const refers = (column, to) => ({ columns: { [column]: { tests: [{ relationships: { to, field: 'id' } }] } } });
      p.config({
        feeds: { people: refers('boss', 'people'), orders: refers('who', "ref('people')") },
        watch: [{ table: 'lines', ...refers('of_order', 'sold') }],
      });
      await createPreview(p.session, 'cut', { samples: [['people', "people.town = 'Oslo'"]] });
      const ids = async (table, column = 'id') => (await p.rows(`select ${column} from ${table} order by 1`)).flat();
      expect([await ids('cut.people'), await ids('cut.sold'), await ids('cut.lines', 'of_order')]).toEqual([
        [1, 2, 3],
        [10, 12],
        [10, 12],
      ]);
      expect(await ids('people')).toHaveLength(4);
      await expect(createPreview(p.session, 'cut', { samples: [['people', 'twon = 1']] })).rejects.toThrow('--sample');
      expect(await ids('cut.people')).toEqual([1, 2, 3]);
      expect(await dropPreview(p.session, 'cut')).toMatchObject({ left: [] });
      await p.sql('create schema cut');
    });

    test('loads, approvals and checks there have a ledger of their own, send no alert, and leave production alone', async () => {
      const p = await project(open);
      const tests = ['select * from gold.v where id > 90'];
      const feed = {
        table: 'bronze.t',
        freshness: { errorAfter: '1d' },
        columns: { id: { tests: ['unique'] } },
        tests,
      };
      p.feed({ table: 'bronze.t' });
      await p.load('id,n\n1,5\n');
      await p.sql('create schema gold; create view gold.v as select * from bronze.t');
      p.write(
        'tests/v.yml',
        `unit_tests: [{name: a, model: gold.v, given: [{input: bronze.t, rows: [{note: x}]}], expect: {rows: [{note: x}]}}]`,
      );
      p.config({ feeds: { t: feed }, coverage: { match: 'bronze.*', tests: 1 }, lint: {} });
      await createPreview(p.session, 'pr');
      const there = await inPreview(p.session, 'pr', open ? 'snowflake' : 'local');
      const send = async (content, options?) => (await loadFiles(there, [await p.offer(content, options)], {}))[0];

      expect(await send('id,n,note\n2,0.25,x\n')).toMatchObject({ status: 'loaded', table: 'PR.T' });
      const held = await send('id,n,note\n99,1,y\n');
      expect(held.failedTests).toMatchObject([{ name: 'sql_1' }]);
      expect((await approveChange(there, { changeId: held.changeId })).loads).toMatchObject([{ status: 'loaded' }]);
      expect(await send('id\n7\n', { feed: 'other' })).toMatchObject({ status: 'loaded', table: 'PR.OTHER' });
      expect(await p.rows('select id, n, note from pr.v order by id')).toEqual([
        [1, 5, null],
        [2, 0.25, 'x'],
        [99, 1, 'y'],
      ]);
      expect((await testData(there, ['bronze.t'])).map(({ status }) => status)).toEqual(['passed', 'failed']);
      expect(await runUnitTest(await worldOf(there), there.config.unitTests[0])).toMatchObject({ status: 'passed' });
      const report = await checkProject(there, { comments: true });
      expect(report).toMatchObject({ coverage: [{ table: 'PR.T', status: 'passed' }], freshness: [], mistakes: [] });
      expect(report.lint).toContainEqual(expect.objectContaining({ rule: 'reads-raw', object: 'PR.V' }));

      expect([p.alerts, await p.types('gold.v')]).toEqual([[], { ID: 'integer', N: 'integer' }]);
      expect([(await listLoads(p.session.warehouse)).length, (await listLoads(there.warehouse)).length]).toEqual([
        1, 3,
      ]);
      await dropPreview(p.session, 'pr');
      expect(await everything(p)).toEqual(['BRONZE.T', 'GOLD.V']);
      expect((await p.session.warehouse.catalog().tables()).filter(({ name }) => name.includes('_BEFORE_'))).toEqual(
        [],
      );
    });

    test("production's SQL is redirected, and what cannot be is refused before anything runs", async () => {
      const p = await project(open);
      p.feed({});
      await p.sql(`create table t (id integer); insert into t values (1); create view v as select id from t;
        create table extra (id integer); insert into extra values (1)`);
      await createPreview(p.session, 'pr');
      const { warehouse } = p.session;
      const run = async (script) => (await runInPreview(warehouse, await getPreview(warehouse, 'pr'), script)).rows;
      const script = `create schema if not exists gold; create or replace view v as select id + 1 as id from t;
        create view gold.more as select v.id from public.v, public.extra; select id from gold.more`;
      await expect(run(`${script}; delete from t`)).rejects.toThrow('delete from t is not a query');
      expect(await run('select id from v')).toEqual([['1']]);
      expect(await run(script)).toEqual([['2']]);
      await dropPreview(p.session, 'pr');
      expect(await everything(p)).toEqual(['EXTRA', 'T', 'V']);
      expect(await p.rows('select id from v')).toEqual([[1]]);
    });
  });
}
