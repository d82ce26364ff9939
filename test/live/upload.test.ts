import { expect, it, onTestFinished, vi } from 'vitest';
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
