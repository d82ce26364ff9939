import { HeadObjectCommand, ListObjectsV2Command, ListObjectVersionsCommand, S3Client } from '@aws-sdk/client-s3';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, it, vi } from 'vitest';
import { reconcile } from '../../src/hosts/aws/reconcile.ts';
import { filesIn } from '../../src/queue/entries.ts';
import { NOWHERE } from '../support/aws.ts';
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
