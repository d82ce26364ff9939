import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pythonEnvironment } from '../../../scripts/python.ts';

const venv = process.env.DRIFTLINE_DBT_VENV ?? path.resolve('.venv-dbt');
const env = { PATH: process.env.PATH, DO_NOT_TRACK: '1', DBT_SEND_ANONYMOUS_USAGE_STATS: 'false' };

function run(cwd, command, args, input?) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, input, encoding: 'utf8' });
  expect(status, `${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

test('a drifted file yields a patch, after which dbt builds and the last model has the new column', () => {
  pythonEnvironment(venv, path.join(import.meta.dirname, 'requirements.txt'));
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-dbt-'));
  onTestFinished(() => fs.rmSync(dir, { recursive: true }));
  const models = path.join(dir, 'dbt');
  fs.cpSync(path.join(import.meta.dirname, 'project'), models, { recursive: true });
  fs.writeFileSync(path.join(dir, 'driftline.yml'), 'dbt: dbt\n');
  run(dir, 'git', ['init', '--quiet']);
  const driftline = (...args) =>
    run('.', process.execPath, ['--import', 'tsx', 'src/hosts/cli/index.ts', '--project', dir, ...args]);
  const dbt = (...args) => run(models, path.join(venv, 'bin', 'dbt'), args);
  const load = (feed, name, content) => {
    fs.writeFileSync(path.join(dir, name), content);
    return JSON.parse(driftline('load', path.join(dir, name), '--feed', feed, '--json')).loads[0];
  };

  load('customers', 'customers.csv', 'customer_id,name\n1,Ada\n');
  load('orders', '1.csv', 'order_id,customer_id,amount\n1,1,250\n');
  dbt('build');
  const { changeId } = load('orders', '2.csv', 'order_id,customer_id,amount,coupon\n2,1,100,SPRING\n');

  const [change] = JSON.parse(driftline('changes', changeId, '--json')).changes;
  expect(Object.fromEntries(change.dbt.models.map(({ name, action }) => [name, action]))).toEqual({
    'source landing.orders': 'patched',
    stg_orders: 'patched',
    named_orders: 'patched',
    order_facts: 'patched',
    priced: 'patched',
    revenue: 'unchanged',
    report: 'unchanged',
  });
  const patch = driftline('changes', changeId, '--patch');
  expect(patch).toBe(change.dbt.patch);
  run(models, 'git', ['apply'], patch);

  dbt('build');
  const query =
    "select order_id, coupon from {{ ref('report') }} intersect select order_id, coupon from {{ ref('priced') }} order by 1";
  const { show } = JSON.parse(dbt('show', '--quiet', '--output', 'json', '--inline', query));
  expect(show.map(Object.values)).toEqual([
    [1, null],
    [2, 'SPRING'],
  ]);
  expect(driftline('changes', changeId, '--patch')).toBe('');
});
