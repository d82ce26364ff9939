import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { kinds, lines, project } from '../support/project.ts';
import { sample, workbook, zip } from './files.ts';

it('gives a Parquet file its declared types, and keeps its row of NULLs', async () => {
  const p = await project();
  expect(await p.load(sample('snappy.parquet'))).toMatchObject({
    rowsLoaded: 3,
    warnings: [expect.stringMatching(/^WORDS is binary.*parquet\.binary/)],
  });
  expect(await p.types()).toMatchObject({
    ID: 'integer',
    CODE: 'text',
    PRICE: 'decimal',
    RATIO: 'float',
    WEIGHT: 'float',
    PAID: 'boolean',
    DAY: 'date',
    OPENS: 'time',
    PACKED: 'timestamp',
    SENT: 'timestamptz',
    SHIP_AT_FLOOR: 'integer',
    TAGS: 'text',
    NEVER: 'integer',
  });
  expect(
    await p.rows('SELECT big::VARCHAR, exact::VARCHAR, price, weight, ratio < -1e300 FROM t ORDER BY _source_row'),
  ).toEqual([
    ['18446744073709551615', '12345678901234567890.123456789012345678', -0.05, 1e-300, false],
    ['0', '-1.000000000000000000', 1.25, 2, true],
    [null, null, null, null, null],
  ]);
});

it('does not cut nanoseconds off to keep a declared type', async () => {
  const p = await project();
  await p.load(sample('nanos.parquet'));
  expect(await p.rows('SELECT MIN("AT") FROM t')).toEqual([['1969-12-31 23:59:59.999999999']]);
});

it('lets a JSON string be a date, but not a number or a boolean', async () => {
  const p = await project();
  const { warnings } = await p.load(
    '{"n":"12","g":"1,250","b":"true","day":"2031-04-03","mixed":1,"gaps":1,"late":null}\n{"mixed":"2","gaps":"N/A"}\n',
  );
  await p.load('{"n":"1","g":"1","b":"x","day":null,"mixed":1,"gaps":1,"late":"7"}');
  expect(await p.types()).toEqual({
    N: 'text',
    G: 'text',
    B: 'text',
    DAY: 'date',
    MIXED: 'text',
    GAPS: 'integer',
    LATE: 'text',
  });
  expect(warnings).toEqual([
    expect.stringMatching(/^MIXED looks like numbers, but is text because some were sent as text/),
  ]);
});

it('types text cells, and rejects an error cell, as in CSV', async () => {
  const p = await project();
  p.feed({ maxRejected: 1, columns: { day: { type: 'date' } } });
  const header = ['id', 'bin', 'due', 'day'];
  await p.load(workbook({ S: [header, [1, '012', '2031-04-03', '2031-04-03']] }));
  expect(await p.types()).toEqual({ ID: 'integer', BIN: 'text', DUE: 'date', DAY: 'date' });
  const load = await p.load(
    workbook({ S: [header, [2, '1', null, null], [{ xml: '<c t="e"><v>#REF!</v></c>' }, '1', null, null]] }),
  );
  expect(await p.rejected(load)).toMatchObject([{ reason: expect.stringContaining("a spreadsheet's error cell") }]);
});

it.each([{}, { csv: { decimal: ',' } }])(
  'finds no drift as a feed changes format, and keeps its habits (%j)',
  async (feed) => {
    const p = await project();
    p.feed(feed);
    const files = [
      'ID;Price;Ship City\n1;2,5;Oslo\n',
      '{"id":"2","price":1.125,"ship":{"city":"Lyon"}}',
      workbook({
        S: [
          ['id', 'price', 'ship_city'],
          [3, 2.125, 'Köln'],
        ],
      }),
      '{"id":4,"price":0.5,"ship":null}',
      'ID;Price;Ship City\n5;1,250;Oslo\n',
    ];
    for (const file of files) expect(await p.load(file)).toMatchObject({ drift: [], warnings: [] });
    expect((await p.rows('SELECT price FROM t ORDER BY id')).flat()).toEqual([2.5, 1.125, 2.125, 0.5, 1.25]);
  },
);

it('keeps a nested key apart from a flat one of the same name, in whichever order they come', async () => {
  const p = await project();
  await p.load('{"a_b":1,"a":{"b":2}}');
  expect(kinds(await p.load('{"a":{"b":2},"a_b":1,"c":0}'))).toEqual(['added C']);
  expect(await p.rows('SELECT DISTINCT a_b, a_b_2 FROM t')).toEqual([[1, 2]]);
});

it.each([true, false])(
  'holds a workbook whose sheet has gone until the setting follows (first file: %s)',
  async (first) => {
    const p = await project();
    p.feed({ excel: { sheet: 'Orders' } });
    if (!first) await p.load(workbook({ Orders: [['id'], [1]] }));
    const held = await p.load(workbook({ Sales: [['id'], [2]] }), { status: 'held' });
    expect(held).toMatchObject({
      needsFix: true,
      reason: expect.stringMatching(/no sheet "Orders" \(its sheets are "Sales"\)/),
    });
    p.feed({ excel: { sheet: 'Sales' } });
    await p.approve(held);
    expect(await p.rows('SELECT MAX(id) FROM t')).toEqual([[2]]);
  },
);

it('checks the trailer of each file in a zip, and asks for none once the feed turns to JSON', async () => {
  const p = await project();
  const part = (first, count) => `id,name\n${first},a\n${first + 1},b\nTRAILER,${count}\n`;
  expect(await p.load(zip({ a: part(1, 2), b: part(3, 2) }))).toMatchObject({ rowsLoaded: 4 });
  expect(kinds(await p.load('{"id":5,"name":"c"}'))).toEqual([]);
  const held = await p.load(zip({ a: part(11, 2), b: part(13, 9) }), { status: 'held' });
  expect(held.reason).toMatch(/^in "b", the file has 2 rows, but its trailer/);
});

it("does not make a column text for the feed's own spelling of NULL", async () => {
  const p = await project();
  p.feed({ nulls: ['-999'] });
  await p.load('{"n":1}\n{"n":"-999"}\n');
  expect(await p.rows('SELECT n FROM t ORDER BY _source_row')).toEqual([[1], [null]]);
});

async function loadFolder(p, files) {
  for (const [name, content] of Object.entries(files)) p.write(`in/${name}`, content);
  const loads = await loadFiles(p.session, offerPath({ config: p.session.config, project: p.dir }, `${p.dir}/in`));
  return loads.map(({ feed, status, error }) => `${feed} ${error ?? status}`).sort();
}

it('gives each feed its sheet of one workbook once, in a table of its own or in a shared one', async () => {
  const p = await project();
  const taking = (sheet, table) => ({ match: 'books/*.xlsx', excel: { sheet }, table });
  p.config({ feeds: { north: taking('N', 'sales'), south: taking('S', 'SALES'), returns: taking('R', 'returns') } });
  const files = { 'books/a.xlsx': workbook({ N: [['id'], [1]], S: [['id'], [2]], R: [['why'], ['late']] }) };
  expect(await loadFolder(p, files)).toEqual(['north loaded', 'returns loaded', 'south loaded']);
  expect(await loadFolder(p, files)).toEqual(['north duplicate', 'returns duplicate', 'south duplicate']);
  expect(await p.rows('SELECT id, why FROM sales, returns ORDER BY id')).toEqual([
    [1, 'late'],
    [2, 'late'],
  ]);
  const feeds = { north: { ...taking('N', 'sales'), mode: 'replace' }, south: taking('S', 'sales') };
  expect(() => p.config({ feeds })).toThrow(/south loads another part .* would remove its rows/);
});

it('joins JSON parts by their keys, with the types that any of them shows', async () => {
  const p = await project();
  p.feed({ parts: { marker: '_SUCCESS' } });
  const parts = { 't/d/0.json': '{"a":1,"code":null}\n', 't/d/1.json': '{"code":"12","b":2}\n', 't/d/_SUCCESS': '' };
  expect(await loadFolder(p, parts)).toEqual(['t loaded', 't loaded']);
  expect(await p.rows('SELECT a, b, code FROM t ORDER BY _source_file')).toEqual([
    [1, null, null],
    [null, 2, '12'],
  ]);
});

it('never joins Parquet parts by the places of their columns', async () => {
  const p = await project();
  p.feed({ parts: { marker: '_SUCCESS' } });
  const parts = { 't/d/0.csv': 'id\n1\n', 't/d/1.parquet': sample('int96.parquet'), 't/d/_SUCCESS': '' };
  expect((await loadFolder(p, parts))[0]).toMatch(/columns are not those of the delivery's first part/);
});

it('loads a small file of a batch that unpacks to many megabytes', async () => {
  const p = await project();
  const long = gzipSync(lines(170, (id) => `{"id":${id},"note":"${'x'.repeat(100_000)}"}`));
  await loadFolder(p, { 't/a.json': '{"id":0,"note":"x"}', 't/b.json.gz': long, 't/c.json': '{"id":171,"note":"x"}' });
  expect(await p.rows('SELECT COUNT(*), SUM(LENGTH(note)) FROM t')).toEqual([[172, 17_000_002]]);
});

it('reports a JSON key that comes and goes only the first time', async () => {
  const p = await project();
  const drift = [];
  for (const [id, more] of [{ note: 'a' }, {}, { note: 'b' }, {}].entries())
    drift.push(kinds(await p.load(JSON.stringify({ id, qty: 1, ...more }))));
  expect(drift).toEqual([[], ['missing NOTE'], [], []]);
});

it('refuses the files of Delta and Iceberg tables, and passes over logs, manifests and checksums', async () => {
  const p = await project();
  const part = sample('int96.parquet');
  const tables = {
    'd/day=1/a.parquet': part,
    'd/_delta_log/0.json': '{"add":1}',
    'i/data/a.parquet': part,
    'i/metadata/v1.metadata.json': '{}',
  };
  const beside = {
    'manifest/a.csv': 'id\n1\n',
    'manifest/a.csv.md5': '0f',
    'manifest/manifest': '{}',
    'manifest/manifest.csv': 'id\n2\n',
  };
  expect(await loadFolder(p, { ...tables, ...beside })).toEqual([
    expect.stringMatching(/^d .* Delta /),
    expect.stringMatching(/^i .* Iceberg /),
    'manifest loaded',
    'manifest loaded',
  ]);
});
