import { expect, test } from 'vitest';
import { emptyProject } from '../console/shop.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('a feed is paused, keeps a file waiting, and loads it when it is resumed', async () => {
  const shop = await emptyProject();
  await shop.load('orders/1.csv', 'id\n1\n');
  const { dialog, sees, press, follow, audit } = await visit(shop);
  await follow('Queue');
  await press('Pause orders');
  await press('Pause', dialog);
  await press('Close');
  expect((await shop.load('orders/2.csv', 'id\n2\n')).status).toBe('waiting');
  await follow('Overview');
  await sees('1 feed paused');
  await follow('Queue');
  await sees('1 file waiting');
  await audit();
  await press('Resume orders');
  await press('Resume', dialog);
  await sees('1 file: loaded.', dialog);
});
