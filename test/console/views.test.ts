import { describe, expect, test } from 'vitest';
import { dayAfter, daysEnding, gapFinder } from '../../console/server/calendar.ts';
import { lines } from '../support/project.ts';
import { consoles } from './server.ts';
import { emptyProject, heldShop, orders } from './shop.ts';

const serve = consoles();

describe('a gap', () => {
  // One character a day from a Monday: x is a file, and ! a gap. The last day is today.
  test.each([
    ['a daily feed that misses a day', 'xxxx!xxx.'],
    ['a feed that rests at weekends', 'xxxxx..xxxxx..xx!xx..x'],
    ['a weekly feed', 'x......x......x......!...'],
    ['a feed that has stopped', 'xxxxxxxxxxxxxx!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!.'],
    ['a feed that has only just begun', '....xx...'],
    ['a feed with no habit', 'x...x....x..x............x.'],
    ['a feed with no file', '.....'],
  ])('is told for %s', (_name, picture) => {
    const days = [...picture].map((_, index) => dayAfter('2031-05-05', index));
    const sent = days.filter((_, index) => picture[index] === 'x');
    const isGap = gapFinder(sent, days.at(-1));
    expect(days.map((day) => (sent.includes(day) ? 'x' : isGap(day) ? '!' : '.')).join('')).toBe(picture);
  });
});

describe('the views', () => {
  test('tally each feed by day in UTC, and list what needs a decision', async () => {
    const shop = await heldShop({ feeds: { silent: {} } });
    const [earlier, yesterday] = daysEnding(dayAfter(new Date().toISOString().slice(0, 10), -1), 2);
    await shop.load('stock/1.csv', orders(0), { arrivedAt: `${earlier}T23:59:59.999Z` });
    await shop.load('stock/2.csv', orders(100), { arrivedAt: `${yesterday}T00:00:00.000Z` });
    const failed = await shop.load('stock/3.csv', '%PDF-1.4\n\0\0', { arrivedAt: `${yesterday}T12:00:00.000Z` });
    const { ask } = await serve(shop);
    const overview = await ask('overview');
    expect(overview.pending.items).toMatchObject([{ id: shop.changeId, rewritten: 2 }]);
    expect(overview.open.unresolved.items).toMatchObject([{ id: failed.id }]);
    expect(overview.feeds.items.map(({ feed, last }) => [feed, last?.status])).toEqual([
      ['orders', 'held'],
      ['stock', 'failed'],
      ['silent', undefined],
    ]);
    expect(overview.feeds.items[1].days.filter(({ files }) => files > 0)).toMatchObject([
      { day: earlier, files: 1, rows: 40, failed: 0 },
      { day: yesterday, files: 2, rows: 40, failed: 1 },
    ]);
    expect((await ask('overview', { until: earlier })).days.at(-1)).toBe(earlier);
    expect((await ask('loads', { feed: 'stock', day: yesterday })).total).toBe(2);
    expect((await ask('loads', { file: 'CK/3' })).items).toMatchObject([{ id: failed.id }]);
    expect((await ask('loads', { file: "%'" })).total).toBe(0);
    await shop.load('stock/3.csv', orders(200));
    expect((await ask('overview')).open.unresolved.total).toBe(0);
  });

  test('page rejected rows and table rows', async () => {
    const shop = emptyProject({ feeds: { t: { maxRejected: '50%', columns: { id: { required: true } } } } });
    await shop.load('t/1.csv', 'id,n\n0,0\n');
    const { id } = await shop.load('t/2.csv', `id,n\n${lines(90, (i) => `${i % 3 ? i : ''},${i}`)}`);
    const { ask } = await serve(shop);
    const { rejected, steps } = await ask('load', { id, page: 2 });
    expect(rejected.total).toBe(30);
    expect(rejected.items.map(({ row }) => row)).toEqual([78, 81, 84, 87, 90]);
    expect(steps.slice(0, 2).map(({ name }) => name)).toEqual(['TakeFiles', 'InspectFile']);
    expect(await ask('rows', { name: 'T', load: id, page: 2 })).toMatchObject({ hasMore: true });
    const last = await ask('rows', { name: 'T', load: id, page: 3 });
    expect([last.rows.length, last.hasMore]).toEqual([10, false]);
  });

  test("give a table's aliases, descriptions and lineage", async () => {
    const columns = { id: { required: true, aliases: ['order_no'], description: 'The number.' } };
    const shop = await heldShop({ feeds: { orders: { mode: 'merge', key: 'id', columns } } });
    const { ask } = await serve(shop);
    await ask('approve', {
      approval: { changeId: shop.changeId },
      shown: (await ask('change', { id: shop.changeId })).shown,
    });
    const table = await ask('table', { name: 'orders' });
    expect(table.columns.slice(0, 2)).toMatchObject([
      { name: 'ID', aliases: ['order_no'], description: 'The number.', notes: ['key', 'required'] },
      { name: 'COLOUR', aliases: ['color'] },
    ]);
    expect(table.lineage.map(({ name }) => name).sort()).toEqual(['BIG', 'BY_COLOUR', 'CLEAN']);
    expect((await ask('tables')).items).toMatchObject([
      { name: 'ORDERS', kind: 'table', rows: 80, feeds: ['orders'], loads: 2, changes: 1 },
      { name: 'BIG', kind: 'view', text: expect.stringContaining('amount > 100') },
      { name: 'BY_COLOUR' },
      { name: 'CLEAN' },
    ]);
    expect(await ask('size', { name: table.name })).toEqual({ rows: 80 });
    expect((await ask('table', { name: 'big' })).text).toContain('amount > 100');
    expect(await ask('size', { name: 'BIG' })).toEqual({});
    expect((await ask('tables', { kind: 'view' })).total).toBe(3);
    expect((await ask('feed', { name: 'orders' })).aliases).toContain('COLOUR:\n        aliases: [color]');
  });
});

test('a request meets settings that were edited while the session stayed open', async () => {
  const shop = emptyProject({ feeds: { t: { mode: 'replace' } } });
  await shop.load('t/1.csv', 'id\n1\n');
  await shop.load('t/2.csv', 'id\n2\n');
  const { ask } = await serve(shop);
  const rowsAfter = async () => (await ask('replay', { feed: 't', dryRun: true })).replays[0].rowsAfter;
  expect(await rowsAfter()).toBe(1);
  shop.config({ feeds: { t: { mode: 'append' } } });
  expect(await rowsAfter()).toBe(2);
});
