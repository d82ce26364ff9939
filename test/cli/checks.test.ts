import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { commandLine } from '../support/command.ts';

test('the example project passes each check, and fails each once it is broken', async () => {
  const cli = commandLine();
  fs.cpSync('examples/shop', cli.dir, { recursive: true, filter: (file) => !file.endsWith('.driftline') });
  const edit = (name, from, to) => cli.write(name, fs.readFileSync(path.join(cli.dir, name), 'utf8').replace(from, to));
  const outcome = async (...args) => {
    const { code, stdout } = await cli.run(...args);
    return `${code} ${stdout}`;
  };
  await cli.run('load', 'incoming/orders/2031-05-19.csv', '--feed', 'orders');
  await cli.run('sql', '--file', 'warehouse/downstream.sql');
  const { loads } = await cli.json('load', 'incoming/orders/2031-05-20.csv', '--feed', 'orders');
  await cli.run('sql', '--file', 'warehouse/release.sql');

  expect(await outcome('apply')).toMatch(/^0 Created REF.COUNTRIES/);
  expect(await outcome('test', '--data')).toMatch(/^0 .*8 tests: 8 passed/s);
  expect(await outcome('drop-script', 'silver')).toMatch(/^0 -- It is read from outside .*\nDROP DYNAMIC TABLE/);
  const sample = "bronze.orders=ship_country = 'PT'";
  expect(await outcome('preview', 'create', 'pr_7', '--sample', sample)).toMatch(/^0 .*PR_7.GOLD__ORDER_SHARES/s);
  expect(await outcome('test', '--data', '--preview', 'pr_7')).toMatch(/^0 .*8 tests: 8 passed/s);
  expect(await outcome('test')).toMatch(/^0 .*2 tests: 2 passed/s);
  expect(await cli.json('check')).toMatchObject({
    code: 0,
    coverage: [{ status: 'passed' }],
    freshness: [{ status: 'passed' }],
    lint: [],
  });
  expect(await outcome('diff', 'gold', 'gold_next')).toMatch(/^0 ✓ added +DAILY_REVENUE.COUNTRIES/);
  const patch = await cli.run('changes', loads[0].changeId, '--patch');
  execFileSync('git', ['apply'], { cwd: path.join(cli.dir, 'dbt'), input: patch.stdout });
  expect(fs.readFileSync(path.join(cli.dir, 'dbt/models/parcels.sql'), 'utf8')).toContain('quantity,\n    coupon\n');

  const free = 'Order ID,Placed On,Ship Country,Item,Quantity,Unit Price,Coupon\n1010,,PT,Helmet,1,0,\n';
  const held = await outcome('load', cli.write('incoming/orders/free.csv', free), '--feed', 'orders');
  expect(held).toMatch(/^3 .*not_null\(placed_on\): 1 row.*1010 +NULL.*no_free_items: 1 row/s);
  edit('tests/orders.yml', 'amount: 29', 'amount: 28');
  expect(await outcome('test', 'returns*')).toMatch(
    /^1 .*- expected +1 +DE +28\n.*\+ actual +1 +DE +29.*1 test: 1 failed/s,
  );
  expect(await outcome('diff', 'gold_next', 'gold')).toMatch(/^1 ✗ missing +DAILY_REVENUE.COUNTRIES/);
  edit('driftline.yml', '26h', '1s');
  expect([(await cli.run('check')).code, (await cli.run('check', '--warn-error')).code]).toEqual([0, 1]);
  edit('driftline.yml', 'descriptions: 3', 'descriptions: true');
  expect(await outcome('check')).toMatch(/^1 .*Without one: ITEM, QUANTITY, UNIT_PRICE, COUPON/s);
  edit('tests/orders.yml', 'amount: 28', 'amont: 29');
  expect(await outcome('test')).toMatch(/^2 .*tests\/orders.yml, line 11: silver.orders has no column amont/s);
});

test('a test file with a mistake is reported, and the others still run', async () => {
  const cli = commandLine();
  await cli.run('sql', 'create table t (id integer); create view v as select id * 2 as twice from t');
  cli.write('tests/a.yml', 'unit_tests: [{name: broken');
  const given = [{ input: 't', rows: [{ id: 2 }] }];
  const unit_tests = [{ name: 'doubles', model: 'v', given, expect: { rows: [{ twice: 4 }] } }];
  cli.write('tests/b.yml', JSON.stringify({ unit_tests }));
  expect(await cli.json('test')).toMatchObject({
    code: 2,
    tests: [
      { name: 'tests/a.yml', status: 'error', error: expect.stringContaining('line 1') },
      { name: 'doubles', status: 'passed' },
    ],
  });
});

test("diff takes two projects' folders as their databases", async () => {
  const cli = commandLine();
  await cli.run('sql', 'create schema s; create table s.t (id integer)');
  cli.write('next/driftline.yml', '');
  await cli.run('sql', 'create table t (id integer)', '--project', 'next');
  expect(await cli.json('diff', './', './next')).toEqual({
    code: 1,
    differences: [
      { object: 'S.T', kind: 'missing', from: 'table', breaking: true },
      { object: 'T', kind: 'added', to: 'table', breaking: false },
    ],
  });
  expect(await cli.json('diff', 's', './next')).toMatchObject({ code: 2 });
});
