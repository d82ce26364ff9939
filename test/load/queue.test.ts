import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { offerFound } from '../../src/hosts/local/offer.ts';
import { listChanges } from '../../src/ledger/changes.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { readBatch } from '../../src/load/batch/batch.ts';
import { alertIfDue } from '../../src/load/deliveries.ts';
import { loadFiles } from '../../src/load/files.ts';
import { retryFailed } from '../../src/load/retry.ts';
import { sweep } from '../../src/load/sweep.ts';
import { SqlError, Transient } from '../../src/model/errors.ts';
import { backlogs } from '../../src/queue/entries.ts';
import { claimLane } from '../../src/queue/workers.ts';
import { arrive, idle, unattended } from '../support/arrivals.ts';
import { lines, project } from '../support/project.ts';

async function offerAll(p, contents, name = (at) => `f_${at + 1}.csv`) {
  const offered = [];
  for (const [at, content] of contents.entries()) offered.push(await p.offer(content, { name: name(at) }));
  return offered;
}

const numbered = (count, content = (n) => `id,v\n${n},a\n`) =>
  Array.from({ length: count }, (_, at) => content(at + 1));
const statuses = (loads) => loads.map(({ status }) => status);
const events = (p) => p.alerts.map(({ event }) => event);

/** Counts the calls of a step. */
function counting(p, name) {
  const step = p.steps[name];
  p.steps[name] = vi.fn(step);
  return () => p.steps[name].mock.calls.length;
}

describe('a batch', () => {
  const KINDS = {
    plain: (n) => `id,price,day\n${n % 5},1.5,2031-05-19\n${n + 10},2.5,2031-05-20\n`,
    wider: (n) => `id,price,day,hue\n${n + 10},1.5,2031-05-19,red\n`,
    finer: (n) => `id,price,day\n${n + 10},1.125,2031-05-19\n`,
    ragged: (n) => `id,price,day\n${lines(3, (i) => `${n * 100 + i},1.5,2031-05-19`)}${n},1.5,2031-05-19,more\n`,
    unfit: (n) => `id,price,day\n${lines(30, (i) => `${n * 100 + i},1.5,2031-05-19`)}${n},1.5,soon\n`,
    titled: (n) => `Sales report\n\nid,price,day\n${n + 10},1.5,2031-05-19\n`,
    renamed: (n) => `id,prices,day\n${n + 10},1.5,2031-05-19\n`,
    empty: () => '',
  };
  const kind = fc.oneof({ weight: 2, arbitrary: fc.constant('plain') }, fc.constantFrom(...Object.keys(KINDS)));
  const stories = fc.sample(fc.array(kind, { minLength: 12, maxLength: 12 }), { seed: 11, numRuns: 4, unbiased: true });

  test.each(stories.map((story, at) => [at % 2 ? 'merge' : 'append', story]))(
    'gives the rows and records that one file at a time does: %s %j',
    async (mode, story) => {
      const outcomes = [];
      for (const together of [true, false]) {
        const p = await project();
        p.feed({ mode, key: mode === 'merge' ? ['id'] : undefined, maxRejected: 1 });
        const offered = await offerAll(
          p,
          ['plain', ...story].map((name, at) => KINDS[name](at)),
        );
        for (const files of together ? [offered] : offered.map((one) => [one])) await loadFiles(p.session, files);
        const records = (await listLoads(p.session.warehouse)).map(
          ({ id, arrivedAt, finishedAt, execution, changeId, reason, ...rest }) => rest,
        );
        outcomes.push({
          records,
          rows: await p.rows('select * exclude (_load_id, _loaded_at) from t order by all'),
          rejected: await p.rows('select source_row, reason, raw from driftline.rejected order by all'),
          alerted: p.alerts.reduce((sum, { others }) => sum + 1 + (others?.count ?? 0), 0),
        });
      }
      expect(outcomes[0]).toEqual(outcomes[1]);
    },
  );

  test('of wide files is smaller, so that the statement that records them stays small', async () => {
    const p = await project();
    const row = (cell) => `${Array.from({ length: 250 }, (_, at) => cell(at)).join(',')}\n`;
    const files = numbered(90, (n) => row((at) => `c${at}`) + row((at) => n * 1000 + at));
    await loadFiles(p.session, await offerAll(p, files.slice(0, 1)));
    const commit = vi.spyOn(p.session.warehouse, 'commit');
    await loadFiles(p.session, await offerAll(p, files.slice(1), (at) => `g_${at}.csv`));
    const recorded = commit.mock.calls.map(
      ([{ statements }]) => new Set(statements.join().match(/"file":"t\/g_\d+/g)).size,
    );
    expect(Math.max(...recorded)).toBe(40);
    expect(await p.rows('select count(distinct c0) from t')).toEqual([[90]]);
  });

  test('takes many alike files in few commits, in natural name order', async () => {
    const p = await project();
    p.feed({ mode: 'merge', key: ['id'] });
    const commits = counting(p, 'StageToTarget');
    await arrive(
      p,
      (
        await offerAll(
          p,
          numbered(100, (n) => `id,v\n1,file ${n}\n${n + 1},b\n`),
        )
      ).reverse(),
    );
    await idle(p);
    expect(await p.rows('select count(*), max(iff(id = 1, v, null)) from t')).toEqual([[101, 'file 100']]);
    expect(commits()).toBeLessThan(10);
  });

  test('whose commit the warehouse refuses fails only the file that is the cause', async () => {
    const p = await project();
    await p.sql('create table t (id int, v varchar(3))');
    p.feed({ table: 't', onDrift: 'ignore' });
    const { warehouse } = p.session;
    p.session.warehouse = {
      ...warehouse,
      async commit(transaction) {
        const isCulprit = transaction.moves && transaction.statements.some((sql) => sql.includes('f_13.csv'));
        if (isCulprit) throw new SqlError('A constraint failed.');
        return warehouse.commit(transaction);
      },
    };
    const loads = await loadFiles(p.session, await offerAll(p, numbered(20)));
    expect(loads.filter(({ status }) => status !== 'loaded')).toMatchObject([
      { file: 't/f_13.csv', error: 'A constraint failed.' },
    ]);
    p.session.warehouse = warehouse;
    expect(statuses(await retryFailed(p.session, {}))).toEqual(['loaded']);
    expect(await p.rows('select count(*), count(distinct id) from t')).toEqual([[20, 20]]);
  });

  test('of failures is one alert, and loading the folder again adds no records of duplicates', async () => {
    const p = await project();
    const offered = await offerAll(p, [...numbered(3), ...numbered(8, (n) => `%PDF-1.${n}\n`)]);
    await loadFiles(p.session, offered);
    expect(p.alerts).toMatchObject([{ event: 'failed', others: { count: 7 } }]);
    expect(statuses(await loadFiles(p.session, offered.slice(0, 3)))).toEqual(Array(3).fill('duplicate'));
    expect(await listLoads(p.session.warehouse)).toHaveLength(11);
  });
});

test('a worker hands over long before its history is full, and its successor goes on in order', async () => {
  const p = await project();
  // Its files cannot share a batch, so each takes a round.
  p.write('t.sql', 'select distinct id from {{ stage }}');
  p.feed({ mode: 'replace', transform: 't.sql' });
  const cleanUp = p.steps.CleanUp;
  // As if each round had been polled for an hour.
  p.steps.CleanUp = async (event, context) => ({
    ...(await cleanUp(event, context)),
    events: event.state.events + 3000,
  });
  const loads = await loadFiles(p.session, await offerAll(p, numbered(7)));
  expect(new Set(loads.map(({ execution }) => execution)).size).toBe(3);
  expect(await p.rows('select id from t')).toEqual([[7]]);
});

test('files that wait on one question share one change and one alert, and are judged again after it', async () => {
  const p = await project();
  await p.load('id,colour\n1,red\n');
  const contents = ['id,color\n2,red\n', 'id,color,size\n3,red,9\n', 'id,colour\n4,red\n', 'id,color\n5,red\n'];
  const loads = await loadFiles(p.session, await offerAll(p, contents));
  expect(statuses(loads)).toEqual(['held', 'held', 'loaded', 'held']);
  expect(await listChanges(p.session.warehouse, { status: 'pending' })).toHaveLength(1);
  expect(events(p)).toEqual(['held']);
  await p.approve(loads[0]);
  expect(await p.rows('select count(colour), count(size) from t')).toEqual([[5, 1]]);
  expect(p.alerts.filter(({ event }) => event === 'drift').map(({ load }) => load.file)).not.toContain('t/f_1.csv');
});

describe('a delivery of parts', () => {
  const send = (p, files) => {
    const paths = Object.entries(files).map(([name, content]) => p.write(`t/${name}`, content));
    return loadFiles(p.session, offerFound({ config: p.session.config, project: p.dir, feed: 't' }, p.dir, paths));
  };

  test('waits for its marker, then commits together, and later parts may lack the header', async () => {
    const p = await project();
    p.feed({ mode: 'replace', parts: { marker: '_SUCCESS' } });
    expect(statuses(await send(p, { 'd1/part-0.csv': 'id,v\n1,a\n', 'd1/part-1.csv': '2,b\n3,c\n' }))).toEqual([
      'waiting',
      'waiting',
    ]);
    expect(statuses(await send(p, { 'd1/_SUCCESS': '' }))).toEqual(['loaded', 'loaded']);
    const broken = await send(p, { 'd2/part-0.csv': 'id,v\n7,a\n', 'd2/part-1.csv': '%PDF-1.7\n', 'd2/_SUCCESS': '' });
    expect(statuses(broken)).toEqual(['failed', 'failed']);
    expect(await p.rows('select id from t order by 1')).toEqual([[1], [2], [3]]);
  });

  test('that never completes alerts once', async () => {
    const p = await project();
    p.feed({ parts: { marker: '_SUCCESS' } });
    await send(p, { 'd1/part-0.csv': 'id,v\n1,a\n' });
    await alertIfDue(p.session);
    expect(events(p)).toEqual([]);
    p.session.now = () => new Date(Date.now() + 7 * 3_600_000);
    for (const _ of [1, 2]) await alertIfDue(p.session);
    expect(p.alerts).toMatchObject([{ event: 'incomplete', message: expect.stringContaining('_SUCCESS') }]);
  });
});

describe('unattended', () => {
  /** While `state.error` is set, every call of the warehouse throws it. */
  function breakable({ session }) {
    const state = { error: undefined, calls: 0 };
    session.warehouse = new Proxy(session.warehouse, {
      get(target, name) {
        if (typeof target[name] !== 'function' || name === 'catalog') return target[name];
        return async (...args) => {
          state.calls++;
          if (state.error) throw state.error;
          return target[name](...args);
        };
      },
    });
    return state;
  }

  test.each([
    ['is down', new Transient('Service unavailable.')],
    ['refuses the key', new SqlError('JWT token is invalid.')],
  ])('queues wait while the warehouse %s, alert once between them, and go on by themselves', async (_, error) => {
    const p = await project();
    unattended(p);
    const warehouse = breakable(p);
    const failures = counting(p, 'RecordFailure');
    warehouse.error = error;
    await arrive(p, [...(await offerAll(p, numbered(5))), await p.offer('id\n1\n', { feed: 'u' })]);
    await vi.waitFor(() => expect(failures()).toBeGreaterThan(24), { timeout: 60_000 });
    expect(await backlogs(p.session.queue)).toMatchObject([
      { table: 'T', files: 5 },
      { table: 'U', files: 1 },
    ]);
    warehouse.error = undefined;
    await idle(p);
    expect(statuses(await listLoads(p.session.warehouse))).toEqual(Array(6).fill('loaded'));
    expect(p.alerts).toMatchObject([{ event: 'outage', message: expect.stringContaining(error.message) }]);
  });

  test('the sweep restarts a queue whose worker died, and otherwise leaves the warehouse asleep', async () => {
    const p = await project();
    unattended(p);
    const warehouse = breakable(p);
    await claimLane(p.session.queue, 'T', 'gone 1');
    await arrive(p, await offerAll(p, numbered(3)));
    await idle(p);
    expect(warehouse.calls).toBe(0);
    await sweep(p.session);
    await idle(p);
    expect(await p.rows('select count(*) from t')).toEqual([[3]]);
    warehouse.calls = 0;
    expect([await sweep(p.session), warehouse.calls]).toEqual([[], 0]);
  });

  test('a file that kills every worker fails, and its neighbours load', async () => {
    const p = await project();
    unattended(p);
    const offered = await offerAll(p, numbered(4));
    // Errors of these two are not caught, so they end the execution as a crash would.
    for (const name of ['InspectFile', 'RecordFailure']) {
      const step = p.steps[name];
      p.steps[name] = async (event, context) => {
        const { entries } = await readBatch(context, event.state);
        const dies = entries.some(({ value }) => value.files[0].file === 't/f_2.csv') && !event.state.fatal;
        return dies ? Promise.reject(new Error('Out of memory.')) : step(event, context);
      };
    }
    await arrive(p, offered);
    await idle(p);
    expect(statuses(await listLoads(p.session.warehouse)).reverse()).toEqual(['loaded', 'failed', 'loaded', 'loaded']);
  });
});
