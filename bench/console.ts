import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Browser } from 'playwright-core';
import { offerFile } from '../src/hosts/local/offer.ts';
import { openSession } from '../src/hosts/open.ts';
import { ledger } from '../src/ledger/tables.ts';
import { loadFiles } from '../src/load/files.ts';
import type { Session } from '../src/model/context.ts';
import type { Load } from '../src/model/records.ts';
import { launchChromium } from './chromium.ts';
import { startUi } from './ui-process.ts';

const LOADS = 100_000;
const FEEDS = 40;
const VIEWS = 100;
const RUNS = 5;
const LIMIT_MILLISECONDS = 1000;

export interface ViewTime {
  view: string;
  /** The median, from asking for the URL in a browser with an empty cache to the frame that shows the whole view. */
  milliseconds: number;
}

const FEED_NAMES = Array.from({ length: FEEDS }, (_, i) => `feed_${i}`);

/** Copies of a real load's record, one every three minutes, each with a profile of its own. Half are of one feed. */
async function addHistory({ warehouse }: Session, model: Load, count: number): Promise<void> {
  for (const feed of FEED_NAMES) await warehouse.run(`create table ${feed} clone orders`);
  const fails = 'i % 499 = 0';
  const own = (column: string): string => `regexp_replace(${column}, '[{]', '{"n":' || i || ',') AS ${column}`;
  await warehouse.query(`INSERT INTO ${ledger('LOADS')} SELECT L.* REPLACE (
  'l_' || left(md5(i::VARCHAR), 12) AS ID, name || '/' || i || '.csv' AS FILE, name AS FEED, upper(name) AS TARGET,
  if(${fails}, 'failed', 'loaded') AS STATUS, if(${fails}, 'The file is empty.', NULL) AS ERROR, NOT ${fails} AS STANDS,
  if(${fails}, 0, 1000 + i * 7919 % 9000) AS ROWS_LOADED, moment AS ARRIVED_AT, moment AS FINISHED_AT,
  name || '/' || lpad(i::VARCHAR, 9, '0') AS NAME_ORDER, ${['PROFILE', 'STEPS', 'ARRIVAL'].map(own).join(', ')})
FROM ${ledger('LOADS')} AS L, (SELECT i, 'feed_' || if(i % 2 = 0, 0, i // 2 % ${FEEDS}) AS name,
  TIMESTAMP '${model.arrivedAt}' - to_minutes(3 * (${count} - i)) AS moment FROM range(${count}) AS R (i))
WHERE L.ID = '${model.id}' ORDER BY i`);
}

/** A tree in which every fifth view also joins one from another branch. */
function viewSql(n: number): string {
  const parent = n <= 3 ? 'orders' : `v${Math.ceil(n / 3) - 1}`;
  const join = n % 5 === 0 ? `\njoin (select distinct id from v${Math.ceil(n / 4)}) b on a.id = b.id` : '';
  return `create view v${n} as\nselect a.id, a.colour, a.amount\nfrom ${parent} a${join}\nwhere a.amount > ${n}`;
}

async function fill(project: string): Promise<{ loaded: Load; held: Load }> {
  const checks = { freshness: { warn_after: { count: 1, period: 'day' } }, columns: { id: { tests: ['not_null'] } } };
  const feeds = Object.fromEntries(FEED_NAMES.map((feed) => [feed, checks]));
  fs.writeFileSync(path.join(project, 'driftline.yml'), JSON.stringify({ feeds }));
  const session = await openSession('local', { project, env: {} });
  const load = async (name: string, header: string, row: (i: number) => string): Promise<Load> => {
    const file = path.join(project, name);
    fs.writeFileSync(file, [header, ...Array.from({ length: 1000 }, (_, i) => row(i))].join('\n'));
    const offered = offerFile({ config: session.config, project, feed: 'orders' }, project, file);
    return (await loadFiles(session, [offered]))[0] as Load;
  };
  try {
    const row = (i: number): string => `${i},${['red', 'green', 'blue'][i % 3]},${i}.50`;
    const loaded = await load('1.csv', 'id,colour,amount', (i) => (i % 30 === 29 ? `${row(i)},stray` : row(i)));
    await session.warehouse.run(Array.from({ length: VIEWS }, (_, i) => viewSql(i + 1)).join(';\n'));
    const held = await load('2.csv', 'id,color,amount,region', (i) => `${row(i + 1000)},north`);
    await addHistory(session, loaded, LOADS - 2);
    return { loaded, held };
  } finally {
    await session.close();
  }
}

async function timeView(browser: Browser, url: string, selectors: string[]): Promise<number> {
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  // Long enough for the server to have let the warehouse go, so that opening it is timed too.
  await sleep(400);
  await page.addInitScript(`new MutationObserver((_, observer) => {
    if (!${JSON.stringify(selectors)}.every((selector) => document.querySelector(selector))) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => { window.drawnAt = performance.now(); }));
  }).observe(document, { childList: true, subtree: true })`);
  await page.goto(url, { waitUntil: 'commit' });
  const drawnAt = await (
    await page.waitForFunction(() => Reflect.get(globalThis, 'drawnAt'), null, { polling: 200 })
  ).jsonValue();
  await page.close();
  return Number(drawnAt);
}

/** How long each view takes to draw, with 100,000 loads in the ledger and a held change to a table under 100 views. */
export async function measureConsole(): Promise<ViewTime[]> {
  const project = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-bench-'));
  const endings: (() => unknown)[] = [() => fs.rmSync(project, { recursive: true, force: true })];
  try {
    const { loaded, held } = await fill(project);
    const ui = await startUi(project);
    endings.unshift(ui.stop);
    const browser = await launchChromium();
    endings.unshift(() => browser.close());

    const lastNode = `.node:nth-of-type(${VIEWS + 1})`;
    const fullPage = 'tbody tr:nth-child(25)';
    const views: [view: string, path: string, selectors: string[]][] = [
      ['overview', '/', ['.inbox', '.panel .good', 'li.feed:nth-child(25)']],
      ['a feed', '/feeds/feed_0', ['.halves .chart']],
      ['graph', '/graph', [`.node:nth-of-type(${VIEWS + 2 * (FEEDS + 1)})`]],
      ['search', '/search?q=o', ['[aria-label=Columns] li']],
      ['changes', '/changes', ['tbody tr']],
      ['a change', `/changes/${held.changeId}`, ['.node', '.files li', '.cm-merge-b .cm-line']],
      ['a change, all drawn', `/changes/${held.changeId}?graph=all`, [lastNode, '.cm-merge-b .cm-line']],
      ['loads', '/loads?page=2000', [fullPage]],
      ['a load', `/loads/${loaded.id}`, [fullPage, '.steps']],
      ['tables', '/tables', [fullPage]],
      ['a table', '/tables/ORDERS', [lastNode]],
    ];
    const times: ViewTime[] = [];
    for (const [view, at, selectors] of views) {
      const url = new URL(at, ui.url);
      url.searchParams.set('token', new URL(ui.url).searchParams.get('token') ?? '');
      const runs: number[] = [];
      while (runs.length < RUNS) runs.push(await timeView(browser, url.href, selectors));
      times.push({ view, milliseconds: Math.round(runs.sort((a, b) => a - b)[Math.floor(RUNS / 2)] ?? 0) });
    }
    return times;
  } finally {
    for (const end of endings) await end();
  }
}

/** Prints a line for each view, and tells whether all are within the limit. */
export async function benchConsole(): Promise<boolean> {
  const times = await measureConsole();
  for (const { view, milliseconds } of times) {
    const verdict = milliseconds > LIMIT_MILLISECONDS ? '  OVER THE LIMIT' : '';
    console.log(`${view.padEnd(19)} ${String(milliseconds).padStart(5)} ms${verdict}`);
  }
  return times.every(({ milliseconds }) => milliseconds <= LIMIT_MILLISECONDS);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) process.exitCode = (await benchConsole()) ? 0 : 1;
