import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LambdaClient, paginateListFunctions, UpdateFunctionConfigurationCommand } from '@aws-sdk/client-lambda';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { sample, zip } from '../../formats/files.ts';
import { LARGE_FILE, RANGE_BYTES } from '../../support/large-file.ts';
import { type Deployed, deploy, eventually } from './deployment.ts';

const SETTINGS = `feeds:
  excel: { match: "books/*", excel: { sheet: Orders } }
  rates: { match: "books/*", excel: { sheet: Lookups } }
  gone: { match: "books/*", excel: { sheet: Gone } }
  json:
  parquet:
  zstd:
  zip:
  whole: { maxRejected: 5%, columns: { email: { protect: hash } } }
  split: { maxRejected: 5%, columns: { email: { protect: hash } } }
  parted: { parts: { marker: _SUCCESS } }
  sales: { match: "shop/*/sales.csv" }
  lines:
    match: "shop/*/lines.csv"
    columns: { sale_id: { tests: [{ relationships: { to: "ref('sales')", field: id } }] } }
  stock: { path: "stock/{partner}/{day}.csv", mode: replace, scope: [partner] }
groups:
  shop: { feeds: [sales, lines], marker: _SUCCESS }
  book: { feeds: [excel, rates] }
  pair: { feeds: [json, parquet] }
`;

const FILES = {
  'books/a.xlsx': sample('libreoffice.xlsx'),
  'stock/acme/2031-05-20.csv': 'sku\nC\n',
  'stock/brix/2031-05-19.csv': 'sku\nA\n',
  'json/a.jsonl': '{"id":9007199254740993,"code":"12","ship":{"city":"Oslo"}}\n{"id":2,"tags":["a"]}\n',
  'parquet/a.parquet': sample('zstd.parquet'),
  'zstd/a.csv.zst': sample('rows.csv.zst'),
  'zip/a.zip': zip({ 'a.csv.bz2': sample('rows.csv.bz2'), 'b.csv': 'name,id\nlast,3001\n' }),
};

const STATUSES = {
  excel: 'loaded',
  rates: 'loaded',
  gone: 'held',
  stock: 'loaded',
  json: 'loaded',
  parquet: 'loaded',
  zstd: 'loaded',
  zip: 'loaded',
};

let deployed: Deployed;
let loads: { feed: string; status: string; reason?: string; error?: string }[];

beforeAll(async () => {
  deployed = await deploy(SETTINGS, { scanMinutes: '0' });
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
  for (const [key, body] of Object.entries(FILES)) await deployed.upload(key, body);
  await eventually(async () => {
    expect(await deployed.rows('SELECT id FROM driftline.loads')).toHaveLength(Object.keys(STATUSES).length + 1);
  }, 280);
  ({ loads } = await deployed.driftline(['runs', '--target', 'snowflake']));
}, 400_000);
afterAll(() => deployed?.close());

it('loads every format, gives each feed its sheet, and holds the load whose sheet has gone', () => {
  expect(Object.fromEntries(loads.map(({ feed, status, error }) => [feed, error ?? status]))).toEqual(STATUSES);
});

it.each([
  ['SELECT bin, placed, twice = 2.25 FROM excel WHERE _source_row = 1', [['12', '2031-04-03', true]]],
  [
    'SELECT id, code, ship_city, tags FROM json ORDER BY id',
    [
      ['2', null, null, '["a"]'],
      ['9007199254740993', '12', 'Oslo', null],
    ],
  ],
  ['SELECT id, code, day, bytes FROM parquet WHERE NOT paid', [['9007199254740993', '13', '0001-01-01', 'ff00']]],
  [
    'SELECT partner, day, sku FROM stock ORDER BY 1',
    [
      ['acme', '2031-05-20', 'C'],
      ['brix', '2031-05-19', 'A'],
    ],
  ],
  ["SELECT COUNT(*), COUNT(DISTINCT delivery) FROM driftline.loads WHERE group_name IN ('book', 'pair')", [['4', '2']]],
  ['SELECT code, rate FROM rates', [['a', '1']]],
  ['SELECT COUNT(*), MAX(id) FROM zstd', [['3000', '3000']]],
  ['SELECT COUNT(*), MAX(id) FROM zip', [['3001', '3001']]],
])('has the right values for %s', async (query, rows) => {
  expect(await deployed.rows(query)).toEqual(rows);
});

it('loads each part of a delivery, and each file of a group, once, when the parts and the marker arrive together', async () => {
  const parts = ['id,name\n1,a\n', '2,b\n3,c\n', 'id,name\n4,d\n'];
  for (const [at, body] of parts.entries()) await deployed.upload(`parted/day/shop=${at % 2}/part-0000${at}.csv`, body);
  await deployed.upload('parted/day/_SUCCESS', '');
  const shop = { 'lines.csv': 'sale_id,sku\n1,A\n', 'sales.csv': 'id\n1\n', _SUCCESS: '' };
  for (const [name, body] of Object.entries(shop)) await deployed.upload(`shop/day/${name}`, body);
  await eventually(async () => {
    expect(await deployed.queued()).toBe(0);
    expect(await deployed.rows("SELECT status FROM driftline.loads WHERE feed = 'parted'")).toEqual(
      parts.map(() => ['loaded']),
    );
    const grouped =
      "SELECT status, COUNT(*), COUNT(DISTINCT delivery) FROM driftline.loads WHERE group_name = 'shop' GROUP BY 1";
    expect(await deployed.rows(grouped)).toEqual([['loaded', '2', '1']]);
  }, 280);
  expect((await deployed.rows('SELECT id FROM parted ORDER BY id')).flat()).toEqual(['1', '2', '3', '4']);
  expect(await deployed.rows('SELECT sku FROM sales JOIN lines ON sale_id = id')).toEqual([['A']]);
}, 300_000);

async function setVariables(step: string, more: Record<string, string>): Promise<void> {
  const client = new LambdaClient();
  for await (const { Functions } of paginateListFunctions({ client }, {})) {
    for (const { FunctionName, Environment } of Functions) {
      if (!FunctionName.startsWith(deployed.stackName) || Environment?.Variables.DRIFTLINE_STEP !== step) continue;
      const Variables = { ...Environment.Variables, ...more };
      await client.send(new UpdateFunctionConfigurationCommand({ FunctionName, Environment: { Variables } }));
    }
  }
}

it("loads a file in ranges as it does whole, though one range's function is killed", async () => {
  const outcome = async (feed: string) => {
    await deployed.upload(`${feed}/a.csv`, LARGE_FILE);
    const [[id]] = await eventually(async () => {
      const found = await deployed.rows(`SELECT id FROM driftline.loads WHERE feed = '${feed}'`);
      expect(found).toHaveLength(1);
      return found;
    }, 120);
    const [{ status, rejected, steps, ...load }] = (await deployed.driftline(['runs', id, '--target', 'snowflake']))
      .loads;
    const rows = await deployed.rows(`SELECT id, email, note, _source_row FROM ${feed} ORDER BY _source_row`);
    const { rowsRead, rowsRejected, warnings, leftOut } = load;
    return {
      steps: steps.map(({ name }) => name),
      seen: { status, rowsRead, rowsRejected, warnings, leftOut, rejected, rows },
    };
  };
  const whole = await outcome('whole');
  expect(whole.seen).toMatchObject({ status: 'loaded', rowsRead: 1500, rowsRejected: 6 });

  const DEATH_NOTE = join(deployed.project, 'died');
  const NODE_OPTIONS = `--require "${fileURLToPath(new URL('die-once.cjs', import.meta.url))}"`;
  await setVariables('CleanFile', { DRIFTLINE_RANGE_BYTES: `${RANGE_BYTES}` });
  await setVariables('CleanRange', { NODE_OPTIONS, DEATH_NOTE });
  const split = await outcome('split');
  expect(split.seen).toEqual(whole.seen);
  expect(split.steps).toContain('CleanRanges');
  expect(existsSync(DEATH_NOTE)).toBe(true);
});
