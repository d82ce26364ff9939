import { expect, test } from 'vitest';
import { commandLine } from '../support/command.ts';

test('load says what it did downstream, a draft can be taken, and lineage goes both ways from a feed', async () => {
  const cli = commandLine();
  const load = async (name, content) => (await cli.run('load', cli.write(`web-orders/${name}`, content))).stdout;
  await load('1.csv', 'id\n1\n');
  await cli.run('sql', 'create view v as select id from web_orders; create secure view s as select id from v');
  const said = await load('2.csv', 'id,hue\n2,red\n');
  expect(said).toMatch(/Change c_\w+ to WEB_ORDERS is applied.\n {2}S: needs a look.*--draft S.\n {2}V: rewritten by/);
  const [id] = /c_\w+/.exec(said);
  expect((await cli.run('approve', id, '--draft', 'v')).stderr).toContain('It has drafts for: S.');
  expect((await cli.run('approve', id, '--draft', 's')).stdout).toContain('S: rewritten by a person. Gains HUE.');

  expect((await cli.json('lineage', 'web-orders')).objects.map(({ name }) => name)).toEqual(['V', 'S']);
  expect((await cli.run('lineage', 's', '--up')).stdout).toBe('S\n└── V (view)\n    └── WEB_ORDERS (table)\n');

  cli.write('driftline.yml', 'feeds: { web-orders: { onDrift: ignore } }');
  const ignored = await load('3.csv', 'id,hue,size\n3,red,9\n');
  expect([ignored.includes('ignored the new column SIZE'), ignored.includes('added')]).toEqual([true, false]);
}, 60_000);
