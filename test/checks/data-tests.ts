import { describe, expect, test } from 'vitest';
import { project } from '../support/project.ts';

const failures = (load) => (load.failedTests ?? []).map(({ name, failures }) => `${name} ${failures}`);
const tested = (columns) => Object.fromEntries(Object.entries(columns).map(([name, tests]) => [name, { tests }]));

/** What data tests must do on either warehouse. */
export function dataTestCases(open?) {
  describe('data tests', () => {
    test('each kind passes a good file, and holds a bad one with its offending rows', async () => {
      const p = await project(open);
      await p.sql('create table customers as select 1 as id union all select 2');
      p.feed({
        columns: tested({
          id: ['unique'],
          note: ['not_null'],
          state: [{ accepted_values: { values: ['open', "it's paid"] } }],
          customer: [{ relationships: { to: "ref('customers')", field: 'id' } }],
        }),
        tests: [{ name: 'no_refunds', sql: 'select id, amount from {{ this }} where amount < 0;' }],
      });
      const header = 'id,note,state,customer,amount\n';
      const good = await p.load(`${header}1,a,open,1,5\n2,b,it's paid,,6\n,c,,2,7\n,d,open,2,8\n`);
      expect(good.failedTests).toBeUndefined();

      const bad = await p.load(`${header}3,,open,1,5\n1,b,lost,9,-6\n`, { status: 'held' });
      expect(failures(bad)).toEqual([
        'unique(id) 2',
        'not_null(note) 1',
        'accepted_values(state) 1',
        'relationships(customer) 1',
        'no_refunds 1',
      ]);
      expect(bad.failedTests[0].rows).toMatchObject([
        { inFile: true, row: 2, values: { ID: '1', NOTE: 'b' } },
        { inFile: false, values: { ID: '1', NOTE: 'a', _SOURCE_FILE: good.file } },
      ]);
      expect(bad.reason).toContain('accepted_values(state) fails for 1 row (line 3, row 2: "lost")');
      expect(bad.reason).toContain('no_refunds fails for 1 row (ID "1", AMOUNT "-6")');
      expect(await p.rows('select count(*) from t')).toEqual([[4]]);
      expect(p.alerts.map(({ event }) => event)).toEqual(['held']);
    });

    test('a first file that fails creates no table, and approval loads that file alone', async () => {
      const p = await project(open);
      p.feed({ columns: tested({ id: ['unique'] }) });
      const first = await p.load('id,v\n1,a\n1,b\n', { status: 'held' });
      const second = await p.load('id,v\n2,a\n2,b\n', { status: 'held' });
      expect(second.changeId).not.toBe(first.changeId);
      await expect(p.rows('select * from t')).rejects.toThrow();
      const { loads } = await p.approve(first);
      expect(loads).toMatchObject([{ status: 'loaded', warnings: [expect.stringContaining('Approved although')] }]);
      expect(await p.rows('select id from t')).toEqual([[1], [1]]);
      await p.load('id,v\n3,a\n');
      await p.sql('insert into t (id) values (3)');
      expect((await p.load('id,v\n4,a\n', { status: 'held' })).reason).toContain('none of them from this file');
    });

    test('severity warn loads the file and alerts, and where narrows what is judged', async () => {
      const p = await project(open);
      const config = { severity: 'warn', where: "iff(kind = 'sale', true, false)" };
      p.feed({ columns: tested({ price: [{ not_null: { config } }] }) });
      await p.load('kind,price\nsale,1\ngift,\n');
      expect(p.alerts).toEqual([]);
      const load = await p.load('kind,price\nsale,\ngift,2\n');
      expect(load.warnings).toEqual(['The test not_null(price) fails for 1 row (line 2, row 1: NULL).']);
      expect(p.alerts).toMatchObject([{ event: 'test_warning', load: { failedTests: [{ severity: 'warn' }] } }]);
    });

    test('a merge is judged by the rows that it leaves', async () => {
      const p = await project(open);
      p.feed({ mode: 'merge', key: 'id', columns: tested({ id: ['unique'], email: ['unique', 'not_null'] }) });
      await p.load('id,email,n\n1,,1\n1,a,1\n2,b,1\n');
      await p.load('id,email,n\n1,b,2\n2,a,2\n');
      // The file lacks the column, which rows 1 and 2 keep.
      await p.load('id,n\n1,3\n2,3\n');
      expect(failures(await p.load('id,n\n1,4\n3,4\n', { status: 'held' }))).toEqual(['not_null(email) 1']);
      expect(failures(await p.load('id,email,n\n4,a,5\n', { status: 'held' }))).toEqual(['unique(email) 2']);
      // An older file does not overwrite row 1, so its NULL never lands.
      await p.load('id,email,n\n1,,0\n5,e,0\n', { arrivedAt: '2001-01-01T00:00:00.000Z' });
      expect(await p.rows('select id, email from t order by 1')).toEqual([
        [1, 'b'],
        [2, 'a'],
        [5, 'e'],
      ]);
    });

    test.each([{ mode: 'replace' }, { onOverwrite: 'replace' }])('rows that %o removes do not count', async (mode) => {
      const p = await project(open);
      p.feed({ ...mode, columns: tested({ id: ['unique'] }) });
      await p.load('id,v\n1,a\n', { name: 'a.csv' });
      await p.load('id,v\n1,b\n', { name: 'a.csv' });
      await p.load('id,v\n1,c\n', { name: 'b.csv', status: mode.mode ? 'loaded' : 'held' });
    });

    test('new and retyped columns are judged as they will be, and rejected rows not at all', async () => {
      const p = await project(open);
      await p.load('id,price\n1,5\n');
      p.feed({ maxRejected: 1, columns: tested({ price: ['unique'], colour: ['not_null'] }) });
      const load = await p.load('id,price,colour\n2,5.00,red\n3,5.25,red\nx,5.25,\n', { status: 'held' });
      expect(failures(load)).toEqual(['unique(price) 2', 'not_null(colour) 1']);
      expect(await p.types()).toEqual({ ID: 'integer', PRICE: 'integer' });
    });

    test("a transform's output is what is judged", async () => {
      const p = await project(open);
      p.write('t.sql', 'select id, upper(code) as code from {{ stage }}');
      p.feed({ transform: 't.sql', columns: tested({ code: ['unique'] }) });
      await p.load('id,code\n1,a\n');
      expect(failures(await p.load('id,code\n2,A\n', { status: 'held' }))).toEqual(['unique(code) 2']);
    });

    test.each(['t', 'public.t', "{{ ref('t') }}", 'over_view'])(
      'a query sees the new rows through %s',
      async (name) => {
        const p = await project(open);
        await p.load('id,amount\n1,5\n');
        await p.sql(
          'create view inner_view as select * from t; create view over_view as select amount from inner_view',
        );
        p.feed({ tests: [`with bad as (select * from ${name} where amount < 0) select * from bad -- refunds`] });
        await p.load('id,amount\n2,6\n');
        expect(failures(await p.load('id,amount\n3,-1\n', { status: 'held' }))).toEqual(['sql_1 1']);
      },
    );

    test('a table can refer to itself, and to a key of another type', async () => {
      const p = await project(open);
      await p.sql("create schema raw; create table raw.codes as select '7' as code union all select 'x'");
      const boss = { relationships: { arguments: { to: 't', field: 'id' } } };
      p.feed({
        columns: tested({ boss: [boss], code: [{ relationships: { to: "source('raw', 'codes')", field: 'code' } }] }),
      });
      await p.load('id,boss,code\n1,2,7\n2,,7\n');
      const load = await p.load('id,boss,code\n3,1,7\n4,9,8\n', { status: 'held' });
      expect(failures(load)).toEqual(['relationships(boss) 1', 'relationships(code) 1']);
    });

    test.each([
      [{ columns: tested({ nope: ['not_null'] }) }, 'T has no column nope'],
      [{ columns: tested({ id: [{ relationships: { to: 'nope', field: 'id' } }] }) }, 'there is no table or view NOPE'],
      [{ columns: tested({ id: [{ relationships: { to: 't', field: 'nope' } }] }) }, 'T has no column nope'],
      [{ columns: tested({ id: ['unique', { not_null: { where: 'nope > 1' } }] }) }, 'not_null(id) cannot run'],
      [{ tests: [{ sql: 'select nope from t', severity: 'warn' }] }, 'sql_1 cannot run'],
      [{ tests: ['select * from nope'] }, 'sql_1 cannot run'],
    ])('a test that names what is not there fails the load (%#)', async (feed, message) => {
      const p = await project(open);
      p.feed(feed);
      const { error } = await p.load('id,v\n1,a\n', { status: 'failed' });
      expect(error).toContain('driftline.yml, line 1');
      expect(error).toContain(message);
    });

    test('descriptions become comments, on new and old columns', async () => {
      const p = await project(open);
      const comments = async () =>
        (await p.session.warehouse.describe({ schema: 'PUBLIC', name: 'T' })).columns.flatMap(
          ({ comment }) => comment ?? [],
        );
      p.feed({
        description: 'Orders',
        columns: { 'Order ID': { description: "It's \\ the; key" }, later: { description: 'Late' } },
      });
      expect((await p.load('order_id,v\n1,a\n')).warnings).toEqual([]);
      expect(await comments()).toEqual(["It's \\ the; key"]);
      p.feed({ columns: { order_id: { description: 'Key' }, later: { description: 'Late' } } });
      await p.load('order_id,v,later\n2,b,c\n');
      expect(await comments()).toEqual(['Key', 'Late']);
    });
  });
}
