import { expect, test } from 'vitest';
import { BAD_EDIT, drifted, emptyProject, GOOD_EDIT, heldShop, orders, VIEWS } from '../console/shop.ts';
import { serveLlm } from '../propagate/shop.ts';
import { lines } from '../support/project.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('a held change is edited wrongly, mended, previewed, approved, found in the table and rolled back', async () => {
  const shop = await heldShop();
  const tab = await visit(shop);
  const { page, dialog, sees, press, follow, audit } = tab;
  await follow(/Held.*ORDERS.*orders\/2\.csv/);
  await sees('“colour” → “color”');
  await page
    .getByRole('table', { name: /^The same rows/ })
    .getByRole('row', { name: '14.5 blue blue' })
    .waitFor();
  await sees('To be rewritten: 2');
  await expect
    .poll(() => page.locator('.cm-merge-b .cm-changedText').allTextContents())
    .toEqual(['or replace ', ', region']);
  await audit();

  await tab.rewrite(BAD_EDIT);
  await press('Check');
  await sees('amount > 0', page.getByRole('alert'));
  await press('Approve…');
  await sees('The DDL for CLEAN was refused', dialog);
  expect(await dialog.getByRole('button', { name: 'Approve' }).isDisabled()).toBe(true);
  await audit();
  await press('Cancel');

  await tab.rewrite(GOOD_EDIT);
  await page.reload();
  await sees('With 1 edit');
  await press('Check');
  await sees('Nothing has been changed');
  const preview = page.getByRole('region', { name: 'Preview' });
  expect(await preview.getByRole('columnheader').last().textContent()).toBe('REGION text');
  expect(await preview.locator('tbody tr').count()).toBe(20);
  expect(await shop.columns('clean')).not.toContain('REGION');
  await audit();

  await press('Approve…');
  await sees('Replace 1 object with your DDL: CLEAN.', dialog);
  await sees('Add REGION as text.', dialog);
  await press('Approve', dialog);
  await sees('Approved, and 40 rows loaded from 1 file');
  await sees('Written by a person');
  expect((await shop.sql('select count(region) from clean')).rows).toEqual([['39']]);
  await follow('See the rows');
  await page.getByRole('row', { name: /^101 green -5\S* .*north/ }).waitFor();

  await page.goBack();
  await press('Roll back…');
  await sees('Give 2 objects the old columns back: CLEAN, BIG.', dialog);
  await sees('Stop loading “color” into COLOUR', dialog);
  await press('Roll back', dialog);
  await sees('Restored: 2');
  await sees('Decided by');
  expect(await shop.columns('clean')).toEqual(['ID', 'COLOUR', 'AMOUNT', 'COLOR']);
  expect((await shop.sql('select count(*) from orders')).rows).toEqual([['80']]);
});

test('a pairing is corrected, the LLM drafts from a hint, and an object is left out', async () => {
  const draft = GOOD_EDIT.replace('region', 'color, region');
  const { llm, requests } = await serveLlm(() => draft);
  const shop = await heldShop({ llm });
  const { page, dialog, editor, sees, press, follow } = await visit(shop);
  await page.goto(`/changes/${shop.changeId}`);
  await page.getByLabel('The new header of COLOUR').selectOption('Not renamed');
  await sees('Add COLOR as text.');
  await sees('color', editor);
  await page.getByLabel('A hint for the LLM').fill('sign your work');
  await press('Ask the LLM');
  await sees('/* mine */', editor);
  await sees('Nothing has been changed');
  expect(requests[0].messages.at(-1).content).toContain('sign your work');

  await follow(/^BIG/);
  await page.getByRole('heading', { name: 'BIG' }).waitFor();
  await page.getByLabel('Leave it out').check();
  await press('Approve…');
  await sees('Leave out 1 object: BIG.', dialog);
  await press('Approve', dialog);
  await sees('Approved, and 40 rows');
  expect(await shop.columns('clean')).toEqual(['ID', 'COLOUR', 'AMOUNT', 'COLOR', 'REGION']);
  expect(await shop.columns('big')).toEqual(['ID', 'AMOUNT']);
});

test('an approval is refused when a view is edited behind the dialog, and goes through on a new plan', async () => {
  const shop = await heldShop();
  const { page, dialog, editor, sees, press } = await visit(shop);
  await page.goto(`/changes/${shop.changeId}?object=BIG`);
  await press('Approve…');
  await sees('This will:', dialog);
  await shop.sql('create or replace view big as select id, amount from clean where amount > 222');
  await press('Approve', dialog);
  await sees('BIG was edited. Nothing has been changed.', dialog);
  expect(await shop.columns('orders')).not.toContain('REGION');

  await press('See it as it is now');
  await sees('222', editor);
  await press('Approve…');
  await press('Approve', dialog);
  await sees('Approved, and 40 rows');
  expect((await shop.sql('select min(amount) > 222, count(region) > 0 from big')).rows).toEqual([[true, true]]);
});

test('a large graph is drawn around the chosen object, and whole on request', async () => {
  const shop = emptyProject();
  await shop.load('orders/1.csv', orders(0));
  await shop.sql(`${VIEWS};${lines(25, (i) => `create view v${i} as select id from orders;`)}`);
  const { changeId } = await shop.load('orders/2.csv', drifted(100));
  const { page, follow } = await visit(shop);
  const drawn = () => page.locator('.node code').allTextContents();
  await page.goto(`/changes/${changeId}?object=BIG`);
  await expect.poll(drawn).toEqual(['ORDERS', 'CLEAN', 'BIG']);
  await follow('Draw all 28');
  await expect.poll(drawn).toHaveLength(29);
});

test('a change is reached and declined with the keyboard alone', async () => {
  const shop = await heldShop();
  const { page, dialog, editor, sees, settled } = await visit(shop);
  const focused = () => page.evaluate(() => document.activeElement.closest('a, button')?.textContent ?? '');
  const tabTo = async (name) => {
    await settled();
    for (let presses = 0; !name.test(await focused()); presses++) {
      expect(presses, `Tab never came to ${name}`).toBeLessThan(60);
      await page.keyboard.press('Tab');
    }
  };
  await tabTo(/^orders, .*2 files/);
  await page.keyboard.press('ArrowLeft');
  expect(await focused()).toMatch(/^orders, .*no file/);
  await tabTo(/^Held/);
  await page.keyboard.press('Enter');
  await editor.waitFor();
  await tabTo(/^Decline…/);
  await page.keyboard.press('Enter');
  await sees('Skip the file that waits', dialog);
  await page.keyboard.press('Escape');
  await expect.poll(focused).toBe('Decline…');
  await page.keyboard.press('Enter');
  await dialog.waitFor();
  await tabTo(/^Decline$/);
  await page.keyboard.press('Enter');
  await sees('Declined, and 1 file skipped');
});

test('an object that an applied change left for review is given DDL afterwards', async () => {
  const { llm } = await serveLlm(() => BAD_EDIT);
  const shop = emptyProject({ llm, propagation: { engine: 'llm' } });
  await shop.load('orders/1.csv', orders(0));
  await shop.sql(VIEWS.split(';')[0]);
  await shop.load(
    'orders/2.csv',
    orders(100, 'id,colour,amount,region', () => ',north'),
  );
  const tab = await visit(shop);
  const { dialog, sees, press, follow, audit } = tab;
  await follow(/Needs review/);
  await sees('Best draft, not applied');
  await audit();
  await tab.rewrite(GOOD_EDIT);
  await press('Apply…');
  await sees('Replace 1 object with your DDL: CLEAN.', dialog);
  await press('Apply', dialog);
  await sees('Written by a person');
  expect(await shop.columns('clean')).toContain('REGION');
});
