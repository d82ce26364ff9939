import fs from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { reportText } from '../../src/hosts/cli/print/report.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { loadFiles } from '../../src/load/files.ts';
import { reportOn } from '../../src/load/report/index.ts';
import { placeOfRow, RowLines } from '../../src/model/row-lines.ts';
import { contractOf } from '../../src/project/contract.ts';
import { reportCsv } from '../../src/wording/report.ts';
import { reportHtml } from '../../src/wording/report-page.ts';
import { workbook, zip } from '../formats/files.ts';
import { lines, project } from '../support/project.ts';
import { problemsOf, reportSuite } from './suites/reports.ts';

reportSuite();

const TYPED = { maxRejected: 5, columns: { qty: { type: 'integer' } } };

describe('the place of a bad cell', () => {
  it.each([
    [
      'records',
      { records: { startsWith: 'D' } },
      'a.csv',
      'H,x\nD,id,Qty\nN,y\nD,1,2\nN,z\nN,z\nD,"2\n",no\nD,3,nor\n',
      ['line 7', 'line 9'],
    ],
    [
      'fixed widths',
      { fixed: { id: 2, Qty: 3 }, records: { startsWith: '1' } },
      'a.txt',
      'HDR\n11  2\n9\n12 no\n',
      ['line 4'],
    ],
    [
      'a sheet',
      {},
      'a.xlsx',
      workbook({ Prices: [['Our prices'], [], [null, 'id', 'Qty'], [null, 1, 2], [null, 2, 'no']] }),
      ['sheet Prices, cell C5'],
    ],
    ['JSON', {}, 'a.json', '[\n{"id":1,\n"Qty":2},\n{"id":2,"Qty":"no"}]', ['record 2']],
    [
      'an archive',
      {},
      'a.zip',
      zip({ 'a.csv': 'id,Qty\n1,2\n2,3\n', 'b.csv': 'id,Qty\n\n3,no\n4,5\n' }),
      ['b.csv, line 3'],
    ],
  ])('in %s', async (_, settings, name, content, places) => {
    const p = await project();
    p.feed({ ...TYPED, ...settings });
    const problems = await problemsOf(p, await p.load(content, { name }));
    expect(problems.map(([place, column]) => [place, column])).toEqual(places.map((place) => [place, 'Qty']));
  });

  it('in a file that the warehouse reads as it is, below a line break that no sample has', async () => {
    const p = await project();
    p.feed(TYPED);
    const note = (i) => (i === 9000 ? '"a\nb\nc"' : 'n'.repeat(100));
    const load = await p.load(`id,note,qty\n${lines(20_000, (i) => `${i},${note(i)},${i === 12_000 ? 'no' : 1}`)}`);
    expect(await p.rejected(load)).toMatchObject([{ row: 12_000, line: 12_003 }]);
    expect(await problemsOf(p, load)).toEqual([['line 12003', 'qty', 'no']]);
  });

  it("is the file's own line in warnings about selected records", async () => {
    const p = await project();
    p.feed({ records: { startsWith: 'D' } });
    const load = await p.load('H,2031\nN,x\nD,1,2\nN,y\nD,2,3\nD,3,4\n');
    expect(load.warnings.join()).toContain('Line 3 looks like data');
  });

  it('is the same whether its lines are gathered at once or in stretches', () => {
    const steps = fc.array(fc.constantFrom(1, 1, 1, 2, 2, 5), { minLength: 1, maxLength: 40 });
    const property = fc.property(steps, fc.nat(40), (gaps, cut) => {
      const [whole, joined, ...halves] = [0, 1, 2, 3].map(() => new RowLines());
      let line = 0;
      const numbers = gaps.map((gap) => (line += gap));
      for (const [at, number] of numbers.entries())
        for (const one of [whole, halves[Number(at >= cut)]]) one.add(at + 1, number);
      for (const half of halves) joined.absorb(half.runs);
      expect(joined.runs).toEqual(whole.runs);
      expect(numbers.map((_, at) => placeOfRow([whole], at + 1).line)).toEqual(numbers);
    });
    fc.assert(property, { seed: 1 });
  });
});

it('withholds protected values, also of a column that was protected after its file loaded', async () => {
  const p = await project();
  p.feed({ maxRejected: 5, columns: { pin: { type: 'integer' } } });
  const load = await p.load('id,pin\n1,1\n2,secret\n3,hidden,x\n');
  p.feed({ maxRejected: 5, columns: { pin: { protect: 'hash', tests: [{ pattern: { regex: 'x' } }] } } });
  const held = await p.load('id,pin\n4,covert\n5,hidden,x\n', { status: 'held' });
  for (const { id } of [load, held]) {
    const report = await reportOn(p.session, id);
    expect(report.problems.map(({ withheld }) => withheld)).toEqual([true, true]);
    expect(JSON.stringify(report.problems)).not.toMatch(/secret|hidden|covert|[0-9a-f]{64}/);
  }
});

it('says what is wrong with a header or with the whole file, and falls back on the record without a kept file', async () => {
  const p = await project();
  p.feed({ maxRejected: 1, columns: { 'Unit Price': { required: true, type: 'decimal' } } });
  const load = await p.load('id,Unit Price\n1,2.5\n\n2,free\n');
  expect(await problemsOf(p, await p.load('id,x\n1,a\n', { status: 'held' }))).toEqual([
    ['header', 'Unit Price', undefined],
  ]);
  const failed = await reportOn(p.session, (await p.load('', { status: 'failed' })).id);
  expect(failed.problems).toMatchObject([{ place: 'whole file', reason: expect.stringMatching(/empty/) }]);
  await p.session.store.remove(await p.session.store.list('pinned/'));
  fs.rmSync(`${p.dir}/t`, { recursive: true });
  expect(await reportOn(p.session, load.id)).toMatchObject({ problems: [{ line: 4 }], notes: [expect.any(String)] });
});

it("groups repeats, and keeps a sender's text as text in each form", () => {
  const cell = (line, value) => ({ line, row: line, place: `line ${line}`, column: '<b>', value, reason: 'No.' });
  const problems = [cell(2, '=1+1'), cell(3, '=1+1'), cell(4, '<script>\u001b[2J'), cell(7, '=1+1')];
  const load = { id: 'l_1', file: 's3://ours/<i>.csv', status: 'held', arrivedAt: '2031-05-19T08:00:00.000Z' };
  const report = { load, problems, notes: [] } as never;
  expect(reportText(report)).toContain('<b>: No. (4 rows)\n  lines 2–3, 7: "=1+1"\n  line 4: "<script>\\u001b[2J"');
  expect(reportHtml(report)).not.toMatch(/<(script|b|i)>|s3:/);
  const values = parse(reportCsv(report), { bom: true, columns: true }).map(({ value }) => value);
  expect(values).toEqual(["'=1+1", "'=1+1", '<script>\\u001b[2J', "'=1+1"]);
});

it("blames a partner's path once and not in each row, and keeps its columns and habits out of the contract", async () => {
  const p = await project();
  p.feed({ path: 't/{partner}/{shop}.csv', scope: ['partner'], mode: 'merge', key: ['id'] });
  await p.load('id;at\n1;25/04/2031\n', { name: 'uk/1.csv' });
  const held = await p.load('id;at\n2;26/04/2031\n3;soon\n', { name: 'uk/x.csv', status: 'held' });
  expect(await problemsOf(p, held)).toEqual([
    ['whole file', undefined, undefined],
    ['line 3', 'at', 'soon'],
  ]);
  const { schema } = (await contractOf(p.session, 't')) as { schema: { properties: { name: string }[] }[] };
  expect(schema[0].properties.map(({ name }) => name)).toEqual(['id', 'at']);
  expect(JSON.stringify(schema)).not.toMatch(/day first|delimiter/);
});

it('names the part of a delivery that has a bad cell or fails a test', async () => {
  const p = await project();
  p.feed({ parts: { marker: '_SUCCESS' }, columns: { qty: { type: 'integer' }, id: { tests: ['unique'] } } });
  const parts = [await p.offer('id,qty\n1,1\n2,2\n', { name: 'd/a.csv', marked: {} })];
  parts.push(await p.offer('id,qty\n\n3,no\n1,4\n', { name: 'd/b.csv', marked: {} }));
  const [first] = await loadFiles(p.session, parts);
  expect(first.reason).toContain('b.csv, line 3, row 1: "no"');
  expect((await problemsOf(p, first)).map(([place]) => place)).toEqual([
    'a.csv, line 2',
    'b.csv, line 3',
    'b.csv, line 4',
  ]);
});

it("does not pass off a failure of Driftline's own as the sender's", async () => {
  const p = await project();
  await p.sql('create view t as select 1 as id');
  expect(await problemsOf(p, await p.load('id\n1\n', { status: 'failed' }))).toEqual([]);
});

it("judges a group's held file with the rows of the others, and reports each of them apart", async () => {
  const p = await project();
  const tests = [{ relationships: { to: "ref('orders')", field: 'id' } }];
  p.config({
    feeds: { orders: { match: '**/orders.csv' }, lines: { match: '**/lines.csv', columns: { order_id: { tests } } } },
    groups: { shop: { feeds: ['orders', 'lines'] } },
  });
  p.write('in/1/orders.csv', 'id\n2\n');
  p.write('in/1/lines.csv', 'order_id,qty\n2,1\n9,1\n');
  const loads = await loadFiles(p.session, offerPath({ config: p.session.config, project: p.dir }, `${p.dir}/in`));
  const of = (feed) => loads.find((load) => load.feed === feed);
  expect(await problemsOf(p, of('lines'))).toEqual([['line 3', 'order_id', '9']]);
  expect(await problemsOf(p, of('orders'))).toEqual([]);
});
