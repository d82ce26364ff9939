import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../src/ledger/open.ts';
import { expectSafeUpgrade, stored } from './stored.ts';

test('its loads and changes read as they did, and a copy of the ledger is kept', async () => {
  const { json, rows, loads, changes } = stored(1);
  expect(new Set(loads.map(({ status }) => status))).toEqual(new Set(['loaded', 'held', 'failed', 'skipped']));
  expect((await json('runs')).loads).toMatchObject(loads);
  expect((await json('changes')).changes).toMatchObject(changes);
  expect(
    await rows(`select (select format_version from driftline.meta), (select format_version from driftline.meta_format_1),
      (select count(*) from driftline.loads_format_1), (select raw from driftline.rejected)`),
  ).toEqual([[`${FORMAT_VERSION}`, '1', `${loads.length}`, '3,red,oops']]);
});

test('its pending changes approve from the pinned files, with the sources gone', async () => {
  const { dir, json, rows, changes } = stored(1);
  for (const folder of ['stock', 'prices']) fs.rmSync(path.join(dir, folder), { recursive: true });
  const pending = changes.filter(({ status }) => status === 'pending');
  expect(pending).toHaveLength(2);
  for (const { id } of pending) {
    const approved = await json('approve', id);
    expect(approved, JSON.stringify(approved)).toMatchObject({
      code: 0,
      changes: [{ status: 'applied' }],
      loads: [{ status: 'loaded' }],
    });
  }
  expect(await rows('select sku, ship_country from stock order by 1')).toEqual([
    ['a', 'FR'],
    ['b', 'DE'],
    ['c', 'NO'],
  ]);
  expect(await rows('select currency from prices order by id')).toEqual([[null], ['EUR']]);
});

test('its alias, duplicates, rebuilt table and scan baseline still hold', async () => {
  const { json, rows, write } = stored(1);
  write('orders/5.csv', 'id,color,channel\n7,tan,shop\n');
  const { loads } = await json('load', 'orders/3.csv', 'orders/5.csv', write('codes/3.csv', 'id,code\n5,C9\n'));
  expect(loads).toMatchObject([
    { status: 'duplicate' },
    { status: 'loaded', drift: [] },
    { status: 'loaded', drift: [] },
  ]);
  expect(await rows('select count(colour), count(channel) from all_orders')).toEqual([['6', '2']]);
  await rows('alter table people add column name text');
  expect((await json('scan')).changes).toMatchObject([{ table: 'PEOPLE', drift: [{ column: 'NAME' }] }]);
});

test('its loads, of which it kept no file, can be unloaded and replayed, and its changes rolled back', async () => {
  const { dir, json, rows, loads, changes } = stored(1);
  const idOf = (name) => loads.find(({ file }) => file === name).id;
  const added = changes.find(({ drift }) => drift[0].column === 'CHANNEL');
  expect(await json('rollback', added.id)).toMatchObject({ code: 0, changes: [{ status: 'rolled_back' }] });
  for (const folder of ['orders', 'stock']) fs.rmSync(path.join(dir, folder), { recursive: true });
  expect(await json('unload', idOf('orders/2.csv'))).toMatchObject({ code: 0 });
  expect((await json('replay', 'orders')).replay).toMatchObject({ files: 0, rowsBefore: 3, rowsAfter: 3 });
  // A merge cannot be undone without the files before it.
  const refused = await json('unload', idOf('stock/3.csv'));
  expect(refused).toMatchObject({ code: 1, replays: [{ reason: expect.stringContaining('stock/1.csv') }] });
  expect(await rows("select ship_country from stock where sku = 'b'")).toEqual([['DE']]);
});

test('its upgrade can be killed at any write, or run twice at once', () => expectSafeUpgrade(1));

test('a ledger from a later release is refused', async () => {
  const { json, rows } = stored(1);
  await rows(`update driftline.meta set format_version = ${FORMAT_VERSION + 1}`);
  expect(await json('runs')).toMatchObject({ code: 2, error: expect.stringContaining('Upgrade Driftline') });
});
