import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { offerFile } from '../../src/hosts/local/offer.ts';
import { openSession } from '../../src/hosts/open.ts';
import { loadFiles } from '../../src/load/files.ts';
import { lines } from '../support/project.ts';

const COLOURS = ['red', 'green', 'blue', 'ochre', 'slate'];

export const VIEWS = `
create view clean as
select id, colour, amount
from orders
where amount > 0;
create view big as select id, amount from clean where amount > 100;
create view by_colour as select colour, sum(amount) as total from clean group by colour`;

export const GOOD_EDIT =
  'create or replace view clean as select id, colour, amount, region /* mine */ from orders where amount > 0';
export const BAD_EDIT = GOOD_EDIT.replace(' where amount > 0', '');

/** Forty orders, the first of them refunded. */
export function orders(from, header = 'id,colour,amount', more = () => '') {
  return `${header}\n${lines(40, (i) => `${from + i},${COLOURS[i % 5]},${i === 1 ? '-5.00' : `${i * 7}.50`}${more(i)}`)}`;
}

/** A file that has renamed `colour` and added `region`. */
export const drifted = (from) => orders(from, 'id,color,amount,region', (i) => (i % 2 ? ',north' : ',south'));

/** A project that holds its warehouse only while it works, as the commands do. It is removed when the test ends. */
export function emptyProject(settings = {}) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-console-'));
  onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }));
  const write = (name, content) => {
    const file = path.join(dir, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
    return file;
  };
  const config = (given) => write('driftline.yml', JSON.stringify(given));
  config(settings);

  async function open(work) {
    const session = await openSession('local', { project: dir, env: {} });
    return work(session).finally(session.close);
  }

  return {
    dir,
    write,
    config,
    open,
    sql: (script) => open(({ warehouse }) => warehouse.run(script)),
    columns: (name) =>
      open(async ({ warehouse }) =>
        (await warehouse.run(`select * from ${name} limit 0`)).columns.map((one) => one.name),
      ),
    load: (name, content, more = {}) =>
      open(async (session) => {
        const offered = offerFile({ config: session.config, project: dir }, dir, write(name, content));
        return (await loadFiles(session, [{ ...offered, ...more }]))[0];
      }),
  };
}

/** A table, three views downstream of it, and a file that is held. */
export async function heldShop(settings = {}) {
  const shop = emptyProject(settings);
  await shop.load('orders/1.csv', orders(0));
  await shop.sql(VIEWS);
  const held = await shop.load('orders/2.csv', drifted(100));
  if (held.status !== 'held') throw new Error(`The drifted file was ${held.status}: ${held.error}`);
  return { ...shop, held, changeId: held.changeId };
}

const HOLDER = `
import { DuckDBInstance } from '@duckdb/node-api';
let held;
while (!held) held = await DuckDBInstance.create(process.argv[1]).catch(() => new Promise((done) => setTimeout(done, 20)));
console.log('held');
process.stdin.resume().on('end', () => held.closeSync());`;

/** Has another process take the warehouse's lock, as a long load would. Gives the function that ends it. */
export async function holdWarehouse({ dir }) {
  const file = path.join(dir, '.driftline', 'warehouse.duckdb');
  const holder = spawn(process.execPath, ['--input-type=module', '-e', HOLDER, file], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data');
  return async () => {
    holder.stdin.end();
    await once(holder, 'exit');
  };
}
