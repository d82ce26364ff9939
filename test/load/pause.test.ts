import { describe, expect, test } from 'vitest';
import { checkFreshness } from '../../src/checks/freshness.ts';
import { offerFound } from '../../src/hosts/local/offer.ts';
import { getLoad } from '../../src/ledger/loads.ts';
import { alertIncomplete } from '../../src/load/deliveries.ts';
import { loadFiles } from '../../src/load/files.ts';
import { dropQueued, pauseFeed, resumeFeed } from '../../src/load/queue-control.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { listQueue } from '../../src/queue/listing.ts';
import { arrive, idle } from '../support/arrivals.ts';
import { project } from '../support/project.ts';

const statuses = (loads) => loads.map(({ status }) => status);
const WAITS = { status: 'waiting' };

async function paused(settings = {}) {
  const p = await project();
  p.feed(settings);
  const first = await p.load('id,v\n1,a\n', { name: 'x.csv' });
  await pauseFeed(p.session, 't');
  return { ...p, first, values: async () => (await p.rows('select v from t order by id')).flat() };
}

describe('a paused feed', () => {
  test('keeps its files, and loads them in order, even back to what it had', async () => {
    const p = await paused({ mode: 'replace' });
    await p.load('id,v\n1,a\n', { name: 'x.csv', status: 'duplicate' });
    await p.load('id,v\n1,b\n', { name: 'x.csv', ...WAITS });
    await p.load('id,v\n1,a\n', { name: 'x.csv', ...WAITS });
    await p.load('id\n1\n', { feed: 'other' });
    p.write('t/x.csv', 'Gone.');
    expect(statuses(await resumeFeed(p.session, 't'))).toEqual(['loaded', 'loaded']);
    expect([await p.values(), p.alerts]).toEqual([['a'], []]);
    expect(await resumeFeed(p.session, 't')).toEqual([]);
    await p.load('id,v\n1,c\n');
  });

  test('loads once a file that came twice', async () => {
    const p = await paused();
    for (const name of ['a.csv', 'a.csv', 'a (1).csv']) await p.load('id,v\n2,b\n', { name, ...WAITS });
    expect(statuses(await resumeFeed(p.session, 't'))).toEqual(['loaded', 'duplicate']);
    expect(await p.values()).toEqual(['a', 'b']);
  });

  test('is not late, and no delivery of it that has its marker is incomplete', async () => {
    const p = await project();
    p.feed({ mode: 'replace', parts: { marker: '_SUCCESS' }, freshness: { errorAfter: '1h' } });
    const send = (files) => {
      const paths = Object.entries(files).map(([name, content]) => p.write(`t/${name}`, content));
      return loadFiles(p.session, offerFound({ config: p.session.config, project: p.dir, feed: 't' }, p.dir, paths));
    };
    await send({ 'd/0.csv': 'id\n1\n', 'd/1.csv': 'id\n2\n', 'd/_SUCCESS': '' });
    await pauseFeed(p.session, 't');
    expect(statuses(await send({ 'd/1.csv': 'id\n3\n', 'd/_SUCCESS': '' }))).toEqual(['waiting', 'waiting']);
    p.session.now = () => new Date(Date.now() + 9 * 3_600_000);
    await alertIncomplete(p.session);
    expect([p.alerts, statuses(await checkFreshness(p.session))]).toEqual([[], ['passed']]);
    const [part] = await send({ 'e/0.csv': 'id\n9\n' });
    await expect(dropQueued(p.session, part.id)).rejects.toThrow('no marker yet');
    expect(statuses(await resumeFeed(p.session, 't'))).toEqual(['loaded', 'loaded']);
    expect(await p.rows('select id from t order by 1')).toEqual([[1], [3]]);
    expect(statuses(await checkFreshness(p.session))).toEqual(['error']);
  });

  test('is caught up by its next file if the resume was interrupted', async () => {
    const p = await paused({ mode: 'merge', key: ['id'] });
    await p.load('id,v\n1,b\n2,b\n', WAITS);
    const workflow = { ...p.session.workflow, start: async () => true };
    const queue = { ...p.session.queue, add: async () => {}, claim: async () => true };
    await resumeFeed({ ...p.session, workflow, queue }, 't', { signal: AbortSignal.abort() });
    await p.load('id,v\n2,c\n');
    expect(await p.values()).toEqual(['b', 'c']);
  });
});

describe('dropping', () => {
  test('a waiting file skips it, and only a retry brings it back', async () => {
    const p = await paused();
    const { id } = await p.load('id,v\n2,b\n', WAITS);
    await p.load('id,v\n3,c\n', WAITS);
    expect(await dropQueued(p.session, id)).toMatchObject([{ id, reason: 'tester dropped it from the queue.' }]);
    await expect(dropQueued(p.session, id)).rejects.toThrow('is skipped, and is not in the queue');
    await resumeFeed(p.session, 't');
    await unloadFiles(p.session, [p.first.id], {});
    expect(await p.values()).toEqual(['c']);
    await retryLoad(p.session, id);
    expect(await p.values()).toEqual(['b', 'c']);
  });

  test('a queued file records it, so that its event can come again, and a job tells its command', async () => {
    const p = await project();
    const { session } = p;
    await p.load('id\n1\n');
    await session.queue.claim('worker:T', 'stuck 1');
    const file = await p.offer('id\n2\n');
    await arrive(p, [file]);
    const replay = runReplay(session, { feed: 't', cause: 'replay' }).catch((error) => error);
    await expect.poll(async () => (await listQueue(session.queue)).queued).toHaveLength(2);
    const { queued, locks } = await listQueue(session.queue);
    expect(locks).toEqual([{ lock: 'worker:T', holder: 'stuck', isExecution: true }]);
    for (const { id } of queued) await dropQueued(session, id);
    expect(await replay).toBeInstanceOf(Error);
    await session.queue.release('worker:T', 'stuck 1');
    await arrive(p, [file]);
    await idle(p);
    expect((await getLoad(session.warehouse, queued.find((entry) => entry.file).id)).status).toBe('skipped');
    expect(await p.rows('select id from t')).toEqual([[1]]);
    await expect(dropQueued(session, 'l_nothing')).rejects.toThrow('Nothing in the queue has the id');
  });
});
