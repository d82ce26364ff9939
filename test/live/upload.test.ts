import { setTimeout as sleep } from 'node:timers/promises';
import { ListExecutionsCommand, SFNClient } from '@aws-sdk/client-sfn';
import { expect, it, onTestFinished, vi } from 'vitest';
import { findDeployment } from '../../src/hosts/aws/find-deployment.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { parseName, qualified } from '../../src/model/object-names.ts';
import { liveWarehouse, upload } from './deployment.ts';

it('an uploaded file becomes a table, through the deployed state machine', async () => {
  const feed = `live_${Date.now().toString(36)}`;
  const warehouse = liveWarehouse();
  onTestFinished(() => warehouse.close());
  const key = `${process.env.DRIFTLINE_LIVE_PREFIX ?? ''}${feed}/first + é.csv`;
  await upload('DRIFTLINE_LIVE_BUCKET', key, 'id,price,sold,note\n1,9.50,2031-01-15,"a, ""b"""\n2,12,2031-01-16,\n');

  const load = await vi.waitFor(
    async () => {
      const [found] = await listLoads(warehouse, { feed });
      if (!found) throw new Error(`No load of ${key} is in the ledger. Run: driftline doctor`);
      return found;
    },
    { timeout: 600_000, interval: 5000 },
  );
  expect(load).toMatchObject({ status: 'loaded', error: undefined, rowsRead: 2, rowsLoaded: 2 });
  const table = qualified(parseName(load.table));
  expect((await warehouse.run(`SELECT ID, PRICE * 2 = 19, SOLD, NOTE FROM ${table} ORDER BY ID`)).rows).toEqual([
    ['1', true, '2031-01-15', 'a, "b"'],
    ['2', false, '2031-01-16', null],
  ]);
});

it('a delivery loads whole, and every execution that its events start ends well', async () => {
  const feed = 'live_parts';
  const startedAt = new Date();
  const warehouse = liveWarehouse();
  onTestFinished(() => warehouse.close());
  const folder = `${process.env.DRIFTLINE_LIVE_PREFIX ?? ''}${feed}/${startedAt.getTime()}/`;
  for (let part = 0; part < 30; part++)
    await upload('DRIFTLINE_LIVE_BUCKET', `${folder}part-${part}.csv`, `run,part\n${startedAt.getTime()},${part}\n`);
  // The second marker's execution finds nothing to do, and so has no status for its last Choice.
  const { loadMachine: stateMachineArn } = await findDeployment(process.env);
  for (const _ of ['first', 'second']) {
    await upload('DRIFTLINE_LIVE_BUCKET', `${folder}_SUCCESS`, '');
    await vi.waitFor(
      async () => {
        const loads = (await listLoads(warehouse, { feed })).filter(({ file }) => file.includes(folder));
        expect(loads.map(({ status }) => status)).toEqual(Array(30).fill('loaded'));
      },
      { timeout: 300_000, interval: 5000 },
    );
    await sleep(60_000);
  }
  const { executions } = await new SFNClient().send(new ListExecutionsCommand({ stateMachineArn }));
  const theirs = executions.filter(({ name, startDate }) => name.startsWith(feed) && startDate >= startedAt);
  expect(new Set(theirs.map(({ status }) => status))).toEqual(new Set(['SUCCEEDED']));
}, 900_000);
