// One case for each query that looks at earlier files. The laptop's suites have the rest of these rules.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { lines, project } from '../../support/project.ts';
import { onSnowflake } from './project.ts';

const open = onSnowflake();
const sales = (count) => `id,qty\n${lines(count, (i) => `${i},${i}`)}`;

test('a packed copy is a duplicate, and an approved new version replaces the old', async () => {
  const p = await project(open);
  await p.load(sales(10), { name: 'may.csv' });
  await p.load(gzipSync(sales(10)), { name: 'done/may.csv.gz', status: 'duplicate' });
  await p.approve(await p.load(sales(12), { name: 'may.csv', status: 'held' }));
  expect(await p.rows('select count(*) from t')).toEqual([[12]]);
});

test('a file that corrects a whole column is a new version', async () => {
  const p = await project(open);
  await p.load(sales(10), { name: '2031-05-19.csv' });
  await p.approve(await p.load(sales(10).replace(/(\d)\n/g, '$100\n'), { name: '2031-05-19.csv', status: 'held' }));
  expect(await p.rows('select count(*), max(qty) from t')).toEqual([[10, 1000]]);
});

test('a file that is dated earlier does not overwrite a later one', async () => {
  const p = await project(open);
  p.feed({ mode: 'merge', key: ['id'] });
  await p.load('id,v\n1,new\n', { name: '20.05.2031.csv' });
  await p.load('id,v\n1,old\n2,old\n', { name: '30.04.2031.csv' });
  expect(await p.rows('select v from t order by id')).toEqual([['new'], ['old']]);
});

test("the table's values place an unnamed column, give a century, and allow a float", async () => {
  const p = await project(open);
  await p.load('born,sum,,rest,\n,3.5,EUR,10,USD\n');
  await p.load('born,sum,,rest,\n25/01/1948,4.5,EUR,10,USD\n');
  await p.load('born,rest,,sum,\n26/01/52,11,USD,5.551115123125783e-17,EUR\n');
  expect(await p.rows('select born, sum = 5.551115123125783e-17::float, col_3 from t where rest = 11')).toEqual([
    ['1952-01-26', true, 'EUR'],
  ]);
});

test('a table that no file has filled gives the century', async () => {
  const p = await project(open);
  await p.sql('create table t (born date)');
  await p.sql("insert into t values ('1950-01-01')");
  await p.load('born\n25/01/45\n');
  expect(await p.rows('select min(born) from t')).toEqual([['1945-01-25']]);
});
