import { HeadObjectCommand, ListObjectsV2Command, ListObjectVersionsCommand, S3Client } from '@aws-sdk/client-s3';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, it, vi } from 'vitest';
import { eachAlone } from '../../src/hosts/aws/chores.ts';
import { reconcile } from '../../src/hosts/aws/reconcile.ts';
import { logger } from '../../src/hosts/aws/telemetry.ts';
import { filesIn } from '../../src/queue/entries.ts';
import { awsError, NOWHERE } from '../support/aws.ts';
import { project } from '../support/project.ts';

const HOUR = 3_600_000;

it('queues, once a day, the files that the ledger lacks, but none from before the deployment or the last hour', async () => {
  const p = await project();
  const now = Date.now();
  const hoursAgo = {
    'in/t/old.csv': 40,
    'in/t/lost.csv': 5,
    'in/t/loaded.csv': 5,
    'in/t/_SUCCESS': 5,
    'in/t/new.csv': 0.5,
  };
  const modified = (key) => new Date(now - hoursAgo[key] * HOUR);
  const s3 = new S3Client(NOWHERE);
  mockClient(s3)
    .on(ListObjectsV2Command)
    .resolves({ Contents: Object.keys(hoursAgo).map((Key) => ({ Key, LastModified: modified(Key), Size: 9 })) })
    .on(HeadObjectCommand)
    .callsFake(({ Key }) => ({ ETag: '"e"', LastModified: modified(Key), ContentLength: 9 }))
    .on(ListObjectVersionsCommand)
    .resolves({});
  await p.load('id\n1\n', { file: 's3://inbox/in/t/loaded.csv' });

  const context = { ...p.session, workflow: { start: async () => true } };
  const deployedAt = async () => new Date(now - 30 * HOUR);
  const landing = { s3, config: context.config, prefix: 'in/', bucket: 'inbox', deployedAt };
  expect(await reconcile(context, landing)).toBe(1);
  const queued = await context.queue.first(filesIn('T'));
  expect(queued.map(({ value }) => value.files[0].file)).toEqual(['s3://inbox/in/t/lost.csv']);

  const query = vi.fn();
  expect(await reconcile({ ...context, warehouse: { query } }, landing)).toBe(0);
  expect(query).not.toHaveBeenCalled();
});

/** A bucket of files from five hours ago, listed two at a time. Those named `forbidden` cannot be read. */
async function bucketOf(keys: string[]) {
  const p = await project();
  const clock = { now: Date.now(), perPage: 0, listed: [] };
  const LastModified = new Date(clock.now - 5 * HOUR);
  const s3 = new S3Client(NOWHERE);
  mockClient(s3)
    .on(ListObjectsV2Command)
    .callsFake(({ StartAfter = '', ContinuationToken = StartAfter }) => {
      const rest = keys.filter((key) => key > ContinuationToken);
      const page = rest.slice(0, 2);
      clock.now += clock.perPage;
      clock.listed.push(...page);
      const Contents = page.map((Key) => ({ Key, LastModified, ETag: '"e"' }));
      return { Contents, NextContinuationToken: rest.length > 2 ? page.at(-1) : undefined };
    })
    .on(HeadObjectCommand)
    .callsFake(({ Key }) => {
      if (Key.includes('forbidden')) throw awsError('Unknown', 403);
      return { ETag: '"e"', LastModified, ContentLength: 9 };
    });
  const context = { ...p.session, workflow: { start: async () => true }, now: () => new Date(clock.now) };
  const deployed = new Date(clock.now - 30 * HOUR);
  const landing = { s3, config: context.config, prefix: '', bucket: 'inbox', deployedAt: async () => deployed };
  const queued = async () =>
    (await context.queue.first(filesIn('T'))).map(({ value }) => value.files[0].file.slice(11));
  return { clock, queued, search: (more = {}) => reconcile({ ...context, ...more }, landing) };
}

it('queues an object that cannot be read, for its load to fail, and goes on', async () => {
  const keys = ['t/a.csv', 't/forbidden.csv', 't/z.csv'];
  const { search, queued } = await bucketOf(keys);
  expect([await search(), await queued()]).toEqual([3, keys]);
});

it('does not repeat a search that has failed until the next day', async () => {
  const { search, clock } = await bucketOf(['t/a.csv']);
  const warehouse = { query: () => Promise.reject(new Error('No.')), describe: () => Promise.reject(new Error('No.')) };
  await expect(search({ warehouse })).rejects.toThrow();
  expect([await search({ warehouse }), clock.listed]).toEqual([0, ['t/a.csv']]);
});

it('goes on with a long listing where the last sweep left it', async () => {
  const keys = ['a', 'b', 'c', 'd', 'e'].map((name) => `t/${name}.csv`);
  const { search, queued, clock } = await bucketOf(keys);
  clock.perPage = 3 * 60_000;
  expect([await search(), await search(), await search()]).toEqual([4, 1, 0]);
  expect([await queued(), clock.listed]).toEqual([keys, keys]);
});

it("does the sweep's other chores when one fails, and still reports it", async () => {
  logger.setLogLevel('SILENT');
  const prune = vi.fn(async () => {});
  await expect(eachAlone([() => Promise.reject(new Error('No.')), prune])).rejects.toThrow('No.');
  expect(prune).toHaveBeenCalledOnce();
});
