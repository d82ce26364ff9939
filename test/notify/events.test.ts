import { expect, test } from 'vitest';
import { eventBus } from '../../src/adapters/notify/event-bus.ts';
import { notifierOf } from '../../src/adapters/notify/notifier.ts';
import { slackMessage } from '../../src/adapters/notify/slack.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { loadFiles } from '../../src/load/files.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { Transient } from '../../src/model/errors.ts';
import { enqueue, entriesFor } from '../../src/queue/entries.ts';
import { wake } from '../../src/queue/workers.ts';
import { project } from '../support/project.ts';
import { aLoad } from '../support/records.ts';
import { standIn } from '../support/slack.ts';

async function listening(settings = {}) {
  const [p, server] = [await project(), await standIn()];
  p.config(settings);
  const bridge = { events: [], refusal: undefined };
  const client = {
    async send({ input: { Entries } }) {
      if (!bridge.refusal) bridge.events.push(...Entries.map(({ Detail }) => JSON.parse(Detail)));
      return { Entries: Entries.map(() => ({ ErrorCode: bridge.refusal })) };
    },
  };
  const urls = async () => ({ slackUrl: `${server.origin}/slack`, webhookUrl: `${server.origin}/hook` });
  const bus = eventBus(client, p.session.queue, { bus: 'default', machine: 'arn' });
  p.session.notifier = notifierOf(p.session.config, { urls, bus });
  const loaded = () => bridge.events.filter(({ event }) => event === 'loaded');
  return { p, server, bridge, loaded };
}

test('a batch is one event, which the webhook gets if asked, and Slack never', async () => {
  const { p, server, bridge, loaded } = await listening({ events: ['loaded'] });
  const first = await p.load('id\n1\n');
  await p.load('id\n9\n', { dryRun: true });
  await loadFiles(p.session, await Promise.all(['id\n2\n', 'id\n3\n4\n', 'id\n5\n'].map((text) => p.offer(text))), {});
  const again = await p.offer('id\n1\n', { name: '1.csv', id: 'l_again' });
  await enqueue(p.session.queue, 'T', entriesFor([again], { mode: { kind: 'load' }, queuedAt: again.arrivedAt }));
  await wake(p.session, 'T');
  await p.session.workflow.drained();
  expect(bridge.events).toMatchObject([
    { event: 'loaded', table: 'T', feed: 't', load: { id: first.id }, batch: { cause: 'files', files: 1 } },
    { event: 'loaded', summary: 't: 3 files loaded', batch: { tables: ['T'], files: 3, rowsLoaded: 4 } },
    { event: 'duplicate' },
  ]);
  expect([server.at('/hook'), server.at('/slack')]).toEqual([loaded(), []]);
});

test('a late file, an unload and a replay each send one, and their dry runs none', async () => {
  const { p, server, loaded } = await listening({ feeds: { t: { mode: 'merge', key: ['id'] } } });
  await p.load('id,v\n1,a\n', { name: '2031-05-01.csv' });
  const last = await p.load('id,v\n1,c\n', { name: '2031-05-03.csv' });
  const late = await p.load('id,v\n1,b\n2,b\n', { name: '2031-05-02.csv' });
  for (const dryRun of [true, false]) {
    await unloadFiles(p.session, [last.id], { dryRun });
    await runReplay(p.session, { cause: 'replay', feed: 't', dryRun });
  }
  expect(
    loaded()
      .map(({ feed, batch, load }) => [feed, batch.cause, load?.id])
      .slice(2),
  ).toEqual([
    ['t', 'late', late.id],
    ['t', 'unload', undefined],
    ['t', 'replay', undefined],
  ]);
  expect(new Set(loaded().map(({ batch }) => batch.id)).size).toBe(5);
  expect(server.at('/hook').filter(({ event }) => event === 'loaded')).toEqual([]);
});

test("the bus has every alert, without a sender's values", async () => {
  const { p, server, bridge } = await listening();
  await p.load('id,qty\n1,1\n');
  const held = await p.load('id,qty\n2,Hemmelig\n', { status: 'held' });
  await p.approve(held);
  expect(bridge.events.map(({ event }) => event)).toEqual(['loaded', 'held', 'loaded', 'decision']);
  expect(JSON.stringify(server.at('/hook'))).toContain('Hemmelig');
  expect(JSON.stringify(bridge.events)).not.toContain('Hemmelig');
});

test('an event follows its commit, even if the answer to that commit is lost', async () => {
  const { p, loaded } = await listening();
  const commit = p.steps.StageToTarget;
  p.steps.StageToTarget = async (...given) => {
    p.steps.StageToTarget = commit;
    await commit(...given);
    expect(loaded()).toEqual([]);
    throw new Transient('The answer was lost.');
  };
  const load = await p.load('id\n1\n');
  expect(loaded().map((event) => event.load.id)).toEqual([load.id]);
});

test("so does an unload's", async () => {
  const { p, loaded } = await listening();
  await p.load('id\n1\n');
  const { id } = await p.load('id\n2\n');
  const swap = p.steps.SwapRows;
  p.steps.SwapRows = async (...given) => {
    p.steps.SwapRows = swap;
    await swap(...given);
    throw new Transient('The answer was lost.');
  };
  await unloadFiles(p.session, [id]);
  expect(loaded().map(({ batch }) => batch.cause)).toEqual(['files', 'files', 'unload']);
});

test('what EventBridge refuses waits until it is taken', async () => {
  const { p, bridge, loaded } = await listening();
  bridge.refusal = 'ThrottlingException';
  await p.load('id\n1\n');
  expect(await p.session.notifier.resend()).toEqual([expect.stringContaining('ThrottlingException')]);
  bridge.refusal = undefined;
  expect([await p.session.notifier.resend(), await p.session.notifier.resend(), loaded().length]).toEqual([[], [], 1]);
});

test('a webhook that refuses the event leaves a warning on the load', async () => {
  const { p, server } = await listening({ events: ['loaded'] });
  server.statuses['/hook'] = 404;
  const { warnings } = await p.load('id\n1\n');
  expect(warnings).toEqual([expect.stringContaining('HTTP 404')]);
  expect(await listLoads(p.session.warehouse)).toMatchObject([{ warnings }]);
});

test('since gives the loads that ended then or later, whenever they arrived', async () => {
  const p = await project();
  await p.load('id,qty\n1,1\n');
  const held = await p.load('id,qty\n2,many\n', { status: 'held' });
  const since = new Date().toISOString();
  await p.approve(held);
  expect(await listLoads(p.session.warehouse, { since })).toMatchObject([{ id: held.id }]);
});

test('a message about several files gives the remedy for each', () => {
  const [load, ...loads] = ['l_a', 'l_b', 'l_c'].map((id) =>
    aLoad({ id, anomalies: [{ kind: 'volume', message: 'It is small.' }] }),
  );
  const text = JSON.stringify(slackMessage({ event: 'anomaly', table: 'T', load, others: { count: 2, loads } }));
  expect(text.match(/driftline unload \w+/g).sort()).toEqual(['a', 'b', 'c'].map((id) => `driftline unload l_${id}`));
});
