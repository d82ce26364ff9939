import { describe, expect, test } from 'vitest';
import { checkProject } from '../../src/project/check.ts';
import { dropScript } from '../../src/project/drop-script.ts';
import { project } from '../support/project.ts';

const views = (definitions) =>
  Object.entries(definitions)
    .map(([name, select]) => `create view ${name} as ${select}`)
    .join(';\n');

/** What lint and drop-script must find on either warehouse. */
export function lintCases(open?) {
  describe('lint', () => {
    /** These only read definitions, so the slower emulator would show nothing more. */
    const onLaptop = open ? () => undefined : test;
    const report = (p) => checkProject(p.session, { comments: false });
    const found = async (p) => (await report(p)).lint.map(({ rule, object }) => `${rule} ${object}`);

    test('each rule of shape names its object, and can be tuned, turned off or excepted', async () => {
      const p = await project(open);
      const orders = { table: 'bronze.orders', mode: 'merge', key: 'id', columns: { v: { tests: ['unique'] } } };
      p.feed(orders);
      await p.load('id,v\n1,a\n');
      await p.sql(`create schema silver; create schema gold; create table public.idle (id integer) comment = 'Spare';
        ${views({
          'silver.a': 'select id from bronze.orders',
          'silver.b': 'select id from silver.a',
          'gold.c': 'select id from silver.b',
          'gold.d': 'select c.id from gold.c as c join silver.a as a on a.id = c.id',
          'gold.direct': 'select id from bronze.orders',
          'silver.back': 'select id from gold.direct',
          ...Object.fromEntries([1, 2, 3, 4].map((n) => [`gold.leaf${n}`, 'select id from silver.b'])),
        })}`);
      expect(await found(p)).toEqual([]);

      p.config({ feeds: { t: orders }, lint: { rules: { undescribed: 'off' } } });
      expect(await found(p)).toEqual([
        'untested-key BRONZE.ORDERS',
        'unread-table IDLE',
        'view-chain GOLD.D',
        'rejoin GOLD.D',
        'fanout SILVER.B',
        'reads-raw GOLD.DIRECT',
        'reads-later-layer SILVER.BACK',
      ]);
      expect((await report(p)).shares).toEqual({ tested: { count: 1, total: 2 }, described: { count: 1, total: 2 } });

      const except = [
        { object: ['gold.*', 'idle'], reason: 'Old.' },
        { rule: 'undescribed', object: 'silver.b*', reason: 'Soon.' },
      ];
      p.config({
        feeds: { t: { ...orders, description: 'Orders.', columns: { id: { tests: ['unique'] } } } },
        lint: { rules: { fanout: 4 }, layers: { raw: 'bronze.*', rest: ['silver.*', 'gold.*'] }, except },
      });
      expect(await found(p)).toEqual(['undescribed SILVER.A']);
    });

    onLaptop('stars that a new column would break, and sensitive values that reach a view, are found', async () => {
      const p = await project(open);
      await p.load('id,ssn\n1,a\n');
      await p.sql(`create table fixed (id integer);
        ${views({
          star: 'select * exclude (ssn) from t',
          inner_star: 'with x as (select * from t) select id from x where exists (select * from t)',
          settled: 'select * from fixed',
          stacked: 'select id from (select * from inner_star union all select * from fixed)',
          renamed: 'select id, upper(ssn) as code from t',
          further: 'select code as label from renamed',
          hidden: 'select md5(ssn) as digest, count(ssn) as n from t where ssn is not null group by 1',
        })};
        create dynamic table follows target_lag = '1 hour' warehouse = w as select * from inner_star`);
      p.config({ lint: { rules: { undescribed: false, 'untested-key': false } } });
      expect(await found(p)).toEqual([
        'fragile-star STACKED',
        'fragile-star STAR',
        'sensitive-column FURTHER',
        'sensitive-column RENAMED',
      ]);
      expect((await report(p)).lint.at(2).message).toBe('The sensitive T.SSN reaches it, in LABEL.');
    });

    onLaptop('a definition that cannot be followed is reported, and still counts as a reader', async () => {
      const p = await project(open);
      await p.sql('create table s (id integer); create view v as select id from s');
      const { warehouse } = p.session;
      const catalog = warehouse.catalog();
      const around = async (table) =>
        (await catalog.around(table)).map((view) => ({ ...view, text: `${view.text} (` }));
      p.session.warehouse = {
        ...warehouse,
        catalog: () => Object.assign(warehouse.catalog.call(warehouse), { around }),
      };
      p.config({ lint: { rules: { undescribed: false } } });
      expect(await found(p)).toEqual(['unreadable V']);
    });
  });

  test('drop-script lists dependents first, marks what others rely on, and its statements empty the schemas', async () => {
    const p = await project(open);
    p.feed({ table: 'a.orders' });
    await p.load('id\n1\n');
    await p.sql(`create schema b; create table b."odd ""name" (id integer);
      create dynamic table b.d target_lag = '1 hour' warehouse = w as select id from a.orders;
      create view a.top as select id from b.d; create view public.outside as select id from b.d`);
    const model = { resource_type: 'model', name: 'top', schema: 'a' };
    p.write('manifest.json', JSON.stringify({ nodes: { 'model.shop.top': model } }));
    p.config({ feeds: { t: { table: 'a.orders' } }, dbt: 'manifest.json' });
    const objects = await dropScript(p.session, ['a', 'B', 'a']);
    expect(objects.filter(({ notes }) => notes.length > 0)).toMatchObject([
      { name: 'A.TOP', kind: 'view', notes: ['It is the dbt model top.'] },
      { name: 'B.D', kind: 'dynamic table', notes: ['It is read from outside these schemas, by OUTSIDE.'] },
      { name: 'A.ORDERS', kind: 'table', notes: ['The feed t loads it.'] },
    ]);
    expect(objects).toHaveLength(4);
    await p.sql(objects.map(({ statement }) => statement).join('\n'));
    expect(await dropScript(p.session, ['a', 'b'])).toEqual([]);
    await expect(dropScript(p.session, ['a', 'nope'])).rejects.toThrow('There is no schema nope');
  });
}
