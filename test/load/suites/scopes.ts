// Many senders in one table, on either warehouse.
import { describe, expect, test } from 'vitest';
import { loadFiles } from '../../../src/load/files.ts';
import { runReplay } from '../../../src/load/replay/run.ts';
import { retryLoad } from '../../../src/load/retry.ts';
import { unloadFiles } from '../../../src/load/unload.ts';
import { project } from '../../support/project.ts';

export const BY_PARTNER = { path: 't/{partner}/*.csv', scope: ['partner'] };

/** Offers files, by name, in one command. */
export async function sendAll(p, files) {
  const offered = [];
  for (const [name, content] of Object.entries(files)) offered.push(await p.offer(content, { name }));
  return loadFiles(p.session, offered);
}

export function scopeRules(open) {
  describe('scopes', () => {
    test('a path gives typed columns, and each partner replaces only its own rows, even with none', async () => {
      const p = await project(open);
      const path = 't/{partner}/stock_{day}.csv';
      p.feed({ path, values: { region: 'eu', rate: 1.5 }, mode: 'replace', scope: 'partner', onEmpty: 'load' });
      await p.load('sku\nA\nB\n', { name: 'acme/stock_2031-05-19.csv' });
      const [load] = await sendAll(p, {
        "o'brix/stock_2031-05-20.csv": 'sku\nA\n',
        'acme/stock_2031-05-21.csv': 'sku\nC\n',
        'cole/stock_2031-05-18.csv': 'sku\nA\n',
      });
      expect(load).toMatchObject({ scope: { partner: "o'brix" }, asOf: '2031-05-20T00:00:00.000Z', warnings: [] });
      expect(await p.types()).toEqual({ SKU: 'text', PARTNER: 'text', DAY: 'date', REGION: 'text', RATE: 'decimal' });
      const emptied = await p.load('sku\n', { name: 'cole/stock_2031-05-22.csv' });
      const rows = () => p.rows('select partner, day, region, rate, sku from t order by 1');
      const [acme, cole, brix] = [
        ['acme', '2031-05-21', 'eu', 1.5, 'C'],
        ['cole', '2031-05-18', 'eu', 1.5, 'A'],
        ["o'brix", '2031-05-20', 'eu', 1.5, 'A'],
      ];
      expect(await rows()).toEqual([acme, brix]);
      await unloadFiles(p.session, [emptied.id]);
      expect(await rows()).toEqual([acme, cole, brix]);
    });

    test("a snapshot closes only its partner's keys, at the date in its name", async () => {
      const p = await project(open);
      p.feed({ path: 't/{partner}/{day}.csv', scope: ['partner'], mode: 'history', key: 'id', snapshot: true });
      await p.load('id,tier\n1,a\n2,a\n', { name: 'acme/2021-01-31.csv' });
      await sendAll(p, {
        'brix/2020-06-30.csv': 'id,tier\n1,z\n',
        'acme/2022-01-31.csv': 'id,tier\n1,a\n',
        'brix/2022-06-30.csv': 'id,tier\n3,z\n',
        'acme/2023-01-31.csv': 'id,tier\n1,b\n2,a\n',
      });
      expect(
        await p.rows('select partner, id, tier, _valid_from::date, _valid_to::date from t order by 1, 2, 4'),
      ).toEqual([
        ['acme', 1, 'a', '2021-01-31', '2023-01-31'],
        ['acme', 1, 'b', '2023-01-31', null],
        ['acme', 2, 'a', '2021-01-31', '2022-01-31'],
        ['acme', 2, 'a', '2023-01-31', null],
        ['brix', 1, 'z', '2020-06-30', '2022-06-30'],
        ['brix', 3, 'z', '2022-06-30', null],
      ]);
    });

    test("a feed that would delete another's rows is held, and under scope: feed removes only its own", async () => {
      const p = await project(open);
      const configure = (more) => {
        const feed = { table: 'T', mode: 'replace', ...more };
        p.config({ feeds: { t: feed, u: feed } });
      };
      configure();
      await p.load('id\n1\n2\n');
      const held = await p.load('id\n3\n', { feed: 'u', status: 'held' });
      expect(held.reason).toMatch(/2 rows from the feed t.*scope: feed/s);
      configure({ scope: 'feed' });
      await retryLoad(p.session, held.id);
      const last = await p.load('id\n4\n');
      const ids = async () => (await p.rows('select id from t order by 1')).flat();
      expect(await ids()).toEqual([3, 4]);
      await runReplay(p.session, { feed: 't', cause: 'replay' });
      expect(await ids()).toEqual([3, 4]);
      await unloadFiles(p.session, [last.id]);
      expect(await ids()).toEqual([1, 2, 3]);
    });

    test('an asOf column dates a file and puts it in its place, and opens no version', async () => {
      const p = await project(open);
      p.feed({ mode: 'history', key: 'id', snapshot: true, asOf: 'run' });
      await p.load('id,tier,run\n1,a,2021-01-31\n2,a,2021-01-31\n');
      await p.load('id,tier,run\n1,b,2021-03-31\n');
      const late = await p.load('id,tier,run\n1,a,2021-02-28\n');
      expect(late.asOf).toBe('2021-02-28T00:00:00.000Z');
      expect(await p.rows('select id, tier, _valid_from::date, _valid_to::date from t order by 1, 3')).toEqual([
        [1, 'a', '2021-01-31', '2021-03-31'],
        [1, 'b', '2021-03-31', null],
        [2, 'a', '2021-01-31', '2021-02-28'],
      ]);
    });
  });
}
