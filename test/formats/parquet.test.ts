import { expect, it } from 'vitest';
import { Budget } from '../../src/formats/parquet/chunk.ts';
import { clean } from '../csv/read.ts';
import { parquetOf, sample } from './files.ts';

const COLUMNS = {
  id: ['-9223372036854775808', '9007199254740993'],
  big: ['18446744073709551615', '0'],
  small: ['4294967295', '0'],
  code: ['12', '13'],
  note: ['a, "b"\nc', '東京'],
  price: ['-0.050', '1.250'],
  exact: ['12345678901234567890.123456789012345678', '-1.000000000000000000'],
  ratio: ['0.1', '-inf'],
  weight: ['1e-300', '2'],
  paid: ['true', 'false'],
  day: ['2031-04-03', '0001-01-01'],
  opens: ['08:15:00.00012', '00:00:00'],
  packed: ['1969-12-31 23:59:59.999999', '2031-04-05 00:00:00'],
  sent: ['2031-04-05 10:30:00+00:00', ''],
  words: ['706c61696e', 'c3a9'],
  bytes: ['6162', 'ff00'],
  token: ['00000000-0000-0000-0000-0000000000ff', ''],
  'ship.city': ['Oslo', ''],
  'ship.at.floor': ['2', ''],
  tags: ['["a",null]', '[]'],
  never: ['', ''],
};

it.each(['none', 'snappy', 'gzip', 'zstd', 'lz4', 'brotli', 'v2'])(
  "reads pyarrow's %s.parquet exactly",
  async (name) => {
    const { headers, values } = await clean(sample(`${name}.parquet`));
    const columns = Object.fromEntries(headers.map((header, index) => [header, values.map((row) => row[index])]));
    expect(columns).toEqual(Object.fromEntries(Object.entries(COLUMNS).map(([header, two]) => [header, [...two, '']])));
  },
);

it('keeps nanoseconds, and reads the old timestamps of Spark', async () => {
  expect((await clean(sample('nanos.parquet'))).values.flat()).toEqual([
    '1969-12-31 23:59:59.999999999',
    '2031-04-05 10:30:00',
  ]);
  expect((await clean(sample('int96.parquet'))).values.flat()).toEqual(['2031-04-05 10:30:00']);
});

it('gives lists and maps the text that they have in JSON, across pages and row groups', async () => {
  const fromJson = await clean(sample('nested.jsonl'), { textColumns: ['stock'] });
  expect(fromJson.values).toHaveLength(60);
  expect((await clean(sample('nested.parquet'))).values).toEqual(fromJson.values);
});

it.each(['V1', 'V2'])("reads DuckDB's %s files of many batches", async (version) => {
  const query = `SELECT i, NULLIF(i % 700, 3)::VARCHAR AS code, i / 4 AS part, range(i % 3) AS list,
    INTERVAL 1 DAY AS span, DATE '1900-01-01' + 7 * i::INT AS day FROM range(12000) AS t(i)`;
  const { values } = await clean(await parquetOf(query, `, PARQUET_VERSION ${version}, ROW_GROUP_SIZE 5000`));
  const row = (_, i) => [
    `${i}`,
    i % 700 === 3 ? '' : `${i % 700}`,
    `${i / 4}`,
    ['[]', '[0]', '[0,1]'][i % 3],
    'P0M1DT0S',
    new Date(Date.UTC(1900, 0, 1 + 7 * i)).toISOString().slice(0, 10),
  ];
  expect(values).toEqual(Array.from({ length: 12_000 }, row));
});

it('rejects a row with NUL in a string, and keeps a struct whole that is declared as text', async () => {
  const content = await parquetOf("SELECT {'a': 1} AS s, t FROM (VALUES ('x'), (chr(0))) AS v(t)");
  const { values, rejected } = await clean(content, { textColumns: ['s'] });
  expect([values, rejected]).toMatchObject([[['{"a":1}', 'x']], [{ row: 2 }]]);
});

it('reads bytes as text if the feed says so, and rejects those that are not', async () => {
  const { headers, values, rejected } = await clean(sample('none.parquet'), { more: { binary: 'text' } });
  expect([values[0][headers.indexOf('words')], rejected]).toMatchObject(['plain', [{ row: 2 }]]);
});

it('gives durations in seconds, and the known fields of a struct that is null throughout', async () => {
  const { headers, values } = await clean(sample('durations.parquet'), {
    known: ['ship.city', 'ship.zip', 'ship_date'],
  });
  expect([headers, ...values].map(String)).toEqual([
    'name,s,inner.n,inner.ms,us,ns,ship.city,ship.zip',
    'a,90,1,90,[90],90,,',
    'b,0,1,-1.5,[-1.5],-1.5,,',
    'c,,1,,[null],,,',
  ]);
});

it("reads the durations that Spark's schema names", async () => {
  const schema = '{"fields":[{"name":"wait","type":"interval day to second"},{"name":"n","type":"long"}]}';
  const note = `, KV_METADATA {'org.apache.spark.sql.parquet.row.metadata': '${schema}'}`;
  const content = await parquetOf('SELECT 1500000::BIGINT AS wait, 1500000::BIGINT AS n', note);
  expect((await clean(content)).values).toEqual([['1.5', '1500000']]);
});

it('sorts the keys inside lists and maps', async () => {
  const content = await parquetOf("SELECT [{'b': 1, 'a': 2}] AS l, MAP {'y': 1, 'x': 2} AS m");
  expect((await clean(content)).values).toEqual([['[{"a":2,"b":1}]', '{"x":2,"y":1}']]);
});

it('leaves CSV alone whose header starts as Parquet does', async () => {
  for (const first of ['PAR1', 'PARENT']) expect((await clean(`${first},b\n1,2\n`)).headers).toEqual([first, 'b']);
});

it("counts what a row group's columns hold at once, and not what they have held", () => {
  const budget = new Budget();
  for (const use of ['a', 'a', 'a', 'b']) budget.claim(use, 200 * 2 ** 20);
  expect(() => budget.claim('c', 200 * 2 ** 20)).toThrow(/row group .* 512 MB/);
});

const flipped = () => {
  const content = sample('v2.parquet');
  content[content.indexOf('plain')] ^= 1;
  return content;
};

it.each([
  ['a cut file', () => sample('zstd.parquet').subarray(0, -1), /damaged or cut off \(its footer is missing/],
  ['a page that fails its checksum', flipped, /checksum/],
  ['an encrypted file', () => Buffer.from('PARE\x01\0\0\0\0\0\0\0\0PARE'), /encrypted/],
  ['a file with no rows', () => sample('empty.parquet'), /no data rows/],
  ['a row over 16 MB', () => parquetOf("SELECT repeat('x', 17000000) AS a"), /Row 1 .* 16 MB/],
  ['deep nesting', () => parquetOf(`SELECT ${"{'a':".repeat(66)}1${'}'.repeat(66)} AS a`), /64 levels/],
])('refuses %s', async (_name, make, message) => {
  await expect(clean(await make())).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
});
