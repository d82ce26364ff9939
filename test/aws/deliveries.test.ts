import { HeadObjectCommand, ListObjectsV2Command, ListObjectVersionsCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { announced } from '../../lambdas/start.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { partsIn } from '../../src/hosts/aws/arrivals.ts';
import { queueArrivals } from '../../src/hosts/aws/intake.ts';
import { logger } from '../../src/hosts/aws/telemetry.ts';
import { WorkerState } from '../../src/load/state.ts';
import { takeFiles } from '../../src/load/steps/take-files.ts';
import { chunks } from '../../src/model/parallel.ts';
import { Settings } from '../../src/model/settings.ts';
import { filesIn } from '../../src/queue/entries.ts';
import { awsError, NOWHERE } from '../support/aws.ts';

logger.setLogLevel('SILENT');
const LastModified = new Date('2031-05-09T12:00:00Z');
const config = { ...Settings.parse({ feeds: { o: { parts: { marker: '_SUCCESS' } } } }), transforms: {} };

/** A versioned bucket with one complete delivery, and a worker that takes what is queued. */
function delivery(parts: string[]) {
  const keys = [...parts, '_SUCCESS'].map((name) => `o/d/${name}`).sort();
  const found = { keys, calls: 0, taken: [] };
  const s3 = new S3Client(NOWHERE);
  s3.send = async (command) => {
    found.calls++;
    const { Key, ContinuationToken = 0 } = command.input;
    if (command instanceof ListObjectVersionsCommand) return {};
    if (command instanceof HeadObjectCommand && Key.includes('forbidden')) throw awsError('Unknown', 403);
    if (command instanceof HeadObjectCommand) return { ETag: '"e"', VersionId: 'v', LastModified };
    expect(command).toBeInstanceOf(ListObjectsV2Command);
    const end = Number(ContinuationToken) + 1000;
    const Contents = keys.slice(end - 1000, end).map((Key) => ({ Key, LastModified, ETag: '"e"' }));
    return { Contents, NextContinuationToken: end < keys.length ? String(end) : undefined };
  };
  const landing = () => ({ s3, config, prefix: '', folders: new Map() });
  const queue = memoryQueue();
  const workflow = { start: async () => true };
  const context = { config, queue, workflow, store: { write: async () => {} } };

  async function announce(some: string[]) {
    const shared = landing();
    const detail = (key) => ({ bucket: { name: 'inbox' }, object: { key } });
    const events = some.map((key) => announced({ time: LastModified.toISOString(), detail: detail(key) }, shared));
    await queueArrivals(context, (await Promise.all(events)).flat());
  }
  async function work(more = {}) {
    const worker = await queue.holder('worker:O');
    if (!worker) return;
    const state = WorkerState.parse({ execution: 'e', lane: 'O', worker, ...more });
    await takeFiles(state, { ...context, partsIn: (folder) => partsIn(folder, landing()) });
    for (const { key, value } of await queue.first(filesIn('O'))) {
      found.taken.push(value.files.map(({ file }) => file.slice(15)));
      await queue.remove(filesIn('O'), [key]);
    }
  }
  return Object.assign(found, { announce, work });
}

it.each([200, 1000])(
  'a delivery of %d parts is queued once, for under five S3 calls a part',
  async (count) => {
    const parts = Array.from({ length: count }, (_, at) => `part-${at}.csv`);
    const sent = delivery(parts);
    for (const events of chunks(sent.keys, 10)) {
      const before = sent.calls;
      await sent.announce(events);
      expect(sent.calls - before).toBeLessThanOrEqual(22);
      await sent.work();
    }
    expect(sent.taken).toEqual([parts]);
    expect(sent.calls).toBeLessThan(5 * count);
  },
  120_000,
);

it('a delivery is listed again when it has gained a part, even one that cannot be read', async () => {
  const sent = delivery(['a.csv']);
  for (const more of [[], ['o/d/forbidden.csv']]) {
    sent.keys.push(...more);
    await sent.announce(['o/d/_SUCCESS']);
    await sent.work();
  }
  expect(sent.taken).toEqual([['a.csv'], ['a.csv', 'forbidden.csv']]);
});

it('a folder on which workers keep dying leaves the queue, and can be queued again', async () => {
  const sent = delivery(['a.csv']);
  for (const state of [{ fatal: 'Access denied.' }, {}]) {
    await sent.announce(['o/d/_SUCCESS']);
    await sent.work(state);
  }
  expect(sent.taken).toEqual([['a.csv']]);
});

it.each([
  ['shop/latest/', 24, []],
  ['shop/latest/', 0.01, ['shop/latest/a.csv']],
  ['shop/2031-05-09/', 24, ['shop/2031-05-09/a.csv']],
])("in %s, a group's marker that is %d hours older than a file releases %j", async (folder, hours, released) => {
  const feed = (name) => ({ match: `**/${name}.csv`, parts: { marker: '_SUCCESS' } });
  const groups = { shop: { feeds: ['a', 'b'], marker: '_SUCCESS' } };
  const own = { ...Settings.parse({ feeds: { a: feed('a'), b: feed('b') }, groups }), transforms: {} };
  const later = new Date(LastModified.getTime() + hours * 3_600_000);
  const Contents = Object.entries({ _SUCCESS: LastModified, 'a.csv': LastModified, 'b.csv': later }).map(
    ([name, at]) => ({ Key: folder + name, LastModified: at, ETag: '"e"' }),
  );
  const s3 = new S3Client(NOWHERE);
  s3.send = async (command) => (command instanceof ListObjectsV2Command ? { Contents } : { ETag: '"e"', LastModified });
  const parts = await partsIn({ file: `s3://inbox/${folder}`, feed: 'a' }, { s3, config: own, prefix: '' });
  expect(parts.map(({ file }) => file.slice('s3://inbox/'.length))).toEqual(released);
});
