import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { feedsSharing } from '../../src/feeds/feed-of.ts';
import { newFeedLines } from '../../src/hosts/cli/print/new-feed.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { lines, project } from '../support/project.ts';
import { workbook, zip } from './files.ts';

function send(p, name, content, options = {}) {
  const offered = offerPath({ config: p.session.config, project: p.dir }, p.write(`in/${name}`, content));
  return loadFiles(p.session, offered, options);
}

const page = (...ids) => [['id', 'qty'], ...ids.map((id) => [id, id])];
const wide = lines(5000, (i) => `${i},${'a plain value '.repeat(12)},1`);
const SECTIONS =
  'Trades,Header,Symbol,Qty\nTrades,Data,AAA,10\nTrades,Data,BBB,20\nFees,Header,Currency,Days\nFees,Data,USD,3\n';

describe('a dry run suggests feeds that then load', () => {
  const order = (id) => ({ lines: [{ sku: 'A' }, { sku: 'B' }], id });
  it.each([
    [
      'a.zip',
      zip({ 'x/orders.csv': 'id\n1\n', 'x/lines_1.csv': 'o,sku\n1,A\n', 'x/lines_2.csv': 'o,sku\n1,B\n' }),
      { orders: 1, lines: 2 },
    ],
    ['a.xlsx', workbook({ Orders: page(1), 'Order lines': [['sku'], ['A'], ['B']] }), { orders: 1, order_lines: 2 }],
    ['a.json', JSON.stringify({ data: [order(1), order(2)] }), { data: 2, lines: 4 }],
    ['a.jsonl', lines(2, (id) => JSON.stringify(order(id))), { in: 2, lines: 4 }],
    ['a.csv', SECTIONS, { trades: 2, fees: 1 }],
  ])('%s', async (name, content, counts) => {
    const p = await project();
    const shown = newFeedLines(await send(p, name, content, { dryRun: true }), true);
    p.config(parse(shown.slice(shown.indexOf('feeds:')).join('\n')));
    const loads = await send(p, name, content);
    expect(Object.fromEntries(loads.map(({ feed, rowsLoaded }) => [feed, rowsLoaded]))).toEqual(counts);
  });
});

it('gives a file to each feed that selects another part of it, and otherwise to the first', async () => {
  const p = await project();
  p.config({
    feeds: {
      special: { match: 'vip/*' },
      first: { match: 'a/*', json: { path: 'data' } },
      same: { match: '**', json: { path: 'data' } },
      member: { match: '**/*', zip: { member: 'x' } },
    },
  });
  expect(feedsSharing(p.session.config, 'special', ['vip/1.csv'])).toEqual(['special']);
  expect(feedsSharing(p.session.config, 'special', ['vip/1.zip'])).toEqual(['special', 'member']);
  expect(feedsSharing(p.session.config, 'first', ['a/1.json'])).toEqual(['first']);
});

it('holds an archive that lacks the member', async () => {
  const p = await project();
  p.feed({ zip: { member: 'lines*.csv' } });
  const held = await p.load(zip({ 'orders.csv': 'id\n1\n' }), { status: 'held' });
  expect(held).toMatchObject({ needsFix: true, reason: expect.stringMatching(/no file "lines\*.csv".*"orders.csv"/) });
});

it("gives a list's elements their parent's keys, wherever those are written", async () => {
  const p = await project();
  p.feed({ json: { path: 'data.tags', parent: ['id', 'shop.code'] }, maxRejected: 1 });
  const shop = '"shop":{"code":"x"}';
  const load = await p.load(
    `{"id":0,"data":[{"tags":["a",{"value":"b"}],"id":9007199254740993,${shop}},{"id":2},{"id":3,"tags":null},{"tags":["c"],${shop}}]}`,
  );
  expect(await p.rows('select parent_id::varchar, parent_shop_code, value from t order by 3')).toEqual([
    ['9007199254740993', 'x', 'a'],
    ['9007199254740993', 'x', 'b'],
  ]);
  expect(await p.rejected(load)).toMatchObject([{ reason: 'the record around it has no "id"' }]);
  expect(await p.load('{"data":[{"id":4,"tags":[]}]}')).toMatchObject({ rowsRead: 0 });
  for (const [data, error] of [
    ['{"id":1,"labels":["a"]}', /no records at json.path/],
    ['{"id":1,"tags":["a"]},{"error":"slow down"}', /no records at json.path/],
    ['{"id":1,"tags":[{"parentId":7}]}', /PARENT_ID of their own/],
  ])
    expect((await p.load(`{"data":[${data}]}`, { status: 'failed' })).error).toMatch(error);
});

it('loads the sheets that a pattern matches as one table', async () => {
  const p = await project();
  p.feed({ excel: { sheet: 'stock (*' }, mode: 'replace' });
  await p.load(workbook({ Notes: page(9), 'Stock (1)': page(1), 'Stock (2)': page(2), 'Stock (3)': [] }));
  expect(await p.rows('select id from t order by 1')).toEqual([[1], [2]]);
  const other = await p.load(workbook({ 'Stock (1)': page(1), 'Stock (2)': [['a'], ['b']] }), { status: 'failed' });
  expect(other.error).toMatch(/different tables.*excel.sheet/);
});

it.each([
  ['a tab is put in front', 1, ['Prices'], ['Last year', 'Prices'], /now "Last year", and was "Prices"/],
  ['the tabs have other names', 1, ['Prices May', 'Zones'], ['Old', 'Prices June', 'Zones'], /now "Old"/],
  ['its tab has the next date', 1, ['Prices May', 'Zones'], ['Prices June', 'Zones'], undefined],
  ['the only tab is renamed', undefined, ['Sheet1'], ['Export'], undefined],
  ['rows spill', 'Result', ['Result'], ['Result', 'Result (2)'], /"Result \(2\)" may go on.*"Result\*"/],
  ['a tab is put in front of a named one', 'Prices', ['Prices'], ['Last year', 'Prices'], undefined],
])('when %s', async (_, sheet, before, after, reason) => {
  const p = await project();
  p.feed({ excel: { sheet } });
  const book = (names, id) => workbook(Object.fromEntries(names.map((name) => [name, page(id)])));
  await p.load(book(before, 1));
  const load = await p.load(book(after, 2), { status: reason ? 'held' : 'loaded' });
  if (!reason) return;
  expect(load.reason).toMatch(reason);
  await p.approve(load);
  await p.load(book(after, 3));
  expect(await p.rows('select count(*) from t')).toEqual([[3]]);
});

it('holds a first file that spills, unless another feed takes that sheet', async () => {
  const p = await project();
  const feed = (sheet) => ({ match: 'in/*', excel: { sheet } });
  const book = workbook({ Sheet1: page(1), Sheet2: page(2) });
  p.config({ feeds: { a: feed('Sheet1') } });
  expect(await send(p, '1.xlsx', book)).toMatchObject([{ status: 'held' }]);
  p.config({ feeds: { a: feed('Sheet1'), b: feed('Sheet2') } });
  expect(await send(p, '1.xlsx', book)).toMatchObject([{ status: 'loaded' }, { status: 'loaded' }]);
});

it.each([
  ['a marked section', SECTIONS, 4],
  ['a header with no gap above it', `id,qty\n${lines(200, (i) => `${i},${i}`)}code,amount\nA,1\n`, 202],
  ['a header in the middle of a large file', `id,item,qty\n${wide}code,name,amount\n${wide}`, 5002],
  ['a table below a gap', `id,qty\n${lines(200, (i) => `${i},${i}`)}\nzone,rate,day\nA,1,2\n`, 203],
  ['a row of bad values', `id,qty\n${lines(200, (i) => `${i},${i}`)}no id,unknown amount\n201,1\n`, undefined],
])('tells whether %s starts a second table', async (_, content, line) => {
  const { reason = '' } = await (await project()).load(content, { status: null });
  expect(/second table, with another header, starts on line (\d+)/.exec(reason)?.[1]).toBe(line && String(line));
});
