import { expect, test } from 'vitest';
import { emptyProject } from '../console/shop.ts';
import { amount } from '../schema/conversions.ts';
import { lines } from '../support/project.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('a proposed repair is shown with its rows, edited, tried and approved', async () => {
  const shop = emptyProject({ feeds: { prices: { mode: 'merge', key: ['id'] } } });
  await shop.load('prices/1.csv', `id,price\n${lines(40, (i) => `${i},${amount(i)}`)}`);
  await shop.load('prices/2.csv', `id,price\n${lines(40, (i) => `${i},${Math.round(amount(i) * 100)}`)}`);
  const { page, dialog, sees, press, follow, audit } = await visit(shop);
  await follow(/Held.*PRICES/);
  await sees("last file's value in all 40 shared rows");
  await sees('Unrepaired');
  await page
    .getByRole('table', { name: /^The same rows/ })
    .getByRole('columnheader', { name: 'This file' })
    .waitFor();
  await audit();

  const sql = page.getByRole('textbox', { name: 'The repair of PRICE' });
  await sql.fill('price / 10');
  await press('Try it');
  await sees('in 0 of 40 shared rows');
  await sql.fill('price * 0.01');
  await press('Try it');
  await sees('in all 40 shared rows');
  await press('Approve…');
  await sees('Load PRICE as price * 0.01', dialog);
  await press('Approve', dialog);
  await page.getByRole('button', { name: 'Roll back…' }).waitFor();
  expect((await shop.sql('select max(price) < 100 from prices')).rows).toEqual([[true]]);
});
