import { expect, it } from 'vitest';
import { ledger } from '../../src/ledger/tables.ts';
import { advanceErasure, storeErasure } from '../../src/load/forget/index.ts';
import { pruneAll, pruneUnattended } from '../../src/project/jobs/prune.ts';
import { project } from '../support/project.ts';

const keyOf = (n) => `pinned/m${100_000 + n}.csv`;

/** A project whose feed `other` has kept this many more files, which are in memory. Each listing or deletion takes five minutes. */
async function crowded(count, retention) {
  const p = await project();
  p.config({ retention });
  await p.load('id,email\n1,ada@example.com\n2,bob@example.com\n');
  await p.load('id\n1\n', { feed: 'other' });
  const { store, warehouse } = p.session;
  await warehouse.query(`INSERT INTO ${ledger('LOADS')} SELECT L.* REPLACE ('m' || N AS "ID", 'pinned/m' || N || '.csv' AS "KEPT", 'x' AS "CHECKSUM")
FROM ${ledger('LOADS')} AS L, range(100000, ${100_000 + count}) AS R (N) WHERE "FEED" = 'other'`);
  const files = new Map(Array.from({ length: count }, (_, n) => [keyOf(n), 'id\n1\n']));
  const [reads, clock] = [[], { now: Date.now() + 2 * 86_400_000 }];
  p.session.now = () => new Date(clock.now);
  p.session.store = {
    ...store,
    async list(folder, page) {
      if (folder !== 'pinned/') return store.list(folder, page);
      clock.now += 300_000;
      const all = [...(await store.list(folder)), ...files.keys()].sort();
      return all.filter((key) => key > (page.after ?? '')).slice(0, page.limit);
    },
    read: async (key, range) =>
      files.has(key) && reads.push(key) ? Buffer.from(files.get(key)) : store.read(key, range),
    async remove(keys) {
      if (keys.length > 100) clock.now += 300_000;
      await store.remove(keys.filter((key) => !files.delete(key)));
    },
  };
  return { p, files, reads };
}

it('prunes more files than one call has time for', async () => {
  const { p, files } = await crowded(10_500, { files: '1 day' });
  const { RunJob } = p.steps;
  const lanes = [];
  p.steps.RunJob = (event, context) => lanes.push(event.state.lane) && RunJob(event, context);
  const shown = await pruneAll(p.session, { dryRun: true });
  expect([shown.files, files.size]).toEqual([10_502, 10_500]);
  expect(await pruneAll(p.session)).toEqual(shown);
  expect(lanes.filter((lane) => lane === 'OTHER')).toHaveLength(2);
  expect([files.size, await p.rows('SELECT COUNT(kept) FROM driftline.loads')]).toEqual([0, [[0]]]);
});

it('searches for strays each day from where it stopped', async () => {
  const { p, files } = await crowded(50_500, { rejected: '1 day' });
  const strays = ['pinned/a.csv', 'pinned/z.csv'];
  for (const left of [[strays[1]], [], [strays[1]]]) {
    if (!strays.some((key) => files.has(key))) for (const key of strays) files.set(key, '');
    await pruneUnattended(p.session);
    await p.session.workflow.drained();
    expect([strays.filter((key) => files.has(key)), files.size - left.length]).toEqual([left, 50_500]);
  }
});

it('forgets in stretches that read each kept file once, and remember only what they find', async () => {
  const { p, files, reads } = await crowded(1100);
  files.set(keyOf(1050), 'id\nada@example.com\n');
  const id = await storeErasure(
    p.session,
    { feed: 't', values: [{ column: 'email', value: 'ada@example.com' }] },
    'me',
  );
  const stretch = () => advanceErasure(p.session, id, { until: Date.now() + 100, begin: async () => {} });
  let result = await stretch();
  for (; !result; result = await stretch())
    expect((await p.session.store.read(`scratch/forget-${id}.json`)).length).toBeLessThan(5000);
  expect(result).toMatchObject({ rows: 1, remaining: [expect.stringContaining(keyOf(1050))] });
  expect(reads.toSorted()).toEqual([...files.keys()]);
});
