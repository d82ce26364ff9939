import { describe, expect, test } from 'vitest';
import { listDecisions } from '../../../src/ledger/decisions.ts';
import { getLoad } from '../../../src/ledger/loads.ts';
import { backupsOf, ownTables } from '../../../src/load/backups.ts';
import { forget } from '../../../src/load/forget/index.ts';
import { prune } from '../../../src/load/prune.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { rollBackChange } from '../../../src/load/review.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { qualified } from '../../../src/model/object-names.ts';
import { project } from '../../support/project.ts';

export const MERGE = { mode: 'merge', key: ['id'] };

export async function replay(p, { status = 'replayed', ...job } = {}) {
  const result = await runReplay(p.session, { feed: 't', cause: 'replay', ...job });
  expect(result.status, result.reason).toBe(status);
  return result;
}

/** One case of each statement that undoing sends. `open` is as for `project()`. */
export function undoSuite(open?) {
  describe('undoing', () => {
    test('takes an appended file out, says who did, and puts it back', async () => {
      const p = await project(open);
      p.feed({ maxRejected: 1 });
      await p.load('id,v\n1,a\n');
      const wrong = await p.load('id,v\n2,b\n3,c,d\n');
      const { replays } = await unloadFiles(p.session, [wrong.id], { dryRun: true });
      expect(replays).toMatchObject([{ difference: { rowsRemoved: 1, removed: [{ ID: '2', V: 'b' }] } }]);
      expect((await unloadFiles(p.session, [wrong.id])).loads).toMatchObject([{ status: 'unloaded' }]);
      expect([await p.rows('select id from t'), await p.rejected(wrong)]).toEqual([[[1]], []]);
      expect(await listDecisions(p.session.warehouse)).toMatchObject([{ action: 'unload', by: 'tester' }]);
      expect(p.alerts.at(-1)).toMatchObject({ event: 'decision', message: expect.stringContaining('tester') });
      await retryLoad(p.session, wrong.id);
      expect(await p.rows('select id from t order by 1')).toEqual([[1], [2]]);
    });

    test('replays under new settings, carries over what no file gave, and adds the new column to a view', async () => {
      const p = await project(open);
      p.feed({ ...MERGE, onDrift: 'ignore' });
      await p.load('id,v\n1,a\n2,b\n');
      await p.load('id,v,hue\n2,c,red\n');
      await p.sql(`create view shown as select id from t; alter table t add column checked varchar;
        update t set checked = 'yes' where id = 1; insert into t (id, v) values (9, 'by hand')`);
      const provenance = () => p.rows('select id, _load_id, _loaded_at from t order by id');
      const before = await provenance();
      p.feed(MERGE);
      expect((await replay(p, { dryRun: true })).difference).toMatchObject({
        rowsAdded: 0,
        rowsRemoved: 0,
        rowsChanged: 1,
        changed: [{ before: { HUE: null }, after: { HUE: 'red' } }],
      });
      expect(await p.types()).not.toHaveProperty('HUE');
      const { backup } = await replay(p);
      expect(
        await p.rows('select t.id, v, checked, shown.hue from t join shown on shown.id = t.id order by 1'),
      ).toEqual([
        [1, 'a', 'yes', null],
        [2, 'c', null, 'red'],
        [9, 'by hand', null, null],
      ]);
      expect(await provenance()).toEqual(before);
      expect(await p.rows(`select (select count(*) from ${backup}), count(*) from driftline.rescued`)).toEqual([
        [3, 0],
      ]);
    });

    test('builds a dropped table again, with its decisions, and under its views', async () => {
      const p = await project(open);
      p.feed(MERGE);
      await p.load('id,colour,bin\n1,red,2.10\n2,tan,3\n');
      await p.approve(await p.load('id,color,bin,n\n2,red,A7,5\n', { status: 'held' }));
      await p.sql('create view shown as select * from t');
      const state = async () => [
        await p.types('t', true),
        await p.rows('select id, colour, bin, n, _load_id from shown order by id'),
      ];
      const before = await state();
      await p.sql('drop table t');
      expect((await replay(p, { dryRun: true, status: 'failed' })).reason).toMatch(/dropped/);
      expect(await replay(p)).toMatchObject({ files: 2, rowsBefore: 0, rowsAfter: 2 });
      expect(await state()).toEqual(before);
      expect((await p.load('id,color,bin,n\n3,red,B1,6\n')).drift).toEqual([]);
    });

    test('rolls a rename back, so that its values have their own column and the alias is gone', async () => {
      const p = await project(open);
      await p.load('id,colour\n1,red\n');
      const held = await p.load('id,color\n2,red\n', { status: 'held' });
      await p.approve(held);
      expect(await rollBackChange(p.session, held.changeId)).toMatchObject({ decidedBy: 'tester' });
      await p.load('id,color\n3,tan\n');
      expect(await p.rows('select colour, color from t order by id')).toEqual([
        ['red', null],
        [null, 'red'],
        [null, 'tan'],
      ]);
    });

    test('erases a person from every table and kept file, and prunes only what retention names', async () => {
      const p = await project(open);
      const { warehouse, store } = p.session;
      p.feed({ ...MERGE, maxRejected: 1 });
      await p.load('id,email,n\n1,ada@example.com,1\n2,bo@example.com,2\n');
      await p.load('id,email,n\n1,ada@example.com,3\n3,ada@example.com,4,5\n');
      await replay(p);
      expect(await forget(p.session, 't', 'email', 'ada@example.com')).toMatchObject({
        rows: 1,
        backupRows: 1,
        files: 2,
      });
      await replay(p);
      expect(await p.rows('select id from t')).toEqual([[2]]);
      const kept = [JSON.stringify(p.alerts.at(-2))];
      for (const name of await ownTables(warehouse))
        kept.push(JSON.stringify(await warehouse.query(`SELECT * FROM ${qualified({ schema: 'DRIFTLINE', name })}`)));
      for (const key of await store.list('pinned/')) kept.push(String(await store.read(key)));
      expect(kept.filter((text) => text.includes('ada@'))).toEqual([]);
      expect(kept.filter((text) => text.includes('bo@')).length).toBeGreaterThan(1);

      p.session.now = () => new Date(Date.now() + 40 * 86_400_000);
      expect(await prune(p.session)).toMatchObject({ files: 0, backups: [] });
      p.config({ feeds: { t: MERGE }, retention: { files: '30 days', rejected: '30 days', backups: '60 days' } });
      expect(await prune(p.session)).toMatchObject({ files: 2, backups: [] });
      expect([await store.list('pinned/'), (await backupsOf(warehouse)).length]).toEqual([[], 2]);
      expect((await getLoad(warehouse, (await p.rows('select _load_id from t'))[0][0])).status).toBe('loaded');
    });
  });
}
