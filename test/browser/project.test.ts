import { expect, test } from 'vitest';
import { drifted, emptyProject, heldShop } from '../console/shop.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('a failure is dismissed, the checks are run, and the graph and the search lead to a view', async () => {
  const shop = await heldShop({ feeds: { orders: { columns: { id: { tests: ['unique'] } } } } });
  await shop.load('junk/1.csv', '%PDF-1.4\n\0\0');
  const { page, dialog, sees, press, follow, audit } = await visit(shop);
  await sees('Nothing is queued');
  await sees('1 of 1 test passed');
  await press('Dismiss junk/1.csv');
  await expect.poll(() => page.getByText('junk').count()).toBe(0);
  await shop.sql('insert into orders (id) values (7)');
  await press('Run the checks…');
  await press('Run');
  await sees('ORDERS: unique(id)', dialog);
  await audit();
  await press('Close');

  await follow('Graph');
  await expect.poll(() => page.locator('.node code').allTextContents()).toHaveLength(5);
  await audit();
  await page.getByRole('searchbox').fill('total');
  await page.keyboard.press('Enter');
  await sees('BY_COLOUR.TOTAL');
  await audit();
  await follow('BY_COLOUR.TOTAL');
  await sees('sum(amount) as total');
  expect(await page.locator('mark').textContent()).toBe('TOTAL');
  await page.goto('/tables');
  await press('SQL of BIG');
  await sees('where amount > 100');
  await audit();
});

test('a file is unloaded after its preview and loaded again, and its feed is replayed', async () => {
  const shop = emptyProject({ feeds: { t: { mode: 'replace' } } });
  const first = await shop.load('t/1.csv', 'id,n\n1,1\n2,2\n');
  await shop.load('t/2.csv', 'id,n\n1,100\n2,200\n3,300\n');
  const total = async () => (await shop.sql('select sum(n) from t')).rows[0][0];
  const { page, dialog, sees, press, follow, audit } = await visit(shop);
  const status = () => page.locator('.title .status').textContent();
  await page.goto(`/loads/${first.id}`);
  expect(await status()).toBe('Replaced');
  await follow('See that load');
  await page.getByRole('heading', { name: 't/2.csv' }).waitFor();
  await press('Unload…');
  await sees('T would have 2 rows, after reading 1 file. It has 3.', dialog);
  await sees('300', dialog);
  await audit();
  expect(await total()).toBe('600');
  await press('Unload', dialog);
  await sees('T now has 2 rows', dialog);
  await press('Close');
  await expect.poll(status).toBe('Unloaded');
  expect(await total()).toBe('3');
  await press('Load it again');
  await expect.poll(status).toBe('Loaded');

  shop.config({ feeds: { t: { mode: 'append' } } });
  await page.goto('/feeds/t');
  await press('Replay…');
  await sees('2 rows would be added', dialog);
  await press('Replay', dialog);
  await sees('T now has 5 rows', dialog);
  expect(await total()).toBe('603');
  await page.goto('/tables/T?tab=decisions');
  await sees('Replayed');
  await sees('Unloaded');
});

test('a change that nothing waits for is no longer needed, and an approved alias is offered as YAML', async () => {
  const shop = await heldShop();
  shop.config({ feeds: { orders: { columns: { colour: { aliases: ['color'] } } } } });
  const { page, dialog, sees, press } = await visit(shop);
  await page.goto(`/loads/${shop.held.id}`);
  await press('Retry');
  await sees('It was retried, and ended as loaded');
  await page.goto('/changes?status=rejected');
  await page.getByRole('cell', { name: 'No longer needed' }).waitFor();

  const { changeId } = await shop.load('orders/3.csv', drifted(200).replace('region', 'regions'));
  await page.goto(`/changes/${changeId}`);
  await press('Approve…');
  await press('Approve', dialog);
  await sees('Approved, and 40 rows');
  await page.goto('/feeds/orders');
  await sees('aliases: [regions]');
});
