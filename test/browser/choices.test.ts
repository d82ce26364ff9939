import { expect, test } from 'vitest';
import { client } from '../console/server.ts';
import { emptyProject, GOOD_EDIT, heldShop, orders, VIEWS } from '../console/shop.ts';
import { visitor } from './visit.ts';

const visit = visitor();

/** Decides as a colleague would, in another browser. */
async function elsewhere({ url }, route, id) {
  const { ask } = client(url);
  const { shown } = await ask(route === 'rollback' ? 'planRollback' : 'change', { id });
  return ask(route, route === 'approve' ? { approval: { changeId: id }, shown } : { id, shown, force: false });
}

test("a tab's choices and its open dialog end when someone else decides", async () => {
  const shop = await heldShop();
  const { page, ui, dialog, sees, press, follow, rewrite, comeBack } = await visit(shop);
  await page.goto(`/changes/${shop.changeId}`);
  await rewrite(GOOD_EDIT);
  await follow(/^BIG/);
  await page.getByLabel('Leave it out').check();
  await press('Approve…');
  await sees('Leave out 1 object', dialog);
  await elsewhere(ui, 'approve', shop.changeId);
  await comeBack();
  for (const _visit of ['on return', 'after a reload']) {
    await sees('This change has been decided: it is now applied');
    await sees('Rewritten: 2');
    expect(await dialog.count()).toBe(0);
    expect(await page.locator('main').textContent()).not.toMatch(/Left out|Edited|Apply…|mine/);
    await page.reload();
  }
});

test('a lost answer leads to what happened, and no outcome outlives a later decision', async () => {
  const shop = await heldShop();
  const { page, ui, dialog, sees, press, comeBack } = await visit(shop);
  await page.route('**/api/approve', (route) => route.fetch().then(() => route.abort()));
  await page.goto(`/changes/${shop.changeId}`);
  await press('Approve…');
  await sees('This will:', dialog);
  await press('Approve', dialog);
  await sees('it is now applied');
  expect(await dialog.count()).toBe(0);
  await page.unrouteAll();

  const { changeId } = await shop.load(
    'orders/3.csv',
    orders(200, 'id,color,amount,regions', (i) => (i % 2 ? ',north' : ',south')),
  );
  await page.goto(`/changes/${changeId}`);
  await press('Approve…');
  await press('Approve', dialog);
  await sees('Approved, and 40 rows');
  await elsewhere(ui, 'rollback', changeId);
  await comeBack();
  await sees('it is now rolled back');
  expect(await page.getByText('Approved, and').count()).toBe(0);
});

test('the views follow each choice, a proof ends with its pairing, and a declined change rewrote nothing', async () => {
  const shop = await heldShop();
  const { page, dialog, sees, press, rewrite } = await visit(shop);
  const text = () => page.locator('main').textContent();
  await page.goto(`/changes/${shop.changeId}`);
  await page.getByLabel('Leave it out').check();
  await sees('Unchanged: 2');
  expect(await text()).not.toMatch(/rewritten/i);
  await page.getByLabel('Leave it out').uncheck();
  await sees('To be rewritten: 2');

  await rewrite(GOOD_EDIT.replace(', region', ''));
  await press('Check');
  await sees('Nothing has been changed');
  await sees('Unchanged: 2');
  await page.getByLabel('The new header of COLOUR').selectOption('Not renamed');
  await sees('Add COLOR as text.');
  expect(await text()).not.toContain('Proven');

  await press('Decline…');
  await page.getByLabel('Your reason').fill('They will send it again');
  await press('Decline', dialog);
  await sees('They will send it again', page.locator('.facts'));
  await sees('Not changed: 2');
  expect(await text()).not.toMatch(/rewritten|Gains|--\w/i);
});

test('a pairing that needs a change of type is approved', async () => {
  const shop = emptyProject({ feeds: { orders: { onDrift: 'review' } } });
  await shop.load('orders/1.csv', orders(0));
  const { changeId } = await shop.load('orders/2.csv', 'id,colour,note\n91,red,late\n92,blue,lost\n');
  const { page, dialog, sees, press } = await visit(shop);
  await page.goto(`/changes/${changeId}`);
  await page.getByLabel('The new header of AMOUNT').selectOption('NOTE');
  await sees('Approval also accepts this');
  await press('Approve…');
  await sees('AMOUNT is a decimal', dialog);
  await press('Approve', dialog);
  await sees('Approved, and 2 rows');
  expect((await shop.sql('select amount from orders where id = 92')).rows).toEqual([['lost']]);
});

test('a column that was renamed in the warehouse is paired, and a forced rollback names what it breaks', async () => {
  const shop = emptyProject();
  await shop.load('orders/1.csv', orders(0));
  await shop.sql(VIEWS);
  const added = await shop.load(
    'orders/2.csv',
    orders(100, 'id,colour,amount,region', () => ',north'),
  );
  await shop.sql('create view regions as select region from clean');
  const { page, ui, dialog, sees, press } = await visit(shop);
  await page.goto(`/changes/${added.changeId}`);
  await press('Roll back…');
  await sees('If the rollback is forced, REGIONS will break, because it needs what CLEAN would lose.', dialog);

  const { ask } = client(ui.url);
  await ask('scan', { dryRun: false });
  await shop.sql('alter table orders rename column colour to tint');
  const { changes } = await ask('scan', { dryRun: false });
  await page.goto(`/changes/${changes[0].id}`);
  const pairing = page.getByLabel('The new header of COLOUR');
  await pairing.selectOption('TINT');
  await sees('Read TINT in place of COLOUR');
  expect(await pairing.inputValue()).toBe('TINT');
  await press('Approve…');
  await press('Approve', dialog);
  await sees('Approved');
  expect((await shop.sql('select count(colour) from clean')).rows).toEqual([['78']]);
});
