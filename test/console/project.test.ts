import { describe, expect, test } from 'vitest';
import { routes } from '../../console/server/routes.ts';
import { enqueue, entriesFor } from '../../src/queue/entries.ts';
import { lines, project } from '../support/project.ts';
import { drifted, orders, VIEWS } from './shop.ts';

const PDF = '%PDF-1.4\n\0\0';

/** The routes without their server, which guards.test.ts and views.test.ts go through. */
async function open(settings = {}) {
  const p = await project();
  p.config(settings);
  return { ...p, ask: (name, input = {}) => routes[name].run(p.session, routes[name].input.parse(input)) };
}

describe('the overview', () => {
  test('keeps a failure until it is dismissed, and has it back when it fails again', async () => {
    const { ask, load } = await open();
    const fail = () => load(PDF, { status: 'failed' });
    const unresolved = async () => (await ask('overview')).open.unresolved.items.map(({ id }) => id).sort();
    const [first, second] = [await fail(), await fail()];
    await ask('dismiss', { id: first.id, until: first.finishedAt });
    expect(await unresolved()).toEqual([second.id]);
    expect(await ask('load', { id: first.id })).toMatchObject({
      load: { status: 'failed' },
      dismissed: { by: 'tester' },
    });

    const { latest } = (await ask('overview')).open.unresolved;
    const unseen = await fail();
    await ask('dismiss', { until: latest });
    expect(await unresolved()).toEqual([unseen.id]);

    await ask('retry', { id: first.id });
    expect(await unresolved()).toEqual([first.id, unseen.id].sort());
    expect((await ask('load', { id: first.id })).dismissed).toBeUndefined();
  });

  test('leaves out a feed with no settings and no table, and lists held changes oldest first', async () => {
    const { ask, load, sql } = await open({ feeds: { silent: {} } });
    await load(PDF, { feed: 'junk', status: 'failed' });
    for (const feed of ['b', 'a', 'dropped']) await load(orders(0), { feed });
    await sql('drop table dropped');
    for (const n of [9, 10, 11, 12]) await load(drifted(100 * n), { feed: 'b', name: `e${n}.csv`, status: 'held' });
    await load(drifted(100), { feed: 'a', status: 'held' });
    const { feeds, pending } = await ask('overview');
    expect(feeds.items.map(({ feed }) => feed)).toEqual(['a', 'b', 'silent']);
    expect(pending.items).toMatchObject([
      { table: 'B', fileCount: 4, files: ['b/e9.csv', 'b/e10.csv', 'b/e11.csv'] },
      { table: 'A', fileCount: 1 },
    ]);
    const rest = await ask('loads', { change: pending.items[0].id, size: 3, page: 2 });
    expect(rest.items).toMatchObject([{ file: 'b/e12.csv' }]);
    expect((await ask('tables')).items.map(({ name }) => name)).toEqual(['A', 'B']);
  });

  test('tells tests and freshness from the ledger, and reads the tables only on request', async () => {
    const freshness = { warn_after: { count: 1, period: 'hour' } };
    const t = { freshness, columns: { id: { tests: ['unique'] } } };
    const watch = [{ table: 'v', freshness, loaded_at_field: 'seen', columns: { id: { tests: ['not_null'] } } }];
    const { ask, load, sql, config, session } = await open({ feeds: { t }, watch });
    const checks = async () => (await ask('overview')).checks;
    expect(await checks()).toMatchObject({ tests: [{ status: 'unknown' }], freshness: [{ status: 'warn' }] });
    await load('id,n\n1,1\n');
    await sql("create view v as select null::int as id, '2020-01-01'::date as seen");
    const { run } = session.warehouse;
    session.warehouse.run = (script) => Promise.reject(new Error(`The overview ran ${script}`));
    expect(await checks()).toMatchObject({
      tests: [{ name: 'unique(id)', status: 'passed' }],
      freshness: [{ feed: 't', status: 'passed' }],
      unread: { freshness: true, tests: true },
    });
    session.warehouse.run = run;
    expect(await ask('runChecks')).toMatchObject({
      tests: [
        { table: 'T', status: 'passed' },
        { table: 'V', status: 'failed' },
      ],
      freshness: [{ status: 'passed' }, { feed: 'V', status: 'warn' }],
    });

    config({ feeds: { t: { columns: { id: { tests: ['unique', 'not_null'] } } } } });
    expect((await checks()).tests).toMatchObject([{ status: 'passed' }, { status: 'unknown' }]);
    const held = await load('id,n\n1,2\n', { status: 'held' });
    expect((await checks()).tests).toMatchObject([{ name: 'unique(id)', holds: held.id }, { status: 'unknown' }]);
  });

  test('tells what is queued, and which parts wait', async () => {
    const { ask, load, offer, session } = await open({ feeds: { t: { parts: { marker: '_SUCCESS' } } } });
    const part = await load('a,b\n1,2\n', { name: 'day/part-0.csv', status: 'waiting' });
    expect((await ask('overview')).waiting).toEqual([{ feed: 't', files: 1, oldestAt: part.arrivedAt }]);
    const files = [await offer('a\n1\n', { feed: 'u', id: 'l_1' }), await offer('a\n2\n', { feed: 'u', id: 'l_2' })];
    const [early, late] = ['2031-05-01T00:00:00.000Z', '2031-05-02T00:00:00.000Z'];
    await enqueue(session.queue, 'A', entriesFor(files.slice(1), { mode: { kind: 'load' }, queuedAt: late }));
    await enqueue(session.queue, 'U', entriesFor(files, { mode: { kind: 'load' }, queuedAt: early }));
    expect((await ask('queue')).tables).toEqual([
      { table: 'U', files: 2, oldestAt: early },
      { table: 'A', files: 1, oldestAt: late },
    ]);
    session.queue = { first: () => Promise.reject(new Error('No credentials.')) };
    expect(await ask('queue')).toEqual({ tables: [], paused: [], error: 'No credentials.' });
  });
});

test('the graph and the search cover the whole project, and nothing of the ledger', async () => {
  const { ask, load, sql } = await open({ feeds: { later: {} } });
  await load(orders(0), { feed: 'orders', name: 'by colour.csv' });
  await sql(`${VIEWS}; create table rates (rate_id int); create table notes (n int);
create schema gold; create view gold.priced as select id, rate_id from public.big, public.rates`);
  await load(drifted(100), { feed: 'orders', status: 'held' });
  const { nodes, apart } = await ask('graph');
  expect(nodes.map(({ name, kind, reads, held }) => `${kind} ${name}${held ? '!' : ''} < ${reads}`)).toEqual([
    'feed orders < ',
    'feed later < ',
    'table ORDERS! < feed orders',
    'no table yet LATER < feed later',
    'view CLEAN < ORDERS',
    'view BIG < CLEAN',
    'view BY_COLOUR < CLEAN',
    'view GOLD.PRICED < BIG,RATES',
    'table RATES < ',
  ]);
  expect(apart).toBe(1);
  expect((await ask('graph', { feed: 'later' })).nodes).toMatchObject([{ name: 'later' }, { name: 'LATER' }]);

  const found = async (text) =>
    Object.values(await ask('search', { text })).flatMap(({ items }) =>
      items.map((item) => item.file ?? (item.table ? `${item.table}.${item.name}` : (item.name ?? item))),
    );
  expect(await found('by Colour')).toEqual(['BY_COLOUR', 'orders/by colour.csv']);
  expect(await found('rateId')).toEqual(['GOLD.PRICED.RATE_ID', 'RATES.RATE_ID']);
  expect(await found('LATE')).toEqual(['later']);
  for (const text of ['checksum', 'loads', "%'\\", '__']) expect(await found(text)).toEqual([]);
});

describe('undoing', () => {
  test('an unload is previewed, done and recorded, and brings back the load that it had replaced', async () => {
    const { ask, load, rows } = await open({ feeds: { t: { mode: 'replace' } } });
    const first = await load('id,n\n1,1\n2,2\n');
    const { id } = await load('id,n\n1,100\n2,200\n3,300\n');
    expect((await ask('loads')).items.map(({ replacedBy }) => replacedBy)).toEqual([undefined, id]);
    expect((await ask('unload', { id, dryRun: true })).replays).toMatchObject([{ rowsBefore: 3, rowsAfter: 2 }]);
    expect(await rows('select sum(n) from t')).toEqual([[600]]);
    expect((await ask('unload', { id, dryRun: false })).loads).toMatchObject([{ status: 'unloaded' }]);
    expect(await rows('select sum(n) from t')).toEqual([[3]]);
    expect((await ask('load', { id: first.id })).load.replacedBy).toBeUndefined();
    expect((await ask('decisions', { name: 'T' })).items).toMatchObject([
      { action: 'unload', by: 'tester', subject: id },
    ]);
  });

  test('a replay or an unload runs only as it was previewed', async () => {
    const { ask, load, feed, rows } = await open({ feeds: { t: {} } });
    const { id } = await load('id,n\n1,1\n1,2\n');
    const previewed = async (route, job) => {
      const [{ fingerprint }] = (await ask(route, { ...job, dryRun: true })).replays;
      return async () => (await ask(route, { ...job, dryRun: false, fingerprint })).replays[0];
    };
    const refused = { status: 'failed', reason: expect.stringContaining('since this was previewed') };
    const unload = await previewed('unload', { id });
    await load('id,n\n1,3\n');
    expect(await unload()).toMatchObject(refused);
    const replay = await previewed('replay', { feed: 't' });
    feed({ nulls: ['3'] });
    expect(await replay()).toMatchObject(refused);
    expect(await rows('select sum(n) from t')).toEqual([[6]]);
    expect(await (await previewed('replay', { feed: 't' }))()).toMatchObject({ status: 'replayed' });
    expect(await rows('select sum(n) from t')).toEqual([[3]]);
  });

  test('a replay that is held is reviewed and approved like any change', async () => {
    const { ask, load, feed, rows } = await open({ feeds: { t: { onDrift: 'ignore' } } });
    await load('id\n0\n');
    await load(`id,note\n${lines(3, (i) => `${i},x`)}`);
    feed({ onDrift: 'review' });
    const [trial] = (await ask('replay', { feed: 't', dryRun: true })).replays;
    expect(trial).toMatchObject({ status: 'held', difference: { rowsChanged: 3 } });
    expect((await ask('changes', { status: 'pending' })).total).toBe(0);
    const [{ changeId }] = (await ask('replay', { feed: 't', dryRun: false })).replays;
    const { shown, isReplay } = await ask('change', { id: changeId });
    expect(isReplay).toBe(true);
    expect((await ask('planApproval', { approval: { changeId }, shown })).holds).toEqual([]);
    expect(await ask('approve', { approval: { changeId }, shown })).toMatchObject({ replay: { status: 'replayed' } });
    expect(await rows('select count(note) from t')).toEqual([[3]]);
    expect((await ask('change', { id: changeId })).change).toMatchObject({ status: 'applied', decidedBy: 'tester' });
  });
});
