// Rows that come twice, files that come out of order, and the warnings that the team hears of.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { getLoad } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { lines, project } from '../support/project.ts';

const sales = (count, fix = 0, from = 0) => `id,qty\n${lines(count, (i) => `${from + i},${i === fix ? 999 : i}`)}`;
const MERGE = { mode: 'merge', key: ['id'] };

async function feed(settings = {}) {
  const p = await project();
  p.feed(settings);
  const send = (name, content, status = 'loaded') => p.load(content, { name, status });
  const count = async () => (await p.rows('select count(*) from t'))[0][0];
  const events = () => p.alerts.map(({ event }) => event).filter((event) => event !== 'decision');
  return { p, send, count, events };
}

describe('known content', () => {
  test('is a duplicate when it is moved, packed or sent again, and a delivery under the next date', async () => {
    const { send, count, events } = await feed();
    await send('a_2031-05-19.csv.gz', gzipSync(sales(3), { level: 1 }));
    await send('a_2031-05-19.csv.gz', gzipSync(sales(3), { level: 9 }), 'duplicate');
    await send('a_2031-05-19.csv', sales(3), 'duplicate');
    const moved = await send('processed/a_2031-05-19_retry.csv', sales(3), 'duplicate');
    expect(moved.reason).toMatch(/t\/a_2031-05-19\.csv\.gz/);
    expect((await send('a_2031-05-20.csv', sales(3))).warnings).toEqual([]);
    await send('archive/a_2031-05-20.csv.gz', gzipSync(sales(3)), 'duplicate');
    expect([await count(), events()]).toEqual([6, []]);
  });

  test('is held under a name that could mean either, and alerts under an unrelated one', async () => {
    const { p, send, count, events } = await feed();
    await send('north/stock.csv', sales(3));
    await p.approve(await send('south/stock.csv', sales(3), 'held'));
    await send('other.csv', sales(3));
    expect([await count(), events()]).toEqual([9, ['held', 'warning']]);
  });

  test('does not undo a later snapshot from an archive, but may come back under its own name', async () => {
    const { p, send } = await feed({ mode: 'replace' });
    await send('archive/list.csv', sales(1));
    await send('list.csv', sales(2));
    await send('done/list.csv', sales(1), 'duplicate');
    await send('list.csv', sales(1));
    expect(await p.rows('select id from t')).toEqual([[1]]);
  });

  test('loads again once the table has been emptied', async () => {
    const { p, send } = await feed();
    await send('a.csv', sales(3));
    await p.sql('delete from t');
    expect((await send('processed/a.csv', sales(3))).warnings).toEqual([]);
  });
});

describe('new content under a known name', () => {
  test.each([
    ['corrected', 'may.csv', sales(40, 7), 40],
    ['grown', 'may.csv', sales(100), 100],
    ['cut', 'may.csv', sales(10), 10],
    ['wider', 'may.csv', sales(40).replaceAll('\n', ',x\n'), 40],
    ['widened', 'may.csv', sales(40).replace(',7\n', ',7.5\n'), 40],
    ['named as a version', 'May_v2.csv', sales(40, 7), 40],
  ])('that is %s is held, and approval replaces that version', async (_name, name, content, rows) => {
    const { p, send, count } = await feed();
    const first = await send('may.csv', sales(40));
    await send('june.csv', sales(5, 0, 500));
    const held = await send(name, content, 'held');
    expect(held.reason).toMatch(/onOverwrite/);
    expect((await p.approve(held)).loads[0]).toMatchObject({ status: 'loaded', rowsDeleted: 40 });
    expect(await count()).toBe(rows + 5);
    expect((await getLoad(p.session.warehouse, first.id)).replacedBy).toBe(held.id);
  });

  test.each([
    [{}, sales(40, 0, 30), 80],
    [{ onOverwrite: 'append' }, sales(40, 7), 80],
    [{ onOverwrite: 'replace' }, sales(40, 7), 40],
    [MERGE, sales(40, 7), 40],
  ])('loads unasked under %j if nothing is in doubt', async (settings, content, rows) => {
    const { send, count, events } = await feed(settings);
    await send('latest.csv', sales(40));
    await send('latest.csv', content);
    expect([await count(), events()]).toEqual([rows, []]);
  });

  const priced = (factor, from = 0) =>
    `id,item,amount\n${lines(20, (i) => `${from + i},item ${from + i},${i * factor}`)}`;

  test.each([
    ['a_2031-05-19.csv', 'a_2031-05-19.csv'],
    ['may.csv', 'may_corrected.csv'],
  ])('that corrects a whole column of %s as %s is held, and replaces it in a replay too', async (first, second) => {
    const { p, send } = await feed();
    await send(first, priced(100));
    const held = await send(second, priced(1), 'held');
    expect(held.reason).toMatch(/20 of the 20 rows .* except for their AMOUNT/);
    await p.approve(held);
    await runReplay(p.session, { feed: 't', cause: 'replay' });
    expect(await p.rows('select count(*), max(amount) from t')).toEqual([[20, 20]]);
  });

  test('is held under a reused name too, unless onOverwrite says that it is the next delivery', async () => {
    const { p, send, count } = await feed();
    await send('prices.csv', priced(1));
    const held = await send('prices.csv', priced(2), 'held');
    p.feed({ onOverwrite: 'append' });
    await p.approve(held);
    await send('prices.csv', priced(3));
    expect(await count()).toBe(60);
  });

  test('that has a date, and other rows, loads beside the first with an alert', async () => {
    const { send, count, events } = await feed();
    const first = await send('a_2031-05-19.csv', priced(1));
    expect((await send('a_2031-05-19.csv', priced(1, 100))).warnings).toEqual([expect.stringContaining(first.id)]);
    expect([await count(), events()]).toEqual([40, ['warning']]);
  });

  test.each([
    ['oldest', [0, 1]],
    ['newest', [1, 0]],
  ])('ends with its last version when the %s is approved first', async (_name, order) => {
    const { p, send } = await feed();
    await send('may.csv', sales(40));
    const held = [await send('may.csv', sales(41), 'held'), await send('may.csv', sales(42), 'held')];
    for (const index of order) await p.approve(held[index]);
    expect(await p.rows('select count(*), count(distinct id) from t')).toEqual([[42, 42]]);
  });

  test("is seen through a transform that reads the clock, and in a table of the user's own", async () => {
    const { p, send, count } = await feed();
    await p.sql('create table t (id int, twice int, seen timestamp_tz)');
    p.write('t.sql', 'select id, qty * 2 as twice, current_timestamp() as seen from {{ stage }}');
    p.feed({ transform: 't.sql' });
    await send('may.csv', sales(40));
    const held = await send('may.csv', sales(40, 7), 'held');
    expect(held.needsFix).toBe(true);
    await p.sql('delete from t');
    await p.approve(held);
    expect(await count()).toBe(40);
  });
});

describe('a file that its name dates before the last one', () => {
  test('is skipped under replace, and the team is told', async () => {
    const { p, send, events } = await feed({ mode: 'replace' });
    await send('s_20.05.2031.csv', 'id\n20\n');
    expect((await send('s_30.04.2031.csv', 'id\n30\n', 'skipped')).reason).toMatch(/dated later/);
    await send('s_01.06.2031.csv', 'id\n1\n');
    expect([await p.rows('select id from t'), events()]).toEqual([[[1]], ['warning']]);
  });

  test('takes its place by date under merge, in any order of arrival', async () => {
    const { p } = await feed(MERGE);
    const days = [3, 5, 1, 4, 2];
    // Each day writes the keys from its own number up, so a key ends with the day of its number.
    const file = (day) =>
      p.offer(`id,day\n${lines(6 - day, (i) => `${day + i - 1},${day}`)}`, { name: `d_2031-05-0${day}.csv` });
    await loadFiles(p.session, await Promise.all(days.map(file)), {});
    expect(await p.rows('select count_if(id = day), count(*) from t')).toEqual([[5, 5]]);
  });

  test('does not outrank a later one that was held meanwhile', async () => {
    const { p, send } = await feed({ mode: 'replace', onDrift: 'review' });
    await send('s_2031-05-18.csv', 'id\n18\n');
    const held = await send('s_2031-05-20.csv', 'id,hue\n20,red\n', 'held');
    await send('s_2031-05-19.csv', 'id\n19\n');
    await p.approve(held);
    expect(await p.rows('select id from t')).toEqual([[20]]);
  });
});

describe('a replay', () => {
  const replay = async (p) =>
    expect((await runReplay(p.session, { feed: 't', cause: 'replay' })).status).toBe('replayed');

  test('repeats an approved replacement, which unloading the new version undoes', async () => {
    const { p, send } = await feed();
    const totals = () => p.rows('select count(*), max(qty) from t');
    await send('may.csv', sales(40));
    const held = await send('may_v2.csv', sales(41, 7), 'held');
    await p.approve(held);
    await replay(p);
    await replay(p);
    expect(await totals()).toEqual([[41, 999]]);
    await unloadFiles(p.session, [held.id]);
    expect(await totals()).toEqual([[40, 40]]);
  });

  test('keeps both versions where nobody replaced one', async () => {
    const { p, send, count } = await feed({ onOverwrite: 'append' });
    await send('may.csv', sales(4));
    await send('may.csv', sales(5));
    p.feed({});
    await replay(p);
    expect(await count()).toBe(9);
  });

  test('keeps late files in the order of their dates, and their corrections in the order that they came', async () => {
    const { p, send } = await feed(MERGE);
    await send('d_2031-05-20.csv', 'id,v\n1,new\n');
    for (const v of 'abcde') await send('d_2031-05-19.csv', `id,v\n1,${v}\n2,${v}\n`);
    const rows = [['new'], ['e']];
    expect(await p.rows('select v from t order by id')).toEqual(rows);
    await replay(p);
    expect(await p.rows('select v from t order by id')).toEqual(rows);
  });
});

describe('a warning', () => {
  test('about how files are written alerts when it starts, and not with every file', async () => {
    const { p, events } = await feed();
    await p.load('id,price\n1,5\n');
    for (const day of [1, 2]) await p.load(`Report of day ${day}\nid,price\n${day},$${day}\n`);
    expect(events()).toEqual(['warning']);
    await p.load('Report\nid,price\n3,$3\n4,$4\nTotal,$7\n');
    expect(p.alerts.at(-1).load.warnings.join()).toMatch(/total/);
  });

  test.each([
    [MERGE, (n) => `id,v\n${n},a\n${n},b\n`],
    [{}, (n) => `id,v\n${n},1.23457E+15\n`],
  ])('about lost values alerts with every file, under %j', async (settings, file) => {
    const { p, events } = await feed(settings);
    for (const n of [1, 2]) await p.load(file(n));
    expect(events()).toEqual(['warning', 'warning']);
  });
});

test('in a burst of files with trailers, only the one that is cut off is held', async () => {
  const { p, count } = await feed();
  const file = (n) => p.offer(`${sales(n === 4 ? 8 : 10, 0, n * 100)}TRAILER,10\n`);
  const loads = await loadFiles(p.session, await Promise.all([1, 2, 3, 4, 5, 6].map(file)), {});
  expect([loads.map(({ status }) => status).indexOf('held'), await count()]).toEqual([3, 50]);
});
