import { describe, expect, test } from 'vitest';
import { runScan } from '../../src/hosts/local/scan.ts';
import { parseName } from '../../src/model/object-names.ts';
import { commentOn } from '../../src/project/inventory.ts';
import { declaring } from './declared.ts';

const PEOPLE = 'id number(9,0), name varchar(10), town varchar';

/** What `apply` must do on either warehouse. */
export function applyCases(open?) {
  /** The emulator is slow, and these send it no kind of statement that the others do not. */
  const onLaptop = open ? () => undefined : test;

  async function people(columns = PEOPLE, settings = {}) {
    const p = await declaring(open, settings);
    expect(await p.apply(columns)).toMatchObject({ status: 'applied', file: 'tables/people.sql' });
    await p.sql("insert into people (id, name, town) values (1, 'a', 'Oslo'), (2, 'bcd', 'Rome')");
    return p;
  }

  describe('apply', () => {
    test('a float that becomes text keeps all its digits, and so does one that is written before the rollback', async () => {
      const p = await people(`${PEOPLE}, rate float`);
      const rates = ['0.30000000000000004', '1234567.891234', '1.5e-07', '-1e+300', '1500', '0', null];
      const values = rates.map((rate, at) => `(${at + 3}, ${rate && `'${rate}'`}::float)`);
      await p.sql(`insert into people (id, rate) values ${values.join(', ')}`);
      const change = await p.accept(await p.apply(`${PEOPLE}, rate varchar`));
      expect((await p.rows('select rate from people where id > 2 order by id')).flat()).toEqual(rates);
      await p.sql("update people set rate = '2.718281828459045' where id = 4");
      await p.undo(change);
      const exact = "rate in ('0.30000000000000004'::float, '2.718281828459045'::float)";
      expect(await p.rows(`select id from people where ${exact} order by id`)).toEqual([[3], [4]]);
    });

    test('additions, widenings, defaults and comments apply, reach the views, and are not found again', async () => {
      const p = await people('id number(9,0), name varchar(10), town varchar, rate number(5,1)', { watch: 'people' });
      await p.sql('create view v as select * from people; update people set rate = 1.5');
      await runScan(p.session, { dryRun: false });
      const columns = `id integer, name string(40) comment 'It''s Mixed', town text default 'No Town', rate decimal(7,3),
        tier varchar not null default 'Low'`;
      const after = " comment = 'All of Us'";
      expect(await p.apply(columns, { after, dryRun: true })).toMatchObject({ status: 'pending', reason: undefined });
      expect(await p.names()).toBe('ID NAME TOWN RATE');

      expect(await p.apply(columns, { after })).toMatchObject({ status: 'applied' });
      await p.sql('insert into people (id, rate) values (3, 0.125)');
      expect(await p.rows('select id, town, rate, tier from v order by id')).toEqual([
        [1, 'Oslo', 1.5, 'Low'],
        [2, 'Rome', 1.5, 'Low'],
        [3, 'No Town', 0.125, 'Low'],
      ]);
      const { warehouse } = p.session;
      expect((await warehouse.describe(parseName('people'))).columns[1].comment).toBe("It's Mixed");
      expect(await commentOn(warehouse, parseName('people'))).toBe('All of Us');
      expect(await p.apply(columns.replace('id integer', 'ID NUMBER(38, 0)'), { after })).toBeUndefined();
      expect((await runScan(p.session, { dryRun: false })).changes).toEqual([]);
      expect(p.alerts).toMatchObject([{ event: 'drift' }]);

      const { actions } = await p.apply(columns.replace("'No Town'", "'no town'"));
      expect(actions).toContain("Set the default of TOWN to 'no town'.");
      expect(await commentOn(warehouse, parseName('people'))).toBe('');
      await p.accept(await p.apply(columns.replace(/,\s+tier.*/, '')));
      expect((await runScan(p.session, { dryRun: false })).changes).toEqual([]);
    });

    test('a drop waits, and rollback brings back the values and the views without losing later rows', async () => {
      const p = await people('id number(9,0), town varchar not null, name varchar(10)', { watch: 'people' });
      await p.sql('create view v as select * from people; create view w as select id, town as place from v');
      await runScan(p.session, { dryRun: false });
      const change = await p.apply('id number(9,0), name varchar(10)');
      expect(change).toMatchObject({ status: 'pending', reason: expect.stringContaining('TOWN would be dropped') });
      expect((await p.applyAll()).changes).toMatchObject([{ id: change.id }]);
      expect(p.alerts).toMatchObject([{ event: 'held' }]);
      expect(await p.names()).toBe('ID TOWN NAME');

      expect(await p.accept(change)).toMatchObject({ status: 'applied', decidedBy: 'tester' });
      expect([await p.names(), await p.names('v'), await p.names('w')]).toEqual(['ID NAME', 'ID NAME', 'ID']);
      expect((await runScan(p.session, { dryRun: false })).changes).toEqual([]);
      await p.sql("insert into people values (3, 'new'); update people set name = 'z' where id = 1");
      const { undo } = await p.undo(change);
      expect(undo.hazards[0]).toContain('TOWN is NULL in 1 row');
      expect(await p.rows('select * from v order by id')).toEqual([
        [1, 'Oslo', 'z'],
        [2, 'Rome', 'bcd'],
        [3, null, 'new'],
      ]);
      expect(await p.rows('select place from w where id = 2')).toEqual([['Rome']]);
      expect((await runScan(p.session, { dryRun: false })).changes).toEqual([]);
    });

    onLaptop(
      'without a key, rows that the drop made equal each get a value back, and added columns leave the views',
      async () => {
        const p = await declaring(open);
        await p.apply('name varchar, town varchar');
        await p.sql(`insert into people values ('a', 'Oslo'), ('a', 'Rome'), (null, 'Bern');
        create view v as select * from people`);
        const change = await p.accept(await p.apply('name varchar, note varchar'));
        await p.sql("update people set note = 'kept' where name is null");
        await p.undo(change);
        expect(await p.rows('select * from people order by town')).toEqual([
          [null, 'Bern', 'kept'],
          ['a', 'Oslo', null],
          ['a', 'Rome', null],
        ]);
        expect((await p.names('v')).split(' ').sort()).toEqual(['NAME', 'TOWN']);
      },
    );

    test('a rename keeps the values, and can be undone', async () => {
      const p = await people();
      await p.sql("create view v as select * from people; create view w as select id from people where town = 'Rome'");
      const change = await p.apply('id number(9,0), name varchar(10), city varchar');
      await expect(p.accept(change, { renames: [{ from: 'name', to: 'city' }] })).rejects.toThrow('Those are: TOWN');
      const { drift } = await p.accept(change, { renames: [{ from: 'town', to: 'city' }] });
      expect(drift).toEqual([{ kind: 'renamed', column: 'CITY', from: 'TOWN', to: 'CITY' }]);
      expect(await p.rows('select people.city from people join w using (id)')).toEqual([['Rome']]);
      expect(await p.rows('select town from v where id = 1')).toEqual([['Oslo']]);
      expect((await p.applyAll()).changes).toEqual([]);
      await p.undo(change);
      expect(await p.rows('select p.town, v.town from people as p join w using (id) join v using (id)')).toEqual([
        ['Rome', 'Rome'],
      ]);
    });

    test('values that do not fit refuse a narrowing, values that would change need force, and rollback restores them', async () => {
      const p = await people(`${PEOPLE}, rate number(9,2)`);
      await p.sql('update people set rate = 1.25');
      for (const [columns, words] of [
        ['id number(9,0), name varchar(2), town varchar', 'too small for 1 value'],
        ['id number(9,0), name varchar(10), town date', 'not all of its values convert'],
        [`${PEOPLE}, must varchar not null`, "no default for the table's 2 rows"],
      ]) {
        const change = await p.apply(`${columns}, rate number(9,2)`);
        await expect(p.accept(change, { force: true })).rejects.toThrow(words);
      }
      const change = await p.apply('id varchar, name varchar(3) not null, town varchar, rate number(9,1)');
      await expect(p.accept(change)).rejects.toThrow('would alter 2 values');
      await p.accept(change, { force: true });
      expect(await p.rows('select id, rate from people order by id')).toEqual([
        ['1', 1.3],
        ['2', 1.3],
      ]);
      await p.sql("update people set rate = 7 where id = '2'");
      await p.undo(change);
      expect(await p.rows('select id, rate from people order by id')).toEqual([
        [1, 1.25],
        [2, 7],
      ]);
    });

    test('a full refresh takes the order of the file, unless a star relies on the old one', async () => {
      const p = await people();
      await p.apply('town varchar, id number(9,0), name varchar(10), n integer default 7', { fullRefresh: true });
      expect(await p.rows('select * from people where id = 1')).toEqual([['Oslo', 1, 'a', 7]]);
      await p.sql('create view v as select * from people');
      expect(await p.apply(`${PEOPLE}, n integer`, { fullRefresh: true })).toMatchObject({ status: 'applied' });
      expect(await p.rows('select name, town from v where id = 1')).toEqual([['a', 'Oslo']]);
      expect(await p.apply('id number(9,0)', { fullRefresh: true })).toMatchObject({ status: 'pending' });
    });

    onLaptop("a feed's columns and widenings stay, and the patch brings the file up to date", async () => {
      const p = await people('\n  id number(9,0),\n  name varchar(10),\n  town varchar -- where they live\n', {
        feeds: { t: { table: 'people' } },
      });
      await p.load('id,name,town,tier\n3,longer than ten,Bern,x\n');
      const { changes, patch } = await p.applyAll();
      expect(changes).toEqual([]);
      expect(patch).toMatch(/^--- a\/tables\/people.sql\n/);
      expect(patch).toMatch(
        /\+ {2}name varchar(\(\d\d+\))?,\n\+ {2}town varchar, -- where they live\n\+ {2}tier varchar\n/i,
      );
      expect((await p.applyAll({ fullRefresh: true })).changes).toMatchObject([
        { status: 'applied', reason: undefined },
      ]);
      expect(await p.rows('select * from people where id = 3')).toEqual([[3, 'longer than ten', 'Bern', 'x']]);
    });
  });
}
