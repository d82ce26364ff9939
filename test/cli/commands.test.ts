import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { BIN, commandLine } from '../support/command.ts';
import { lines } from '../support/project.ts';

test("the demo tells its story twice over, and leaves the user's warehouse alone", async () => {
  const cli = commandLine();
  expect((await cli.run('demo')).stdout).toMatch(
    /added COUPON.*rewritten by the rules.*duplicate.*looks renamed.*anomaly: UNIT_PRICE.*now has 45 rows.*780.4000/s,
  );
  const { code, loads, project } = await cli.json('demo');
  expect([code, loads.map(({ status }) => status)]).toEqual([
    0,
    ['loaded', 'loaded', 'duplicate', ...Array(7).fill('loaded')],
  ]);
  const { rows } = await cli.json(
    'sql',
    'select count(country), count(coupon) from gold.order_shares',
    '--project',
    project,
  );
  expect(rows).toEqual([['45', '27']]);
  expect((await cli.json('runs')).loads).toEqual([]);
});

test('init writes a project that loads, and never overwrites settings', async () => {
  const cli = commandLine();
  await cli.run('init');
  expect(await cli.json('load', 'incoming')).toMatchObject({ code: 0, loads: [{ feed: 'orders', rowsLoaded: 2 }] });
  cli.write('driftline.yml', '# mine\n');
  expect((await cli.json('init')).kept).toContain('driftline.yml');
  expect(fs.readFileSync(path.join(cli.dir, 'driftline.yml'), 'utf8')).toBe('# mine\n');
});

test('a hold goes from exit status 3, through its plan, to approval', async () => {
  const cli = commandLine();
  await cli.run('load', cli.write('t/1.csv', 'id,colour,qty,fax\n1,red,5,x\n'));
  const held = await cli.run('load', cli.write('t/2.csv', 'id,color,quantity,pager\n2,red,5,12\n'));
  const [, id] = /driftline approve (c_\w+)/.exec(held.stdout);
  expect(held.code).toBe(3);
  expect((await cli.json('changes', '--status', 'held')).changes).toMatchObject([{ id, status: 'pending' }]);
  expect((await cli.run('changes', id)).stdout).toMatch(/Approval would.*Load "color" into COLOUR/s);
  expect(await cli.json('approve', id, '--rename', 'fax=pager')).toMatchObject({
    code: 0,
    changes: [{ status: 'applied' }],
    loads: [{ status: 'loaded' }],
  });
  expect((await cli.json('sql', '-- the new row\nselect colour, qty, fax from t where id = 2')).rows).toEqual([
    ['red', '5', '12'],
  ]);
  expect(await cli.json('approve', id)).toMatchObject({ code: 2, error: expect.stringMatching(/is applied/) });
});

test.each([
  [['load', 'nowhere.csv'], 2, /no file or folder nowhere\.csv/],
  [['load'], 2, /missing required argument/],
  [['lod'], 2, /Did you mean load/],
  [['runs', '--target', 'mars'], 2, /local, snowflake/],
  [['runs', 'l_none'], 2, /no load "l_none"/],
  [['sql', 'select * from nowhere'], 1, /NOWHERE/i],
])('%j prints one JSON document with the error', async (args, code, error) => {
  expect(await commandLine().json(...args)).toEqual({ code, error: expect.stringMatching(error) });
});

test('a webhook that is down fails no load, and the missed alert shows in runs', async () => {
  const server = http
    .createServer((_, response) => response.writeHead(410).end('channel_is_archived'))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const cli = commandLine({ DRIFTLINE_SLACK_WEBHOOK_URL: `http://127.0.0.1:${server.address().port}/secret-path` });
  cli.write('t/1.csv', 'id\n1\n');
  cli.write('t/2.csv', 'id,hue\n2,red\n');
  expect((await cli.run('load', 't')).code).toBe(0);
  const [{ status, warnings }] = (await cli.json('runs')).loads;
  expect([status, warnings]).toEqual(['loaded', [expect.stringMatching(/Slack.*channel_is_archived/)]]);
  expect(warnings.join()).not.toContain('secret-path');
});

test('commands that start together wait their turn', async () => {
  const cli = commandLine();
  const files = [1, 2, 3, 3].map((id) => cli.write(`t/${id}.csv`, `id\n${id}\n`));
  const results = await Promise.all(files.map((file) => cli.json('load', file)));
  expect(results.map(({ loads }) => loads[0].status).sort()).toEqual(['duplicate', 'loaded', 'loaded', 'loaded']);
  expect((await cli.json('sql', 'select count(*) from t')).rows).toEqual([['3']]);
});

test('kill -9 at any moment loses and doubles nothing', { timeout: 600_000 }, async () => {
  const cli = commandLine();
  for (let file = 0; file < 12; file++) {
    const more = file > 3 ? `,extra${file >> 2}` : '';
    cli.write(
      `t/${String(file).padStart(2, '0')}.csv`,
      `id,qty${more}\n${lines(200, (i) => `${file * 200 + i},${file > 5 ? 0.5 : 1}${more && ',7'}`)}`,
    );
  }
  for (const delay of [0, 15, 40, 70, 110, 160, 220, 300]) {
    const child = spawn(process.execPath, [BIN, 'load', 't', '--yes'], cli.options);
    const exited = once(child, 'exit');
    const loading = new Promise((resolve) => child.stdout.on('data', (text) => /loaded \d/.test(text) && resolve()));
    await Promise.race([loading, exited]);
    await sleep(delay);
    child.kill('SIGKILL');
    await exited;
  }
  expect((await cli.json('load', 't', '--yes')).code).toBe(0);
  expect((await cli.json('sql', 'select count(*), count(distinct id), sum(qty)::int from t')).rows).toEqual([
    ['2400', '2400', '1800'],
  ]);
  const kept = (await cli.json('sql', "select replace(kept, 'pinned/') from driftline.loads order by 1")).rows.flat();
  expect(fs.readdirSync(path.join(cli.dir, '.driftline/files/pinned')).sort()).toEqual(kept);
  expect(kept).toHaveLength(12);
});

test('a ledger that a later release wrote is refused, and the message says what to do', async () => {
  const cli = commandLine();
  expect((await cli.json('sql', 'select format_version from driftline.meta')).rows).toEqual([['3']]);
  await cli.run('sql', 'update driftline.meta set format_version = 4');
  expect(await cli.json('runs')).toEqual({ code: 2, error: expect.stringMatching(/format 4.*Upgrade Driftline/) });
});
