import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, vi } from 'vitest';
import { openDuckDb } from '../../../src/adapters/duckdb/index.ts';
import { openLaptop } from './laptop.ts';

const ENTRY = new URL('../../../src/adapters/duckdb/index.ts', import.meta.url).href;

it('waits its turn behind another process, and keeps what that one committed when it is killed', async () => {
  const { warehouse, folder } = await openLaptop();
  await warehouse.close();
  const script = `
    const warehouse = await (await import(${JSON.stringify(ENTRY)})).openDuckDb(${JSON.stringify(folder)});
    await warehouse.run(\`create table t (id int autoincrement, n number(18,0), note varchar(3) default 'x', seen timestamp default current_timestamp());
      insert into t (n) values (1); alter table t add more date; alter table t alter note type varchar(9);
      create view v as select id, note from t; create view w as select * from v\`);
    await warehouse.createTable({ schema: 'RAW', name: 'U' }, [{ name: 'A', type: { kind: 'integer', digits: 18 } }]);
    await warehouse.addColumns({ schema: 'RAW', name: 'U' }, [{ name: 'B', type: { kind: 'text' } }]);
    await warehouse.query('BEGIN; INSERT INTO T (N) VALUES (2)');
    console.log('ready');
    setInterval(() => warehouse, 1000);`;
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    await once(child.stdout, 'data');
    const onWait = vi.fn(() => setTimeout(() => child.kill('SIGKILL'), 200));
    const next = await openDuckDb(folder, { onWait });
    expect(onWait).toHaveBeenCalledOnce();
    expect((await next.run('select * from w')).rows).toEqual([['1', 'x']]);
    expect((await next.describe({ schema: 'PUBLIC', name: 'T' }))?.columns[2].type).toEqual({
      kind: 'text',
      length: 9,
    });
    await next.close();
  } finally {
    child.kill('SIGKILL');
  }
});

it('serves two openers in one process until both have closed', async () => {
  const { warehouse, folder } = await openLaptop();
  const other = await openDuckDb(folder);
  await warehouse.run('create table t as select 1 as a');
  await warehouse.close();
  await expect(warehouse.query('SELECT 1')).rejects.toThrow('closed');
  expect(await other.query('SELECT * FROM T')).toEqual([{ A: '1' }]);
  await other.close();
});

it('refuses a warehouse of a later format', async () => {
  const { warehouse, folder } = await openLaptop();
  await warehouse.query('UPDATE _DRIFTLINE_LAPTOP.FORMAT SET VERSION = 99');
  await warehouse.close();
  await expect(openDuckDb(folder)).rejects.toThrow('Upgrade Driftline');
});
