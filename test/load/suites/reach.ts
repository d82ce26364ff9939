import { describe, expect, test } from 'vitest';
import { getLoad } from '../../../src/ledger/loads.ts';
import { loadFiles } from '../../../src/load/files.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { project } from '../../support/project.ts';
import { MERGE } from './undo.ts';

export const CDC = { ...MERGE, deleteWhen: "op = 'D'" };
export const day = (number) => ({ name: `2031-05-${number}.csv` });
export const unload = async (p, load, options?) => (await unloadFiles(p.session, [load.id], options)).replays[0];

/** One case of each statement that stepping back sends. `open` is as for `project()`. */
export function reachSuite(open?) {
  describe('reach', () => {
    test('a late file and an unload change their own keys, and reprice nothing', async () => {
      const p = await project(open);
      await p.sql('create table fx (rate int); insert into fx values (2)');
      p.write('t.sql', 'select id, op, amt * rate as nok from {{ stage }} cross join fx');
      p.feed({ ...CDC, transform: 't.sql' });
      await p.load('id,op,amt\n1,U,10\n4,U,4\n5,U,5\n', day(19));
      const newest = await p.load('id,op,amt\n2,U,30\n4,D,4\n', day(21));
      await p.sql('update fx set rate = 5; delete from t where id = 5');
      const late = await p.load('id,op,amt\n2,U,1\n3,U,1\n4,U,1\n', day(20));
      expect(late).toMatchObject({ rowsInserted: 2, rowsUpdated: 1 });
      const prices = async () => (await p.rows('select id, nok from t order by id')).join(' ');
      expect(await prices()).toBe('1,20 2,60 3,5');
      expect(await unload(p, newest)).toMatchObject({ status: 'replayed', files: 0 });
      expect(await prices()).toBe('1,20 2,5 3,5 4,5');
      await unload(p, late);
      expect(await prices()).toBe('1,20 4,8');
    });

    test('unloading gives back every type of value exactly, also from the middle of a batch', async () => {
      const p = await project(open);
      p.feed({ ...MERGE, onAnomaly: 'off' });
      const file = (n) =>
        `id,"a/b~""c",n,f,d,ts,tz,yes\n1,"x\\ '${n}""\n",-0.1${n},${n}e-30,2031-05-0${n},2031-05-01 10:00:00.12345${n},2031-05-01T10:00:0${n}+02:00,${n % 2 === 0}\n`;
      const first = await p.load(file(1));
      const values = () => p.rows('select * exclude _loaded_at from t');
      const before = await values();
      const [second, third] = await loadFiles(p.session, [await p.offer(file(2)), await p.offer(file(3))]);
      await unload(p, third);
      expect(await p.rows('select n, _load_id from t')).toEqual([[-0.12, second.id]]);
      await unload(p, second);
      expect(await values()).toEqual(before);
      expect((await getLoad(p.session.warehouse, first.id)).status).toBe('loaded');
    });

    test('a snapshot that repeats its rows stores nothing, and a history is stepped back from what it closed', async () => {
      const p = await project(open);
      p.feed({ mode: 'history', key: ['id'], snapshot: true });
      await p.load('id,v\n1,a\n2,a\n3,a\n', day(18));
      await p.load('id,v\n3,a\n2,a\n1,a\n', day(19));
      expect(await p.rows('select count(*) from driftline.replaced')).toEqual([[0]]);
      const before = await p.rows('select * from t order by id');
      const newest = await p.load('id,v\n1,c\n2,a\n', day(21));
      const late = await p.load('id,v\n1,b\n2,a\n3,a\n', day(20));
      expect(
        (
          await p.rows('select id, v from t where _valid_to is null or _valid_from < _valid_to order by 1, _valid_from')
        ).join(' '),
      ).toBe('1,a 1,b 1,c 2,a 3,a');
      await unloadFiles(p.session, [late.id, newest.id]);
      expect(await p.rows('select * from t order by id')).toEqual(before);
      expect(await p.rows('select count(*) from driftline.replaced')).toEqual([[0]]);
    });

    test('unloading a slice reads only the file that it replaced', async () => {
      const p = await project(open);
      p.feed({ mode: 'replace', replaceBy: ['shop'], onAnomaly: 'off' });
      await p.load('shop,n\na,1\nb,1\n');
      await p.load('shop,n\nb,2\nb,3\nc,2\n');
      const wrong = await p.load('shop,n\nb,9\nd,9\n');
      await p.sql("update t set n = 7 where shop = 'c'");
      expect(await unload(p, wrong)).toMatchObject({ files: 1 });
      expect((await p.rows('select shop, n from t order by 1, 2')).join(' ')).toBe('a,1 b,2 b,3 c,7');
    });

    test('a column that becomes text is respelled, and nothing else changes', async () => {
      const p = await project(open);
      await p.load('id,bin,note\n1,7.50,a\n2,8.10,b\n3,9.00,c\n4,1.10,d\n');
      await p.sql(
        "delete from t where id = 2; update t set note = 'seen' where id = 3; update t set bin = 5 where id = 4",
      );
      const { loads, changes } = await p.approve(await p.load('id,bin,note\n5,A7,e\n', { status: 'held' }));
      expect(loads).toMatchObject([{ status: 'loaded', changeId: changes[0].id, drift: [{ kind: 'retyped' }] }]);
      expect((await p.rows('select id, bin, note from t order by 1')).join(' ')).toBe(
        '1,7.50,a 3,9.00,seen 4,5,d 5,A7,e',
      );
    });
  });
}
