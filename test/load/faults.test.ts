import { describe, expect, test, vi } from 'vitest';
import { listChanges } from '../../src/ledger/changes.ts';
import { raiseFence } from '../../src/ledger/lease.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { approveChange } from '../../src/load/review.ts';
import { FAULTS, injector } from '../support/faults.ts';
import { project } from '../support/project.ts';

const SCENARIOS = {
  'a first file': {
    file: 'id,qty\n1,4\n2,5\n',
    table: [
      [1, 4],
      [2, 5],
    ],
    rejected: 0,
  },
  'a file that adds a column, widens one, passes through a view and has a bad row': {
    first: 'id,qty\n1,4\n',
    file: 'id,qty,hue\n2,0.5,red\n3,x,tan\n',
    table: [
      [1, 4],
      [2, 0.5],
    ],
    view: [
      [1, null],
      [2, 'red'],
    ],
    rejected: 1,
  },
  'a held file and its approval': {
    first: 'id,qty\n1,4\n',
    file: 'id,quantity\n2,4\n',
    table: [
      [1, 4],
      [2, 4],
    ],
    rejected: 0,
  },
};

// A kill is tried before and after every write. The milder faults take every third of those places by default.
const strideOf = (fault) => (fault.lasts || process.env.ALL_FAULTS ? 1 : 3);

describe.each(Object.entries(FAULTS))('after %s at a write', (_, fault) => {
  test.each(Object.entries(SCENARIOS))('%s loads once', { timeout: 900_000 }, async (_, scenario) => {
    const p = await project();
    const { session } = p;
    const inject = injector(session);
    let round = 0;
    for (; ; round += strideOf(fault)) {
      const feed = `t${round}`;
      p.config({ feeds: { [feed]: { maxRejected: 1 } } });
      if (scenario.first) await p.load(scenario.first, { feed });
      if (scenario.view) await p.sql(`create view v${round} as select id from ${feed}`);
      const offered = await p.offer(scenario.file, { feed });
      const load = () => loadFiles(session, [offered], { yes: true });

      const struck = await inject({ ...fault, at: round >> 1, when: round % 2 ? 'after' : 'before' }, load);

      // A person who is unsure runs the command again.
      const again = (await load()).at(-1);

      const where = `write ${round >> 1}, ${round % 2 ? 'after' : 'before'}`;
      expect(['loaded', 'duplicate'], `${where}: ${again.error ?? again.reason}`).toContain(again.status);
      expect(await p.rows(`select id, qty from ${feed} order by id`), where).toEqual(scenario.table);
      const loaded = await listLoads(session.warehouse, { feed, status: 'loaded' });
      expect(
        loaded.filter(({ file }) => file === offered.file),
        where,
      ).toHaveLength(1);
      const kept = `select count(*) from driftline.rejected r join driftline.loads l on l.id = r.load_id where l.feed = '${feed}'`;
      expect(await p.rows(kept), where).toEqual([[scenario.rejected]]);
      if (scenario.view)
        expect(await p.rows(`select id, hue from v${round} order by id`), where).toEqual(scenario.view);
      const open = (await listChanges(session.warehouse, { feed })).filter(
        ({ status, unfinished }) => status === 'pending' || unfinished,
      );
      expect(open, where).toEqual([]);
      if (scenario.view) await p.sql(`drop view v${round}`);
      if (!struck) break;
    }
    expect(round).toBeGreaterThan(20);
  });
});

test('a worker who has lost its turn commits nothing, and compares again', async () => {
  const p = await project();
  const { warehouse } = p.session;
  await p.load('id\n1\n');
  const commit = p.steps.StageToTarget;
  p.steps.StageToTarget = async (event, context) => {
    if (p.steps.StageToTarget !== commit) {
      p.steps.StageToTarget = commit;
      await raiseFence(warehouse, 'T');
    }
    return commit(event, context);
  };
  const compare = vi.spyOn(p.steps, 'CompareSchemas');
  await p.load('id\n2\n');
  expect(compare).toHaveBeenCalledTimes(2);
  expect((await p.rows('select id from t order by 1')).flat()).toEqual([1, 2]);
});

test('files that run at once, some of them twice, load once and change the table once', async () => {
  const p = await project();
  await p.load('id\n0\n');
  const files = await Promise.all(
    Array.from({ length: 12 }, (_, i) => p.offer(i < 6 ? `id\n${i + 1}\n` : `id,hue\n${i + 1},red\n`)),
  );
  const arrivals = files.map((file, i) => ({ ...file, arrivedAt: new Date(Date.now() + i).toISOString() }));
  await Promise.all([...arrivals, ...arrivals.slice(4, 8)].reverse().map((file) => loadFiles(p.session, [file])));
  expect(await p.rows('select count(*), count(distinct id), count(hue) from t')).toEqual([[13, 13, 6]]);
  expect(await listChanges(p.session.warehouse)).toHaveLength(1);
});

test('two approvals at once load a held file once', async () => {
  const p = await project();
  await p.load('id,colour\n1,red\n');
  const { changeId } = await p.load('id,color\n2,red\n', { status: 'held' });
  await Promise.allSettled([approveChange(p.session, { changeId }), approveChange(p.session, { changeId })]);
  expect(await p.rows('select id from t order by 1')).toEqual([[1], [2]]);
  expect(await listLoads(p.session.warehouse, { changeId })).toMatchObject([{ status: 'loaded' }]);
});

test('a failure is alerted even when the warehouse is what failed', async () => {
  const p = await project();
  await p.session.warehouse.close();
  expect((await p.load('id\n1\n', { status: 'failed' })).error).toMatch(/closed/);
  expect(p.alerts).toMatchObject([{ event: 'failed', load: { file: 't/1.csv' } }]);
});

test('a COPY and a commit that outlast their steps are waited for', async () => {
  const p = await project();
  const real = p.session.warehouse;
  const running = new Map();
  const detached =
    (method) =>
    async (...args) => {
      running.set(method, { polls: 2, result: real[method](...args) });
      return { state: 'running', handle: method };
    };
  const poll = async (handle) =>
    running.get(handle).polls-- > 0 ? { state: 'running', handle } : running.get(handle).result;
  p.session.warehouse = { ...real, copy: detached('copy'), commit: detached('commit'), poll };
  await p.load('id\n1\n');
  expect([...running.values()].map(({ polls }) => polls)).toEqual([-1, -1]);
  expect(await p.rows('select id from t')).toEqual([[1]]);
});

test('a held file that is sent again and fails has one record', async () => {
  const p = await project();
  p.feed({ onDrift: 'review' });
  await p.load('id\n1\n');
  await p.load('id,hue\n2,red\n', { name: 'a.csv', status: 'held' });
  p.feed({ onDrift: 'fail' });
  await p.load('id,hue\n2,red\n', { name: 'a.csv', status: 'failed' });
  expect(await listLoads(p.session.warehouse)).toMatchObject([{ status: 'failed' }, { status: 'loaded' }]);
  expect(p.alerts.map(({ event }) => event)).toEqual(['held', 'failed']);
});
