import { execFile } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { CLI } from '../../bench/ui-process.ts';
import { client } from '../console/server.ts';
import { drifted, emptyProject, heldShop, holdWarehouse, orders, VIEWS } from '../console/shop.ts';
import { SOURCE, withDbt } from '../dbt/cases.ts';
import { inCents, orders as sales, usualDays } from '../load/suites/anomalies.ts';
import { lines } from '../support/project.ts';
import { visitor } from './visit.ts';

const visit = visitor();

test('a failed load is retried, and its rejected rows are paged', async () => {
  const feed = { maxRejected: '50%', columns: { id: { required: true } } };
  const shop = emptyProject({ feeds: { t: { ...feed, onDrift: 'fail' } } });
  await shop.load('t/1.csv', 'id,n\n0,0\n');
  await shop.load('t/2.csv', `id,n,more\n${lines(90, (i) => `${i % 3 ? i : ''},${i},x`)}`);
  const { page, sees, press, follow, audit } = await visit(shop);
  await audit();
  await follow(/Failed.*t\/2\.csv/);
  await sees('the feed has onDrift: fail');
  await audit();
  shop.config({ feeds: { t: feed } });
  await press('Retry');
  await sees('1–25 of 30');
  await sees('StageToTarget');
  await press('Next page');
  await sees(',90,x');
  expect(page.url()).toMatch(/\/loads\/l_\w+\?page=2$/);
  await audit();
});

test('a scan is shown before it runs, and then stands in the history of the table', async () => {
  const shop = emptyProject();
  await shop.load('orders/1.csv', orders(0));
  await shop.sql(VIEWS);
  const { page, dialog, sees, press, follow, audit } = await visit(shop);
  await follow('Tables');
  await press('Scan…');
  await sees('no change found', dialog);
  await press('Run the scan');
  await press('Close');
  await audit();
  await shop.sql('alter table orders add column region text');
  await follow('ORDERS');
  await page.getByRole('link', { name: /^BY_COLOUR/ }).waitFor();
  await audit();
  await press('Scan…');
  await sees('A scan rewrites 2 objects', dialog);
  expect(await shop.columns('clean')).not.toContain('REGION');
  await press('Run the scan');
  await press('Close');
  expect(await shop.columns('clean')).toContain('REGION');
  await follow('History');
  await sees('2 objects rewritten');
  await audit();
});

test("a load shows the rows that failed a test, and a change shows dbt's patch", async () => {
  const p = await withDbt({ stg: `select id, amount from ${SOURCE}\n` });
  const { changeId } = await p.drift();
  p.feed({ columns: { id: { tests: ['unique'] } } });
  const { id } = await p.load('id,amount,coupon\n77,1,a\n77,2,b\n', { status: 'held' });
  await p.session.warehouse.close();
  const { page, sees, audit } = await visit(p);
  await page.goto(`/loads/${id}`);
  await sees('77', page.getByRole('region', { name: /^Rows that fail/ }));
  await audit();
  await page.goto(`/changes/${changeId}`);
  await page.getByText('The patch', { exact: true }).click();
  await sees('+select id, amount, coupon from');
  await audit();
});

test('an empty project and a wrong address each say what to do', async () => {
  const { page, ui, sees, press, audit } = await visit(emptyProject());
  await sees('driftline load DIR');
  await audit();
  const pages = {
    '/loads': 'No file has been loaded yet',
    '/changes': 'No schema has changed',
    '/tables': 'There is no table yet',
    '/changes/c_none': 'There is no change c_none.',
    '/tables/%E0': 'is not a table or view name',
    '/elsewhere': 'Nothing is at this address',
  };
  for (const [path, text] of Object.entries(pages)) {
    await page.goto(path);
    await sees(text);
  }
  await page.goto('/loads');
  await sees('No file has been loaded yet');
  await ui.stop();
  await press('Refresh');
  await sees('If the console has stopped');
  await audit();
});

test("a sender's names, headers and values show as text", async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const shop = emptyProject({ feeds: { t: { maxRejected: '50%' } } });
  const values = (i) => `${i},${markup}${i % 4}`;
  const first = await shop.load(`t/${markup}\u202evsc.csv`, `id,${markup}\n${lines(20, values)}1,${markup},stray\n`);
  const second = await shop.load(`t/${'long'.repeat(50)}.csv`, `id,${markup}s\n${lines(20, values)}`);
  const { page, sees, audit } = await visit(shop);
  for (const path of ['/', '/loads', `/loads/${first.id}`, `/changes/${second.changeId}`, '/tables/T?tab=rows']) {
    await page.goto(path);
    await sees(markup);
    expect(await page.locator('main img').count()).toBe(0);
    expect(await page.locator('main').textContent()).not.toContain('\u202e');
    await audit();
  }
});

test('the token leaves the address bar, and nothing is shown or done without it', async () => {
  const shop = await heldShop();
  const { browser, ui, page, sees } = await visit(shop);
  await sees('Needs a decision');
  const { origin } = new URL(ui.url);
  expect(page.url()).toBe(`${origin}/`);
  const stranger = await browser.newPage();
  onTestFinished(() => stranger.close());
  expect((await stranger.goto(`${origin}/changes/${shop.changeId}`)).status()).toBe(401);
  await sees('This console needs its token', stranger);

  const { token, port, ask, post } = client(ui.url);
  const rejection = { id: shop.changeId, shown: (await ask('change', { id: shop.changeId })).shown };
  expect((await post('reject', rejection, { host: `rebound.example:${port}` })).status).toBe(403);

  // Another site on this machine, which has somehow learned the token.
  const site = createServer((_request, response) => response.end('<!doctype html><title>Other</title>'));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => site.close().closeAllConnections());
  await stranger.goto(`http://127.0.0.1:${site.address().port}`);
  const init = { method: 'POST', headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(rejection) };
  await expect(
    stranger.evaluate(([url, options]) => fetch(url, options), [`${origin}/api/reject`, init]),
  ).rejects.toThrow('Failed to fetch');
  expect((await ask('change', { id: shop.changeId })).change.status).toBe('pending');
});

test('commands work while the page is open, and the page waits for one that has the warehouse', async () => {
  const shop = await heldShop();
  const { page, sees, press, follow } = await visit(shop);
  await sees('Needs a decision');
  const file = shop.write('stock/1.csv', drifted(0));
  await promisify(execFile)(process.execPath, [CLI, 'load', file, '--project', shop.dir]);
  await press('Refresh');
  await page.getByRole('link', { name: 'stock', exact: true }).waitFor();

  const release = await holdWarehouse(shop);
  await follow('Loads');
  await sees('Waiting for another driftline command');
  await release();
  await sees('stock/');
  expect(await page.getByText('Waiting for another').count()).toBe(0);
});

test("a feed's page marks an anomaly on its charts, and saves one as a picture", async () => {
  const shop = emptyProject({ feeds: { t: { columns: { id: { tests: ['unique'] } } } } });
  for (const [day, content] of [...usualDays, sales(6, inCents)].entries())
    await shop.load(`t/2031-05-1${day}.csv`, content);
  const { page, sees, press, audit } = await visit(shop);
  await page.getByRole('link', { name: 't', exact: true }).click();
  await sees('unique(id)');
  await page.getByRole('cell', { name: /AMOUNT is about 100 times its usual size/ }).waitFor();
  const chart = (name) => page.getByRole('img', { name });
  expect(await chart(/^Rows per file/).textContent()).toMatch(/10 May 2031.*Expected.*Anomaly/s);
  expect(await chart(/^STATUS: commonest/).textContent()).toMatch(/^(?!.*Anomaly).*paid/s);
  expect(await page.content()).not.toContain('ZX-');
  await audit();
  const [download] = await Promise.all([page.waitForEvent('download'), press('Save as a picture: Rows per file')]);
  expect(fs.readFileSync(await download.path()).toString('latin1', 1, 4)).toBe('PNG');
  await chart(/^Rows per file/)
    .locator('.slot')
    .last()
    .click();
  await sees('It is unlike the feed’s recent files');
});
