import { describe, expect, test } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { lines, project } from '../../support/project.ts';

const MERGE = { mode: 'merge', key: ['id'] };
const HISTORY = { mode: 'history', key: ['id'] };
const LONG_AGO = '2001-01-01T00:00:00.000Z';

export async function feedWith(open, settings, transform) {
  const p = await project(open);
  if (transform) p.write('shape.sql', transform);
  p.feed(transform ? { ...settings, transform: 'shape.sql' } : settings);
  return p;
}

const counts = (load) => [load.rowsInserted, load.rowsUpdated, load.rowsDeleted, load.rowsUnchanged];
const day = (number) => `2031-05-${String(number).padStart(2, '0')}`;
const on = (number) => ({ arrivedAt: `${day(number)}T00:00:00.000Z` });
const versions = (p, columns = 'v') =>
  p.rows(
    `select id, ${columns}, day(_valid_from), day(_valid_to) from t order by id, _valid_from, _valid_to nulls last`,
  );

export function changeRules(open) {
  describe('orderBy', () => {
    test('lets the greatest value win, the later row on a tie, and NULL never beat a value', async () => {
      const p = await feedWith(open, { ...MERGE, orderBy: 'Seq' });
      await p.load('id,v,seq\n1,top,10\n1,low,9\n2,first,5\n3,dated,1\n4,blank,\n');
      await p.load('id,v,seq\n1,late,9\n2,tie,5\n3,blank,\n4,dated,1\n');
      expect((await p.rows('select v from t order by id')).flat()).toEqual(['top', 'tie', 'dated', 'dated']);
    });

    test('decides for a late file, in a table that the user made too', async () => {
      const p = await feedWith(open, { ...MERGE, orderBy: 'seq' });
      await p.sql('create table t (id number, v varchar, seq number)');
      await p.load('id,v,seq\n1,newer,5\n2,newer,5\n');
      await p.load('id,v,seq\n1,older,5\n2,older,6\n', { arrivedAt: LONG_AGO });
      expect((await p.rows('select v from t order by id')).flat()).toEqual(['newer', 'older']);
    });

    test.each([
      ['id,v\n1,a\n', /AT is missing, and the feed's orderBy needs it/],
      ['id,at\n1,01/02/2031\n', /do not sort as text.*columns\.AT\.type/],
      ['id,at\n1,9\n1,10\n1,soon\n', /do not sort as text/],
      ['id,at\n1,rev 9b\n1,rev 10b\n', /"rev 9b" and "rev 10b" do not sort as text/],
    ])('holds %j, which it cannot order', async (content, reason) => {
      const p = await feedWith(open, { ...MERGE, orderBy: 'at' });
      expect(await p.load(content, { status: 'held' })).toMatchObject({
        needsFix: true,
        reason: expect.stringMatching(reason),
      });
    });

    test('orders text of one width, and holds a file whose number outgrows those in the table', async () => {
      const p = await feedWith(open, { ...MERGE, orderBy: 'at' });
      await p.load('id,v,at\n1,newer,v9\n');
      await p.load('id,v,at\n1,older,v8\n');
      const { reason } = await p.load('id,v,at\n1,newest,v10\n', { status: 'held' });
      expect(reason).toMatch(/"v9" and "v10" do not sort as text/);
      expect(await p.rows('select v from t')).toEqual([['newer']]);
    });
  });

  describe('deleteWhen', () => {
    const LOG = { ...MERGE, orderBy: 'at', deleteWhen: "op = 'D'" };

    test('keeps a key deleted against older rows, though the key and the order widen', async () => {
      const p = await feedWith(open, LOG);
      await p.load(`op,id,at\nI,1,${day(1)}\nI,2,${day(1)}\nI,3,${day(5)}\n`);
      await p.load(`op,id,at\nD,1,${day(4)}\nD,2,${day(4)}\nD,3,${day(4)}\nD,9,${day(4)}\n`);
      await p.load(
        `op,id,at\nU,1,${day(3)} 10:00:00\nI,2,${day(4)} 10:00:00\nI,9,${day(2)} 10:00:00\nI,4.5,${day(1)} 10:00:00\n`,
      );
      expect((await p.rows('select id from t order by 1')).flat()).toEqual([2, 3, 4.5]);
    });

    test('forgets its deletions with the table', async () => {
      const p = await feedWith(open, LOG);
      await p.load('op,id,at\nD,1,9\n');
      await p.sql('drop table t');
      await p.load('op,id,at\nI,2,1\n');
      await p.load('op,id,at\nI,1,1\n');
      expect((await p.rows('select id from t order by 1')).flat()).toEqual([1, 2]);
    });

    test('that empties the table does not make its files load again', async () => {
      const p = await feedWith(open, LOG);
      await p.load('op,id,at\nI,1,1\n', { name: 'a.csv' });
      await p.load('op,id,at\nD,1,2\n');
      await p.load('op,id,at\nI,1,1\n', { name: 'a.csv', status: 'duplicate' });
    });

    test('does not delete for a rejected row, and tests the table without the deleted ones', async () => {
      const columns = { qty: { type: 'integer', tests: ['unique'] } };
      const p = await feedWith(open, { ...MERGE, deleteWhen: 'gone', maxRejected: 1, columns });
      await p.load('id,qty,gone\n1,1,false\n2,2,false\n');
      await p.load('id,qty,gone\n1,lots,true\n2,2,true\n3,2,\n');
      expect((await p.rows('select id from t order by 1')).flat()).toEqual([1, 3]);
    });

    test('says how to load a first file that lacks its column, and asks when the column goes', async () => {
      const settings = { ...MERGE, deleteWhen: "op = 'D'" };
      const p = await feedWith(open, settings);
      expect((await p.load('id,v\n1,a\n', { status: 'failed' })).error).toMatch(/deleteWhen fails.*declare/s);
      p.feed({ ...settings, columns: { op: { type: 'text' } } });
      await p.load('id,v\n1,a\n2,b\n');
      await p.load('id,v,op\n1,a,D\n');
      await p.approve(await p.load('id,v\n3,c\n', { status: 'held' }));
      expect((await p.rows('select id from t order by 1')).flat()).toEqual([2, 3]);
    });
  });

  describe('snapshot', () => {
    const SNAPSHOT = { ...MERGE, snapshot: true, maxRejected: 1, columns: { qty: { type: 'integer' } } };

    test.each([undefined, 'select id, qty + 0 as qty from {{ stage }}'])(
      'deletes an absent key, but not that of a rejected row (transform: %s)',
      async (transform) => {
        const p = await feedWith(open, SNAPSHOT, transform);
        await p.load('id,qty\n1,1\n2,1\n3,1\n');
        await p.load('id,qty\n1,2\n2,lots\n4,2\n');
        expect(await p.rows('select id, qty from t order by 1')).toEqual([
          [1, 2],
          [2, 1],
          [4, 2],
        ]);
      },
    );

    test('asks when a malformed row hides its key, and then deletes none', async () => {
      const p = await feedWith(open, SNAPSHOT);
      await p.load('id,qty\n1,1\n2,1\n3,1\n');
      const held = await p.load('id,qty\n1,2\n2,2,2\n3,2\n', { status: 'held' });
      expect(held.reason).toMatch(/keys cannot be read/);
      await p.approve(held);
      expect(await p.rows('select id, qty from t order by 1')).toEqual([
        [1, 2],
        [2, 1],
        [3, 2],
      ]);
    });

    test.each([{ mode: 'replace' }, SNAPSHOT, { ...HISTORY, snapshot: true }])(
      'is held if it loses more than half of 20 rows under %j',
      async (settings) => {
        const p = await feedWith(open, settings);
        const first = (count) => `id,qty\n${lines(count, (i) => `${i},1`)}`;
        for (const count of [19, 2, 20, 10, 20]) await p.load(first(count));
        const held = await p.load(first(9), { status: 'held' });
        expect(held.reason).toMatch(/9 of its 20 rows/);
        await p.approve(held);
        const current = settings.mode === 'history' ? 'where _valid_to is null' : '';
        expect(await p.rows(`select count(*) from t ${current}`)).toEqual([[9]]);
      },
    );
  });

  describe('history', () => {
    test('opens a version at arrival when any value differs, and none for a missing column or a wider type', async () => {
      const p = await feedWith(open, HISTORY);
      await p.load('id,v,n\n1,a,1\n2,,1\n3,c,1\n', on(1));
      await p.load('id,v,n\n1,,1\n2,,1.0\n4,d,0.5\n', on(2));
      await p.load('id,v\n2,b\n3,c\n', on(3));
      expect(await versions(p, 'v, n')).toEqual([
        [1, 'a', 1, 1, 2],
        [1, null, 1, 2, null],
        [2, null, 1, 1, 3],
        [2, 'b', 1, 3, null],
        [3, 'c', 1, 1, null],
        [4, 'd', 0.5, 2, null],
      ]);
    });

    test('puts each row in its place in time, whichever file it came in', async () => {
      const p = await feedWith(open, { ...HISTORY, orderBy: 'at', deleteWhen: "v = 'x'" });
      const file = (...rows) =>
        `id,v,at\n${rows.map(([id, v, at]) => `${id},${v},${day(at)}T02:00:00+02:00\n`).join('')}`;
      await p.load(file([1, 'e', 9], [1, 'b', 3], [1, 'x', 7], [2, 'x', 5]));
      await p.load(file([1, 'a', 1], [1, 'b', 3], [1, 'c', 5], [1, 'd', 8], [2, 'a', 2]));
      await p.load(file([1, 'f', 9]));
      expect(await versions(p)).toEqual([
        [1, 'a', 1, 3],
        [1, 'b', 3, 5],
        [1, 'c', 5, 7],
        [1, 'd', 8, 9],
        [1, 'e', 9, 9],
        [1, 'f', 9, null],
        [2, 'a', 2, 5],
      ]);
      expect(await p.rows('select max(hour(_valid_from)) from t')).toEqual([[0]]);
    });

    test('ordered by a number, dates versions by arrival and says when a row is too old', async () => {
      const p = await feedWith(open, { ...HISTORY, orderBy: 'seq' });
      await p.load('id,v,seq\n1,b,3\n1,a,1\n', on(1));
      const load = await p.load('id,v,seq\n1,a,1\n1,late,2\n1,c,4\n', on(2));
      expect(load.warnings.join()).toMatch(/leaves out 1 row whose SEQ/);
      expect(await versions(p)).toEqual([
        [1, 'a', 1, 1],
        [1, 'b', 1, 2],
        [1, 'c', 2, null],
      ]);
    });

    test('of snapshots shows when a key was away, and tests only the current rows', async () => {
      const p = await feedWith(open, {
        ...HISTORY,
        snapshot: true,
        orderBy: 'at',
        columns: { v: { tests: ['unique'] } },
      });
      const [one, two] = [`1,a,${day(1)}\n`, `2,b,${day(2)}\n`];
      await p.load(`id,v,at\n${one}${two}`, on(3));
      await p.load(`id,v,at\n${one}`, on(4));
      await p.load(`id,v,at\n${one}${two}`, on(6));
      expect(await versions(p)).toEqual([
        [1, 'a', 1, null],
        [2, 'b', 2, 4],
        [2, 'b', 6, null],
      ]);
      expect((await p.load(`id,v,at\n${one}2,a,${day(7)}\n`, { ...on(7), status: 'held' })).reason).toMatch(/unique/);
    });

    test('takes over a merged table, whose rows have always been there', async () => {
      const p = await feedWith(open, MERGE);
      await p.load('id,v\n1,a\n2,b\n', on(1));
      p.feed(HISTORY);
      await p.load('id,v\n1,c\n2,b\n', on(2));
      expect((await versions(p)).sort()).toEqual([
        [1, 'a', null, 2],
        [1, 'c', 2, null],
        [2, 'b', null, null],
      ]);
    });
  });

  describe('replaceBy', () => {
    test("swaps only the file's slices, NULL among them, and a late file leaves a newer one's alone", async () => {
      const p = await feedWith(open, { mode: 'replace', replaceBy: ['shop', 'week'] });
      await p.load('shop,week,n\na,1,1\na,2,2\nb,2,3\n,2,4\n', on(1));
      await p.load('shop,week,n\na,2,5\na,2,6\n,2,7\n', on(3));
      await p.load('shop,week,n\na,1,8\na,2,9\n', on(2));
      expect((await p.rows('select n from t order by 1')).flat()).toEqual([3, 5, 6, 7, 8]);
      expect((await p.load('shop,n\na,1\n', { ...on(4), status: 'held' })).needsFix).toBe(true);
    });

    test('holds a file that would cut its own slices by half, or undo another part of its export', async () => {
      const p = await feedWith(open, { mode: 'replace', replaceBy: ['week'] });
      await p.load(`week,n\n${lines(24, (i) => `1,${i}`)}`, { name: 'part-00000.csv' });
      await p.load('week,n\n2,1\n', { name: 'part-00001.csv' });
      expect((await p.load('week,n\n2,2\n', { name: 'part-00002.csv', status: 'held' })).reason).toMatch(
        /parts of one/,
      );
      expect((await p.load('week,n\n1,1\n', { status: 'held' })).reason).toMatch(
        /1 of its 24 rows with the file's WEEK/,
      );
    });
  });

  describe('onEmpty', () => {
    test('fails a header without rows and names the setting, or loads it', async () => {
      const p = await feedWith(open, { mode: 'replace' });
      expect((await p.load('id,v\n', { status: 'failed' })).error).toMatch(/set onEmpty to load/);
      p.feed({ mode: 'replace', onEmpty: 'load' });
      await p.load('id,v\n');
      expect((await p.load('id,v\n1,a\n')).drift).toEqual([]);
      expect(await p.types()).toEqual({ ID: 'integer', V: 'text' });
      await p.load('', { status: 'failed' });
      expect(await p.load('[]')).toMatchObject({ rowsLoaded: 0, drift: [] });
      expect(await p.rows('select id from t')).toEqual([]);
    });
  });

  describe('counts', () => {
    test.each([
      [{}, [4, 0, 0, 0]],
      [{ mode: 'replace' }, [4, 0, 4, 0]],
      [{ mode: 'replace', replaceBy: ['id'] }, [4, 0, 3, 0]],
      [MERGE, [1, 2, 0, 1]],
      [{ ...MERGE, snapshot: true, deleteWhen: "v = 'x'" }, [1, 1, 2, 1]],
      [{ ...HISTORY, snapshot: true, deleteWhen: "v = 'x'" }, [1, 1, 2, 1]],
    ])('rows inserted, updated, deleted and unchanged under %j', async (settings, expected) => {
      const p = await feedWith(open, settings);
      expect(counts(await p.load('id,v\n1,a\n2,b\n3,c\n4,d\n'))).toEqual([4, 0, 0, 0]);
      expect(counts(await p.load('id,v\n1,a\n2,new\n3,x\n5,e\n'))).toEqual(expected);
    });

    test("are each file's own when a burst is merged at once", async () => {
      const p = await feedWith(open, MERGE);
      await p.load('id,v\n1,a\n2,b\n');
      const files = [];
      for (const rows of ['1,a\n3,c\n3,c', '1,x\n3,c', '1,a\n2,y\n4,d']) files.push(await p.offer(`id,v\n${rows}\n`));
      const { commit } = p.session.warehouse;
      let merges = 0;
      p.session.warehouse.commit = (transaction) => {
        if (transaction.moves) merges++;
        return commit(transaction);
      };
      const loads = await loadFiles(p.session, files);
      expect(loads.map(counts)).toEqual([
        [1, 0, 0, 2],
        [0, 1, 0, 1],
        [1, 2, 0, 0],
      ]);
      expect([merges, loads.flatMap(({ warnings }) => warnings)]).toEqual([1, []]);
    });
  });
}
