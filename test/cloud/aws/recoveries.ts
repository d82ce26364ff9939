// The recoveries of docs/security.md. They wreck the stack, so they come last.
import * as dynamo from '@aws-sdk/client-dynamodb';
import * as s3Api from '@aws-sdk/client-s3';
import { beforeAll, expect, it } from 'vitest';
import { type Deployed, s3 } from './deployment.ts';

export function recoveries(stack: () => Deployed) {
  let deployed: Deployed;
  const run = (...args: string[]) => deployed.driftline([...args, '--target', 'snowflake']);
  const ids = async () => (await deployed.rows('SELECT id FROM stock ORDER BY id')).flat();
  const loadLanding = () => run('load', `s3://${deployed.outputs.landingBucket}/stock/`);

  async function deleteBucket(Bucket: string) {
    const { Versions = [] } = await s3.send(new s3Api.ListObjectVersionsCommand({ Bucket }));
    for (const { Key, VersionId } of Versions) await s3.send(new s3Api.DeleteObjectCommand({ Bucket, Key, VersionId }));
    await s3.send(new s3Api.DeleteBucketCommand({ Bucket }));
  }

  beforeAll(async () => {
    deployed = stack();
    for (const id of [1, 2]) {
      await deployed.upload(`stock/${id}.csv`, `id\n${id}\n`);
      await deployed.ended(`stock-${id}`);
    }
  });

  it('a table', async () => {
    await deployed.rows('DROP TABLE stock');
    expect(await run('replay', 'stock')).toMatchObject({ code: 0 });
    expect(await ids()).toEqual(['1', '2']);
  });

  it('the work bucket', async () => {
    const Bucket = deployed.outputs.workBucket;
    await deleteBucket(Bucket);
    await s3.send(new s3Api.CreateBucketCommand({ Bucket }));
    expect(await run('replay', 'stock')).toMatchObject({ code: 0, replay: { files: 2 } });
    expect((await s3.send(new s3Api.ListObjectsV2Command({ Bucket, Prefix: 'pinned/' }))).KeyCount).toBe(2);
    expect(await ids()).toEqual(['1', '2']);
  });

  it('the queue, with a file that came while it was gone', async () => {
    const [client, TableName] = [new dynamo.DynamoDBClient(), deployed.outputs.queueTable];
    await client.send(new dynamo.DeleteTableCommand({ TableName }));
    await deployed.upload('stock/3.csv', 'id\n3\n');
    const keys = Object.entries({ pk: 'HASH', sk: 'RANGE' } as const);
    await client.send(
      new dynamo.CreateTableCommand({
        TableName,
        BillingMode: 'PAY_PER_REQUEST',
        KeySchema: keys.map(([AttributeName, KeyType]) => ({ AttributeName, KeyType })),
        AttributeDefinitions: keys.map(([AttributeName]) => ({ AttributeName, AttributeType: 'S' })),
      }),
    );
    expect(await loadLanding()).toMatchObject({ code: 0 });
    expect(await ids()).toEqual(['1', '2', '3']);
  });

  it('the ledger', async () => {
    await deployed.rows('DROP SCHEMA driftline');
    await deployed.rows('ALTER TABLE stock RENAME TO stock_old');
    await deployed.rows((await deployed.driftline(['setup'], deployed.secrets)).sql);
    expect(await run('runs')).toMatchObject({ code: 0, loads: [] });
    expect(await loadLanding()).toMatchObject({ code: 0 });
    expect(await ids()).toEqual(['1', '2', '3']);
  });

  it('the landing bucket', async () => {
    const Bucket = deployed.outputs.landingBucket;
    await deleteBucket(Bucket);
    await s3.send(new s3Api.CreateBucketCommand({ Bucket }));
    const NotificationConfiguration = { EventBridgeConfiguration: {} };
    await s3.send(new s3Api.PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration }));
    await deployed.upload('stock/4.csv', 'id\n4\n');
    await deployed.ended('stock-4');
    expect(await run('replay', 'stock')).toMatchObject({ code: 0, replay: { files: 4 } });
    expect(await ids()).toEqual(['1', '2', '3', '4']);
  });
}
