import fs from 'node:fs';
import path from 'node:path';
import { parse as parseCsv } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { subjectsApart } from '../../src/feeds/subjects.ts';
import { newFeedLines } from '../../src/hosts/cli/print/new-feed.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { csvLines } from '../../src/wording/csv.ts';
import { commandLine } from '../support/command.ts';
import { project } from '../support/project.ts';
import { aLoad } from '../support/records.ts';

/** Writes the files into a project, and loads the path. */
async function loader() {
  const { dir, session } = await project();
  return (files, { given = Object.keys(files).at(-1), feed = undefined, ...options } = {}) => {
    for (const [name, text] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
      fs.writeFileSync(path.join(dir, name), text as string);
    }
    session.config = readConfig(dir);
    return loadFiles(
      session,
      offerPath({ config: session.config, project: dir, feed }, path.join(dir, given)),
      options,
    );
  };
}

test('a dry run of a new feed shows values, but none that is protected or looks sensitive', async () => {
  const load = await loader();
  const [one] = await load(
    {
      'driftline.yml': 'feeds: { t: { columns: { who: { protect: hash }, gone: { protect: drop } } } }',
      't/1.csv': 'id,gone,who,Email,hue\n1,SECRET1,SECRET2,SECRET3,red\n2,SECRET4,SECRET5,SECRET6,red\n',
    },
    { dryRun: true },
  );
  expect(one.columns).toEqual([
    { name: 'ID', type: 'integer', examples: ['1', '2'] },
    { name: 'WHO', type: 'text', sensitive: true },
    { name: 'EMAIL', type: 'text', sensitive: true },
    { name: 'HUE', type: 'text', examples: ['red'] },
  ]);
  expect(JSON.stringify(one)).not.toContain('SECRET');
});

test('the likely key is an identifier that is unique in the file', async () => {
  const load = await loader();
  const cases = {
    orders: ['customer_id,order_id\n1,7\n2,8\n', ['ORDER_ID']],
    lines: ['order_id,line_no,qty\n1,1,5\n1,2,5\n2,1,5\n', ['ORDER_ID', 'LINE_NO']],
    stock: ['day,sku,qty\n2031-05-01,A,1\n2031-05-01,B,2\n', ['DAY', 'SKU']],
    counted: ['row_no,amount\n1,5\n2,6\n', undefined],
    gaps: ['id,hue\n1,red\n,blue\n', undefined],
    repeats: ['id,hue\n1,red\n1,blue\n', undefined],
  };
  for (const [feed, [text, key]] of Object.entries(cases)) {
    const [{ likelyKey }] = await load({ [`${feed}/1.csv`]: text }, { dryRun: true });
    expect([feed, likelyKey]).toEqual([feed, key]);
  }
});

test.each(['orders', '2031', 'no', 'a: b #c', 'red\u001b[31m\u202e\u{e0041}'])(
  'the entry for the feed %j is YAML that names it',
  (feed) => {
    const lines = newFeedLines(
      [aLoad({ feed, columns: [{ name: 'NULL', type: 'text', examples: [] }], likelyKey: ['NULL'] })],
      false,
    );
    const entry = lines.slice(lines.indexOf('feeds:')).join('\n');
    expect(parse(entry, { mapAsMap: true }).get('feeds').get(feed).get('key')).toEqual(['null']);
    expect(entry).toMatch(/^[\n -~]*$/);
  },
);

test('a dry run of several files shows each against the ones before it, and leaves everything as it was', async () => {
  const cli = commandLine({ DRIFTLINE_WEBHOOK_URL: 'http://127.0.0.1:9/unreachable' });
  await cli.run('load', cli.write('t/1.csv', 'id,colour\n1,red\n2,blue\n'));
  await cli.run('sql', 'create view v as select id from t');
  cli.write('t/2.csv', 'id,colour,size\n3,red,4\n');
  cli.write('t/3.csv', 'id,colour,size\n4,red,4\n');
  cli.write('t/4.csv', 'id,color,size\n5,red,4\n6,blue,4\n');
  const stored = () =>
    fs
      .readdirSync(path.join(cli.dir, '.driftline'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => [name, fs.readFileSync(path.join(parentPath, name), 'base64')]);
  const before = stored();
  const dry = await cli.json('load', 't', '--dry-run');
  expect(stored()).toEqual(before);

  expect(dry.loads.map(({ status }) => status)).toEqual(['duplicate', 'loaded', 'loaded', 'held']);
  expect(dry.loads[1].plan.objects).toMatchObject([{ name: 'V', action: 'rewritten' }]);
  expect(dry.loads[2].columns.map(({ name }) => name)).toEqual(['ID', 'COLOUR', 'SIZE']);
  expect(dry.loads.flatMap(({ warnings, changeId }) => [...warnings, changeId ?? []].flat())).toEqual([]);
  const real = await cli.json('load', 't');
  const fates = ({ code, loads }) => [code, loads.map(({ status, drift, rowsLoaded }) => [status, drift, rowsLoaded])];
  expect(fates(dry)).toEqual(fates(real));
});

test.each([
  ['customers.csv', 'orders.csv', 'things'],
  ['acme_customers_2031-05-19.csv', 'acme_orders_2031-05-19.csv.gz', 'things'],
  ['north.csv', 'south.csv', 'words'],
  ['texas.csv', 'kansas.csv', 'words'],
  ['orders_1.csv', 'Orders2 (copy).csv', 'no'],
  ['orders.csv', 'orders_updates.csv', 'no'],
  ['monday.csv', 'tuesday.csv', 'no'],
  ['3fa9-beef.csv', 'c0de-face.csv', 'no'],
  ['a/customers.csv', 'b/orders.csv', 'no'],
])('%s and %s are apart by: %s', (one, other, apart) => {
  expect(subjectsApart(one, other)).toBe(apart);
});

test('unrelated files in one folder are held, unless a person has named the feed', async () => {
  const load = await loader();
  const statuses = async (files, options) => (await load(files, options)).map(({ status }) => status);
  const alike = (folder) => ({
    [`${folder}/customers_1.csv`]: 'id,name\n1,Ada\n',
    [`${folder}/customers_2.csv`]: 'id,name\n2,Ben\n',
    [`${folder}/products.csv`]: 'id,name\n3,Rope\n',
  });
  expect(await statuses(alike('a'), { given: 'a' })).toEqual(['loaded', 'loaded', 'held']);
  expect(await statuses(alike('b'), { given: 'b', feed: 'things' })).toEqual(['loaded', 'loaded', 'loaded']);
  const regions = {
    'c/north.csv': 'id,qty\n1,5\n',
    'c/south.csv': 'id,qty\n2,6\n',
    'c/staff.csv': 'id,born\n3,2001-02-03\n',
  };
  expect(await statuses(regions, { given: 'c' })).toEqual(['loaded', 'loaded', 'held']);
  expect(await statuses({ 'driftline.yml': 'feeds: { d: {} }', ...alike('d') }, { given: 'd' })).toEqual([
    'loaded',
    'loaded',
    'loaded',
  ]);
});

test('for a folder of several tables, a dry run prints settings that keep them apart', async () => {
  const cli = commandLine();
  cli.write('in (1)/a_empty.csv', '');
  cli.write('in (1)/customers.csv', 'id,name\n1,Ada\n');
  cli.write('in (1)/orders_2031-05-19.csv', 'order_id,total\n1,5\n');
  cli.write('in (1)/orders_items_2031-05-19.csv', 'order_id,sku\n1,A\n');
  const { stdout } = await cli.run('load', 'in (1)', '--dry-run');
  cli.write('driftline.yml', /^feeds:\n( .*\n)+/m.exec(stdout)[0]);
  const { loads } = await cli.json('load', 'in (1)');
  expect(loads.filter(({ status }) => status === 'loaded').map(({ table }) => table)).toEqual([
    'CUSTOMERS',
    'ORDERS',
    'ORDERS_ITEMS',
  ]);
});

test('CSV keeps each value, tells NULL from empty text, and runs no formula', () => {
  const columns = [
    { name: '=A1', type: 'text' },
    { name: 'N', type: 'integer' },
  ];
  const texts = ['a,"b"\nc', '', null, '-5', '=1+1', ' @x', '-2+3', '\tx', 'a;=1'];
  const result = { columns, rows: texts.map((text) => [text, '-7']) };
  expect(csvLines(result)).toEqual([
    "'=A1,N",
    ...['"a,""b""\nc"', '""', '', '-5', "'=1+1", "' @x", "'-2+3", `"'\tx"`, '"a;=1"'].map((text) => `${text},-7`),
  ]);
  expect(parseCsv(csvLines(result, true).join('\n')).map(([text]) => text)).toEqual([
    '=A1',
    ...texts.map((text) => text ?? ''),
  ]);
});
