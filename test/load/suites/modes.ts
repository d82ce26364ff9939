import { describe, expect, test } from 'vitest';
import { kinds, project } from '../../support/project.ts';

const LONG_AGO = '2001-01-01T00:00:00.000Z';

export function modeRules(open) {
  async function configured(feed, transform) {
    const p = await project(open);
    if (transform) p.write('shape.sql', transform);
    p.feed(transform ? { ...feed, transform: 'shape.sql' } : feed);
    return p;
  }
  const items = async (p) => (await p.rows('select item from t order by id, item')).flat();

  describe('append', () => {
    test('takes a path and content once, ever, and known content under a new name with a warning', async () => {
      const p = await configured({});
      await p.load('id,item\n1,rope\n', { name: 'a.csv' });
      await p.load('id,item\n2,tape\n', { name: 'a.csv' });
      await p.load('id,item\n1,rope\n', { name: 'a.csv', status: 'duplicate' });
      expect((await p.load('id,item\n1,rope\n', { name: 'b.csv' })).warnings.join()).toMatch(/t\/a\.csv/);
      expect(await items(p)).toEqual(['rope', 'rope', 'tape']);
    });

    test.each(['drop table t', 'delete from t'])('takes files again after %s', async (statement) => {
      const p = await configured({});
      const both = async () => {
        for (const name of ['a', 'b']) await p.load(`id,item\n1,${name}\n`, { name: `${name}.csv` });
      };
      await both();
      await p.sql(statement);
      await both();
      expect(await items(p)).toEqual(['a', 'b']);
    });

    test("with onOverwrite: replace, swaps a file's rows for those of its newer version only", async () => {
      const p = await configured({ onOverwrite: 'replace' });
      await p.load('id,item\n1,other\n');
      for (const item of ['rope', 'tape', 'rope']) await p.load(`id,item\n2,${item}\n`, { name: 'a.csv' });
      await p.load('id,item\n2,stale\n', { name: 'a.csv', arrivedAt: LONG_AGO, status: 'skipped' });
      expect(await items(p)).toEqual(['other', 'rope']);
    });
  });

  describe('merge', () => {
    const MERGE = { mode: 'merge', key: ['id'] };

    test('keeps the later row of each key, leaves a missing column, and rejects a row with no key', async () => {
      const p = await configured({ ...MERGE, maxRejected: 1 });
      await p.load('id,item,hue\n1,rope,red\n1,cord,tan\n');
      expect(await p.load('id,item\n1,wire\n2,glue\n2,nail\n,lost\n')).toMatchObject({
        rowsLoaded: 3,
        rowsRejected: 1,
      });
      expect(await p.rows('select id, item, hue from t order by 1')).toEqual([
        [1, 'wire', 'tan'],
        [2, 'nail', null],
      ]);
    });

    test("never lets a held file overwrite a newer file's rows", async () => {
      const p = await configured({ ...MERGE, onDrift: 'review' });
      await p.load('id,item\n1,first\n2,first\n');
      const held = await p.load('id,item,hue\n1,held,red\n2,held,red\n3,held,red\n', { status: 'held' });
      await p.load('id,item\n2,newer\n');
      await p.approve(held);
      expect(await items(p)).toEqual(['held', 'newer', 'held']);
    });

    test('holds an older file where the table cannot tell who wrote a row, and then only adds keys', async () => {
      const p = await configured(MERGE);
      await p.sql('create table t (id number, item varchar)');
      await p.load('id,item\n1,newer\n');
      await p.approve(await p.load('id,item\n1,older\n2,older\n', { arrivedAt: LONG_AGO, status: 'held' }));
      expect(await items(p)).toEqual(['newer', 'older']);
    });
  });

  describe('replace', () => {
    test('follows a file back to earlier content, and skips an older one', async () => {
      const p = await configured({ mode: 'replace' });
      for (const item of ['rope', 'tape', 'rope']) await p.load(`id,item\n1,${item}\n`, { name: 'latest.csv' });
      await p.load('id,item\n1,rope\n', { name: 'latest.csv', status: 'duplicate' });
      await p.load('id,item\n1,stale\n', { arrivedAt: LONG_AGO, status: 'skipped' });
      expect(await items(p)).toEqual(['rope']);
    });

    test('closes the change of a held file that approval finds too old', async () => {
      const p = await configured({ mode: 'replace' });
      await p.load('id,item\n1,rope\n');
      const held = await p.load('id,item\nx,tape\n', { status: 'held' });
      await p.load('id,item\n3,glue\n');
      const { changes, loads } = await p.approve(held);
      expect([changes[0].status, loads[0].status]).toEqual(['rejected', 'skipped']);
    });

    test('takes held content as new when it comes back after other content', async () => {
      const p = await configured({ mode: 'replace' });
      const name = 'latest.csv';
      await p.load('id,item\n1,rope\n', { name });
      await p.load('id,item\nx,tape\n', { name, status: 'held' });
      await p.load('id,item\n3,glue\n', { name });
      await p.approve(await p.load('id,item\nx,tape\n', { name, status: 'held' }));
      expect(await items(p)).toEqual(['tape']);
    });

    test.each([
      [{ mode: 'replace' }, 'skipped'],
      [{ mode: 'merge', key: ['id'] }, 'loaded'],
    ])('keeps the place of a failed file that is sent again under %j', async (settings, status) => {
      const p = await configured({ ...settings, onDrift: 'fail' });
      const older = 'id,item,hue\n1,tape,red\n';
      await p.load('id,item\n1,rope\n');
      await p.load(older, { name: 'older.csv', status: 'failed' });
      await p.load('id,item\n1,glue\n');
      p.feed(settings);
      await p.load(older, { name: 'older.csv', status });
      expect(await items(p)).toEqual(['glue']);
    });

    test('is held by a single bad row', async () => {
      const p = await configured({ mode: 'replace' });
      await p.load('id,item\n1,rope\n');
      await p.load(`id,item\n${'2,tape\n'.repeat(50)}3,a,b\n4,c\n`, { status: 'held' });
      expect(await items(p)).toEqual(['rope']);
    });
  });

  describe('a transform', () => {
    test("shapes the target, and the file's drift is judged before it", async () => {
      const p = await configured(
        {},
        "select id, iff(cents >= 500, 'big', 'small') as item from {{ stage }} where cents > 0; -- bands",
      );
      expect((await p.load('id,cents,note\n1,900,a\n2,0,b\n')).rowsLoaded).toBe(2);
      expect(kinds(await p.load('cents,id,note,hue\n100,3,c,red\n'))).toEqual(['added HUE']);
      expect(kinds(await p.load('cents,id,hue\n100,4,red\n'))).toEqual(['missing NOTE']);
      expect(await p.types()).toEqual({ ID: 'integer', ITEM: 'text' });
      expect(await p.rows('select id, item, _source_row from t order by 1')).toEqual([
        [1, 'big', 1],
        [3, 'small', 1],
        [4, 'small', 1],
      ]);
    });

    test('with a star carries new and widened columns to the table', async () => {
      const p = await configured({}, 'select *, qty * 2 as twice from {{stage}}');
      await p.load('id,qty\n1,4\n');
      await p.load('id,qty,hue\n2,0.25,red\n');
      expect(await p.rows('select qty, twice, hue from t order by id')).toEqual([
        [4, 8, null],
        [0.25, 0.5, 'red'],
      ]);
    });

    test.each([
      'select id, upper(item) as item from {{ stage }}',
      'with a as (select id, item from {{ stage }}), b as (select * from a) select id, upper(item) as item from b',
      'select id, item from (select id, upper(item) as item from {{ stage }}) where id in (select 1)',
      'select s.id, upper(s.item) as item from {{ stage }} s join other o on o.id = s.id',
    ])('lets the later row win a merge: %s', async (sql) => {
      const p = await configured({ mode: 'merge', key: ['id'] }, sql);
      await p.load('id\n1\n', { feed: 'other' });
      await p.load('id,item\n1,zinc\n1,alum\n1,iron\n');
      expect(await items(p)).toEqual(['IRON']);
    });

    test.each([
      ['DISTINCT', 'select distinct * from {{ stage }}', [[1, 5]]],
      ['an aggregate', 'select max(id) as id, sum(qty) as qty from {{ stage }}', [[1, 10]]],
    ])('with %s sees no row numbers', async (_, sql, expected) => {
      const p = await configured({}, sql);
      await p.load('id,qty\n1,5\n1,5\n');
      expect(await p.rows('select id, qty from t')).toEqual(expected);
    });

    test("fills a user's narrow table while its values fit, and is held before one would be rounded", async () => {
      const p = await configured({}, 'select id, price * 2 as price from {{ stage }}');
      await p.sql('create table t (id number(5,0), price number(6,2))');
      await p.load('id,price\n1,1.125\n');
      await p.load('id,price\n2,1.126\n', { status: 'held' });
      expect(await p.rows('select price from t')).toEqual([[2.25]]);
    });

    test.each([
      ['through an alias', "select id, upper(region) as r from {{ stage }} where r <> 'X'"],
      ['by position', 'select region, count(*) as n from {{ stage }} group by 1'],
      ['by GROUP BY ALL', 'select region, count(*) as n from {{ stage }} group by all'],
      ['through a CTE', "with s as (select id, region as area from {{ stage }}) select id from s where area <> 'X'"],
    ])('holds a file that lacks a column that it uses %s to choose rows', async (_, sql) => {
      const p = await project(open);
      p.write('t.sql', sql);
      p.feed({ transform: 't.sql' });
      await p.load('id,region\n1,north\n');
      expect((await p.load('id\n2\n', { status: 'held' })).reason).toContain('REGION is missing');
    });

    test.each([
      "select id, state from {{ stage }} where state is distinct from 'void'",
      'select id, state from {{ stage }} where id in (select distinct column1 from values (1), (1))',
      'with a as (select id, state from {{ stage }} "the rows") select b.* from (select id, state from a) b',
    ])('lets the later row win through %s', async (sql) => {
      const p = await project(open);
      p.write('t.sql', sql);
      p.feed({ transform: 't.sql', mode: 'merge', key: ['id'] });
      await p.load('id,state\n1,open\n1,paid\n');
      expect(await p.rows('select state from t')).toEqual([['paid']]);
    });

    test('holds a file that lacks a column that it filters on', async () => {
      const p = await configured({}, 'select id, note from {{ stage }} where (qty > 0) order by note');
      await p.load('id,qty,note\n1,2,a\n');
      await p.load('id,qty\n2,2\n');
      expect((await p.load('id,note\n3,b\n', { status: 'held' })).reason).toMatch(/QTY is missing.*filters/);
    });

    test('that cannot take a column as text holds the file until it is edited', async () => {
      const p = await configured({}, 'select id, qty * 2 as twice from {{ stage }}');
      await p.load('id,qty\n1,2\n');
      const held = await p.load('id,qty\n2,many\n', { status: 'held' });
      expect(held.reason).toMatch(/"many".*shape\.sql fail.*Approval alone cannot/s);
      expect((await p.approve(held)).loads[0].status).toBe('held');
      p.write('shape.sql', 'select id, try_to_number(qty) * 2 as twice from {{ stage }}');
      p.feed({ transform: 'shape.sql' });
      expect((await p.approve(held)).loads[0].status).toBe('loaded');
    });

    test('sees NULL for a declared column that no file has brought yet', async () => {
      const p = await configured(
        { columns: { fee: { type: 'integer' } } },
        'select id, coalesce(fee, 0) as paid from {{ stage }}',
      );
      await p.load('id\n1\n');
      await p.load('id,fee\n2,5\n');
      expect(await p.rows('select paid from t order by id')).toEqual([[0], [5]]);
    });

    test('gives its columns room to grow', async () => {
      const p = await configured({}, 'select id, qty::number(3,2) as share from {{ stage }}');
      await p.load('id,qty\n1,4\n');
      expect(kinds(await p.load('id,qty\n2,1\n'))).toEqual([]);
      expect((await p.types('t', true)).SHARE).toBe('decimal(18,2)');
    });

    test('that names an unknown column fails the load, and names its file', async () => {
      const p = await configured({}, 'select nothing_here from {{ stage }}');
      expect((await p.load('id\n1\n', { status: 'failed' })).error).toMatch(/shape\.sql.*nothing_here/is);
    });
  });
}
