import { expect, test } from 'vitest';
import { offerFile } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { drifted, emptyProject, orders } from '../console/shop.ts';
import { lines } from '../support/project.ts';
import { LAPTOP, visitor } from './visit.ts';

const visit = visitor();

test('eighty partners fit on a screen with the late and held ones first, and each has its own charts', async () => {
  const freshness = { warn_after: { count: 1, period: 'day' } };
  const shop = emptyProject({ feeds: { orders: { path: 'orders/{partner}/*.csv', scope: ['partner'], freshness } } });
  await shop.load('orders/p60/1.csv', orders(0), { arrivedAt: '2020-01-01T00:00:00.000Z' });
  const others = Array.from({ length: 80 }, (_, at) => at + 1).filter((n) => n !== 60);
  await shop.open((session) => {
    const offer = (n) =>
      offerFile({ config: session.config, project: shop.dir }, shop.dir, shop.write(`orders/p${n}/1.csv`, orders(0)));
    return loadFiles(session, others.map(offer));
  });
  await shop.load('orders/p70/2.csv', drifted(100));
  const { page, sees, audit } = await visit(shop);
  const board = page.getByRole('navigation', { name: 'Senders of orders' });
  await board.waitFor();
  const tiles = await board.getByRole('link').allTextContents();
  expect([tiles.length, ...tiles.slice(0, 3)]).toEqual([80, 'p60Late', 'p70Held', 'p1Loaded']);
  await board.getByRole('link', { name: /^p70/ }).click();
  await sees('orders, p70 · 2 files');
  const { y, height } = await board.boundingBox();
  expect(y + height).toBeLessThan(LAPTOP.height);
  await audit();
});

test('a group is shown with its feeds, and its held delivery is approved whole', async () => {
  const feeds = { orders: { match: 'shop/*/orders.csv' }, lines: { match: 'shop/*/lines.csv' } };
  const shop = emptyProject({ feeds, groups: { shop: { feeds: ['orders', 'lines'] } } });
  await shop.load('shop/1/orders.csv', orders(0));
  await shop.load('shop/1/lines.csv', 'id,n\n1,1\n');
  await shop.load('shop/2/lines.csv', 'id,n\n101,1\n');
  await shop.load('shop/2/orders.csv', drifted(100));
  await shop.load('shop/3/lines.csv', 'id,n\n201,1\n');
  const { page, dialog, sees, press, follow, audit } = await visit(shop);
  await expect.poll(() => page.getByTitle('In the group shop').count()).toBe(2);
  await audit();
  await page.goto('/feeds/lines');
  await sees('Loads with the group shop');
  await sees('shop/3/', page.getByRole('region', { name: 'Waiting files' }));
  await page.getByRole('region', { name: 'Held files' }).getByRole('link').click();
  await follow('Review the change');
  await press('Approve…');
  await sees('Add REGION as text.', dialog);
  await press('Approve', dialog);
  await sees('Approved, and 41 rows loaded from 2 files');
});

test("charts go by the files' dates, and claim no more than was measured", async () => {
  const shop = emptyProject();
  const file = (rows, from) =>
    `id,note,ends\n${lines(rows, (i) => `${from + i},${i === 7 ? '' : `n${i % 5}`},9999-12-31`)}`;
  await shop.load('t/15-02-2021.csv', file(5000, 0));
  await shop.load('t/15-01-2021.csv', file(4000, 9000));
  const { page, sees } = await visit(shop);
  await page.goto('/feeds/t');
  await sees('15 Jan 2021 to 15 Feb 2021');
  const text = await page.locator('main').textContent();
  expect(text).toMatch(/15 Jan 2021\nRows: 4,000.*15 Feb 2021\nRows: 5,000/s);
  expect(text).toContain('31 Dec 9999');
  expect(text).not.toMatch(/never empty|undefined/);
});
