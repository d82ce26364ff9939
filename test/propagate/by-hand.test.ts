import { describe, expect, test } from 'vitest';
import { lookForChanges } from '../../src/propagate/scan/baseline.ts';
import { scanTable } from '../../src/propagate/scan-table.ts';
import { rollBack } from '../support/decisions.ts';
import { project } from '../support/project.ts';

async function watching(views) {
  const p = await project();
  p.config({ watch: ['T', 'U'] });
  await p.sql(`create table t (id int, shop text); create table u like t;
    insert into t values (1, 'a'); insert into u values (2, 'b'); ${views}`);
  const scan = async () => {
    const changes = [];
    for (const table of (await lookForChanges(p.session)).changed) changes.push(...(await scanTable(p.session, table)));
    return changes.map(({ status }) => status);
  };
  await scan();
  const columns = async (view) => (await p.sql(`select * from ${view}`)).columns.map(({ name }) => name).join(' ');
  return { ...p, scan, columns };
}

const BOTH = 'create view v as select * from t union all select * from u';

describe('columns that no scan has carried yet', () => {
  test('stay out of the stars that a load rewrites, and follow at the next scan unless they are sensitive', async () => {
    const p =
      await watching(`${BOTH}; create view star as select * from t; create view d as select distinct * from star;
      create view listed (a, b) as select * from t;
      create dynamic table dt lag = '1 minute' warehouse = wh as select * from t`);
    await p.sql('alter table t add ssn text, note text');
    await p.load('id,shop,region\n3,c,EU\n');
    const all = () => Promise.all(['v', 'star', 'd', 'listed'].map(p.columns));
    expect(await all()).toEqual(['ID SHOP REGION', 'ID SHOP REGION', 'ID SHOP', 'A B REGION']);
    expect(await p.scan()).toEqual(['applied']);
    expect(await all()).toEqual(['ID SHOP REGION NOTE', 'ID SHOP REGION NOTE', 'ID SHOP', 'A B REGION NOTE']);
    expect(await p.columns('dt')).toBe('ID SHOP REGION NOTE');
  });

  test('reach a UNION ALL whose tables were both altered between two scans', async () => {
    const p = await watching(`${BOTH}; create view w as select * from t union select * from u`);
    await p.sql("alter table t add note text default 't'; alter table u add note text default 'u'");
    expect(await p.scan()).toEqual(['applied', 'applied']);
    expect(await p.rows('select note from v order by id')).toEqual([['t'], ['u']]);
    expect(await p.columns('w')).toBe('ID SHOP');
  });

  test('stay in views that were written for them, which hold nothing up', async () => {
    const p = await watching('create view star as select * from t');
    await p.sql(`alter table t add note text; create view named as select id, note from t where note is null;
      create view d as select distinct * from t`);
    expect(await p.scan()).toEqual(['applied']);
    expect(await Promise.all(['star', 'named', 'd'].map(p.columns))).toEqual([
      'ID SHOP NOTE',
      'ID NOTE',
      'ID SHOP NOTE',
    ]);
  });
});

test('a drop names the view further down whose grain it changes', async () => {
  const p = await watching('create view star as select * from t; create view d as select distinct * from star');
  await p.sql('alter table t drop column shop');
  const [change] = await scanTable(p.session, 'T');
  expect(change.reason).toContain('--ddl D=FILE');
});

test('a column that two changes gave to a UNION ALL is rolled back in the reverse order', async () => {
  const p = await watching(`${BOTH}; create view w as select * from v`);
  const first = await p.load('id,shop,region\n3,c,EU\n');
  const second = await p.load('id,shop,region\n4,d,US\n', { feed: 'u' });
  await expect(rollBack(p.session, first.changeId)).rejects.toThrow('Roll that one back first');
  await rollBack(p.session, second.changeId);
  await rollBack(p.session, first.changeId);
  expect([await p.columns('v'), await p.columns('w')]).toEqual(['ID SHOP', 'ID SHOP']);
});
