// store-format-2.sh tells what each feed has been through. The senders' files are gone, so only kept ones can be read.
import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { FORMAT_VERSION } from '../../src/ledger/open.ts';
import { loadFiles } from '../../src/load/files.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { rollBackChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { onDuckDb, project } from '../support/project.ts';
import { expectSafeUpgrade, stored, unpack } from './stored.ts';

const TABLES = ['stock', 'people', 'orders', 'prices', 'seats', 'codes'];

async function upgraded() {
  const before = {};
  const p = await project((dir) => {
    Object.assign(before, unpack(2, dir));
    return onDuckDb(dir);
  });
  const { session } = p;
  session.hashSalt = async () => 'pepper';
  const idOf = (name) => before.loads.find(({ file }) => file === name).id;
  return {
    ...p,
    ...before,
    send: (feed, name, content, status = 'loaded') => p.load(content, { feed, name, status }),
    approve: (name) =>
      p.approve({ changeId: before.changes.find(({ table, status }) => table === name && status === 'pending').id }),
    unload: (name) => unloadFiles(session, [idOf(name)]),
    retry: (name) => retryLoad(session, idOf(name)),
    replay: (feed) => runReplay(session, { feed, cause: 'replay' }),
    lines: async (sql) => (await p.rows(sql)).map((row) => row.join(' ')),
  };
}

test('its loads and changes read as they did, and a copy of the ledger is kept', async () => {
  const { json, rows, loads, changes } = stored(2);
  expect(new Set(loads.map(({ status }) => status))).toEqual(new Set(['loaded', 'held', 'unloaded', 'waiting']));
  expect((await json('runs', '--limit', '100')).loads).toMatchObject(loads);
  expect((await json('changes')).changes).toMatchObject(changes);
  expect(
    await rows(`select (select format_version from driftline.meta), (select format_version from driftline.meta_format_2),
      (select count(*) from driftline.loads_format_2), (select raw from driftline.rejected),
      (select count(*) from driftline.deleted_keys)`),
  ).toEqual([[`${FORMAT_VERSION}`, '2', `${loads.length}`, '3,red,oops', '1']]);
});

test('its tables are as they were', async () => {
  const { sql, printed } = await upgraded();
  for (const table of TABLES)
    expect(await sql(`select * from ${table} order by 1, _source_file`)).toEqual(printed(`${table}.rows`));
});

test('a merge keeps its deleted key, places late and held files, and can be undone and replayed', async () => {
  const { send, approve, unload, retry, replay, lines } = await upgraded();
  const stock = () => lines('select sku, seq, colour from stock order by 1');
  await send('stock', '2031-05-11.csv', 'sku,seq,op,colour\na,4,U,older\nf,8,U,new\n');
  expect(await stock()).toEqual(['b 5 grey', 'c 1 blue', 'd 7 blue', 'f 8 new']);
  await send('stock', '2031-05-02.csv', 'sku,seq,op,colour\na,5,U,late\nb,5,U,late\nc,2,U,late\n');
  expect(await stock()).toEqual(['b 5 grey', 'c 2 late', 'd 7 blue', 'f 8 new']);
  await approve('STOCK');
  expect(await stock()).toEqual(['b 5 grey', 'c 2 late', 'd 7 blue', 'e 7 tan', 'f 8 new']);
  await unload('stock/2031-05-03.csv');
  await retry('stock/2031-05-05.csv');
  const undone = ['a 5 late', 'b 5 late', 'c 6 wrong', 'd 7 blue', 'e 7 tan', 'f 8 new'];
  expect(await stock()).toEqual(undone);
  expect(await replay('stock')).toMatchObject({ status: 'replayed', files: 6 });
  expect(await stock()).toEqual(undone);
});

test('an erased person stays erased through an unload and a replay, and hashes stay the same', async () => {
  const { send, unload, replay, lines } = await upgraded();
  const hash = createHash('sha256').update('pepper555-02').digest('hex');
  const people = () => lines('select id, town, phone, _valid_to is null from people order by _valid_from');
  await send('people', '3.csv', 'id,email,phone,town\n2,bo@example.com,555-02,Lima\n');
  await unload('people/2.csv');
  const left = [`2 Bergen ${hash} false`, `2 Lima ${hash} true`];
  expect(await people()).toEqual(left);
  expect(await replay('people')).toMatchObject({ status: 'replayed', files: 2 });
  expect(await people()).toEqual(left);
});

test('its alias and duplicates hold, and its changes can be rolled back', async () => {
  const { session, send, lines, types, changes } = await upgraded();
  await send('orders', '3.csv', 'id,color,channel\n6,red,web\n', 'duplicate');
  expect((await send('orders', '4.csv', 'id,color,channel\n7,tan,shop\n')).drift).toEqual([]);
  for (const { id } of changes.filter(({ table }) => table === 'ORDERS')) await rollBackChange(session, id);
  expect(await lines('select count(colour), count(color), count(channel) from orders')).toEqual(['2 4 2']);
  expect(await types('all_orders')).not.toHaveProperty('CHANNEL');
});

test('a waiting part loads with the rest of its delivery, and a held replay can be approved', async () => {
  const { session, dir, write, approve, lines } = await upgraded();
  write('events/monday/part-00001.csv', 'id,kind\n2,view\n');
  const marker = write('events/monday/_SUCCESS', '');
  const loads = await loadFiles(session, offerPath({ config: session.config, project: dir, feed: 'events' }, marker));
  expect(loads).toMatchObject([{ status: 'loaded' }, { status: 'loaded' }]);
  expect(await listLoads(session.warehouse, { status: 'waiting' })).toEqual([]);
  expect(await lines('select id, kind from events order by 1')).toEqual(['1 click', '2 view']);
  expect(await approve('PRICES')).toMatchObject({ changes: [{ status: 'applied' }] });
  expect(await lines('select id, twice from prices order by 1')).toEqual(['1 10', '2 12']);
});

test('a table that was left stale is put right by its next file', async () => {
  const { send, lines } = await upgraded();
  await send('seats', '2031-05-07.csv', 'seat,op,holder\n4,U,ed\n');
  expect(await lines('select seat, holder from seats order by 1')).toEqual(['2 ben', '3 di', '4 ed']);
  await send('codes', '3.csv', 'id,code\n5,C9\n');
  expect(await lines('select code from codes order by id')).toEqual(['2.10', '3.50', 'A7', 'B8', 'C9']);
});

test('its upgrade can be killed at any write, or run twice at once', () => expectSafeUpgrade(2));
