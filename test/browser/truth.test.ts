import fs from 'node:fs';
import { expect, test } from 'vitest';
import { client } from '../console/server.ts';
import { emptyProject, heldShop } from '../console/shop.ts';
import { inCents, orders as sales, usualDays } from '../load/suites/anomalies.ts';
import { lines } from '../support/project.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('each row of a view is on one page, and rows are read again on coming back', async () => {
  const shop = emptyProject();
  await shop.load('t/1.csv', `kind,id\n${lines(300, (i) => `k${i % 3},${(i * 77) % 300}`)}`);
  await shop.sql('create view v as select kind, id from t');
  const { page, ui, sees, comeBack } = await visit(shop);
  const ids = new Set();
  for (let at = 1; at <= 12; at++)
    for (const [, id] of (await client(ui.url).ask('rows', { name: 'V', page: at })).rows) ids.add(id);
  expect(ids.size).toBe(300);

  await page.goto('/tables/T?tab=rows');
  await sees('300', page.locator('.facts'));
  await shop.load('t/2.csv', 'kind,id\nfresh,1000\n');
  await comeBack();
  await sees('fresh');
  await sees('301', page.locator('.facts'));
});

test('a test stands as it last came out on the table, after a replay and an unload too', async () => {
  const shop = emptyProject();
  await shop.load('t/1.csv', 'id,n\n1,1\n2,2\n');
  const twice = await shop.load('t/2.csv', 'id,n\n2,3\n3,4\n');
  shop.config({ feeds: { t: { columns: { id: { tests: [{ unique: { severity: 'warn' } }] } } } } });
  const { page, ui, sees } = await visit(shop);
  const { ask } = client(ui.url);
  await page.goto('/feeds/t');
  await sees('Has no result on record');
  await ask('replay', { feed: 't', dryRun: false });
  await page.goto('/');
  await sees('1 of 1 test failing');
  await ask('unload', { id: twice.id, dryRun: false });
  await page.reload();
  await sees('1 of 1 test passed');
});

test('anomalies, rejected rows and failures ask for attention once each, until they are settled', async () => {
  const shop = emptyProject({ feeds: { r: { maxRejected: '30%', columns: { id: { required: true } } } } });
  for (const [day, content] of [...usualDays, sales(6, inCents)].entries())
    await shop.load(`t/2031-05-1${day}.csv`, content);
  await shop.load('r/1.csv', 'id,n\n1,1\n2,2\n3,3\n,4\n');
  const held = await shop.load('r/2.csv', 'id,n\n5,1\n,2\n,3\n,4\n');
  const bad = '%PDF-1.4\n\0\0';
  for (const _try of [1, 2, 3]) await shop.load('r/3.csv', bad);
  await shop.load('t/bad.csv', bad);
  const { page, sees, press, follow, audit } = await visit(shop);
  const listed = (name) => page.getByRole('region', { name }).getByRole('listitem').allTextContents();
  await sees('2 failed loads');
  expect(await listed('Loaded, but worth a look')).toEqual([
    expect.stringMatching(/r\/1\.csv.*1 row rejected/),
    expect.stringMatching(/2031-05-16.*100 times its usual size/),
  ]);
  await audit();
  await press('Dismiss t/bad.csv');
  await sees('1 failed load');
  expect(await page.locator('.days .day.failed').count()).toBe(1);
  await press('Dismiss r/1.csv');
  await follow('1 unusual load');
  await page.getByRole('row', { name: /2031-05-16.*Anomaly/ }).waitFor();
  await page.goto('/loads?status=failed');
  await sees('Dismissed');
  expect((await page.locator('tbody .status').allTextContents()).sort()).toEqual([
    'Dismissed',
    'Failed',
    'Sent again',
    'Sent again',
  ]);

  await page.goto('/feeds/r');
  await sees('2.csv', page.getByRole('region', { name: 'Held files' }));
  await sees('3.csv', page.getByRole('region', { name: 'Failed files' }));
  await audit();
  await page.goto(`/loads/${held.id}`);
  await sees('3 of');
  expect(await page.locator('.counts').textContent()).toMatch(/Rows loaded0Would be rejected3$/);
  await press('Report for the sender…');
  await sees('lines 3–5', page.getByRole('dialog'));
  await audit();
  const [download] = await Promise.all([page.waitForEvent('download'), press('Save as CSV')]);
  expect(fs.readFileSync(await download.path(), 'utf8')).toContain('5,line 5,id,');
});

test('a configured feed with no file says how to load one, and a changed one what will be held', async () => {
  const shop = emptyProject({ feeds: { t: { mode: 'merge', key: ['id'], deleteWhen: 'n = 0\nor n = 9' } } });
  const { page, sees } = await visit(shop);
  await sees('driftline load incoming');
  await page.goto('/feeds/t');
  await sees('driftline load incoming');
  expect(await page.locator('main').textContent()).not.toContain('\\n');
  await shop.load('t/1.csv', 'id,n\n1,1\n2,2\n');
  shop.config({ feeds: { t: { mode: 'replace' } } });
  await page.reload();
  await sees('Its next file will be held');
});

test('loads are filtered by feed and day, and a search keeps its text and finds aliases and ids', async () => {
  const shop = await heldShop({ feeds: { orders: { columns: { amount: { aliases: ['Betrag'] } } } } });
  await shop.load('stock/1.csv', 'id\n1\n', { arrivedAt: '2020-03-04T10:00:00.000Z' });
  const { page, sees, press, audit } = await visit(shop);
  const files = () => page.locator('tbody .file').allTextContents();
  await page.goto('/loads?day=2020-02-31');
  await expect.poll(files).toHaveLength(3);
  await page.getByLabel('Arrived on').fill('2020-03-04');
  await press('Filter');
  await expect.poll(files).toEqual(['stock/1.csv']);
  await page.getByLabel('Arrived on').fill('');
  await page.getByRole('combobox', { name: 'Feed' }).selectOption('orders');
  await press('Filter');
  await expect.poll(files).toEqual(['orders/2.csv', 'orders/1.csv']);
  await audit();

  const box = page.getByRole('searchbox', { name: /^Search/ });
  for (const [text, found] of [
    ['betrag', 'loads into ORDERS.'],
    [shop.held.id, '2.csv'],
    [shop.changeId, 'renamed'],
  ]) {
    await box.fill(text);
    await page.keyboard.press('Enter');
    await sees(found, page.getByRole('list'));
  }
  await page.goBack();
  await expect.poll(() => box.inputValue()).toBe(shop.held.id);
  await page.reload();
  expect(await box.inputValue()).toBe(shop.held.id);
});
