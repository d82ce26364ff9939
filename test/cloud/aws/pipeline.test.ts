import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as s3Api from '@aws-sdk/client-s3';
import {
  DescribeExecutionCommand,
  ListStateMachinesCommand,
  StartExecutionCommand,
  StopExecutionCommand,
} from '@aws-sdk/client-sfn';
import { SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import { AssumeRoleCommand, STSClient } from '@aws-sdk/client-sts';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { pythonTool } from '../python.ts';
import { type Deployed, deploy, eventually, s3, sfn } from './deployment.ts';

const SETTINGS = `feeds:
  prices: { onDrift: review }
  spark: { mode: replace, parts: { marker: _SUCCESS } }
watch: [PEOPLE]
`;
/** Makes the IAM user that stands for Snowflake's, and prints its keys. */
const SNOWFLAKE_USER = `import botocore.session
iam = botocore.session.get_session().create_client("iam")
iam.create_user(UserName="snowflake")
policy = '{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "sts:AssumeRole", "Resource": "*"}]}'
iam.put_user_policy(UserName="snowflake", PolicyName="assume", PolicyDocument=policy)
key = iam.create_access_key(UserName="snowflake")["AccessKey"]
print(key["AccessKeyId"], key["SecretAccessKey"])`;
const CLOUD = ['--target', 'snowflake'];

let deployed: Deployed;
const keysIn = async (Prefix: string) =>
  ((await s3.send(new s3Api.ListObjectsV2Command({ Bucket: deployed.outputs.workBucket, Prefix }))).Contents ?? []).map(
    ({ Key }) => Key,
  );
const heard = (words: string) => deployed.slack.messages.filter((message) => message.includes(words));
const notOk = (checks) => checks.filter(({ status }) => status !== 'ok' && status !== 'skipped');

beforeAll(async () => {
  deployed = await deploy(SETTINGS, { prefix: 'in/', scanMinutes: '1440' });
});
afterAll(() => deployed?.close());

describe('setting up', () => {
  it('has doctor name the empty secret and its fix', async () => {
    const { code, checks } = await deployed.driftline(['doctor']);
    expect(code).toBe(1);
    expect(notOk(checks)).toMatchObject([
      { name: 'Snowflake secret', status: 'failed', mend: expect.stringContaining('driftline setup --secrets') },
      { name: 'Alerts', status: 'warning' },
      { name: 'Alarms', status: 'warning', mend: expect.stringContaining('alarmEmail') },
    ]);
  });

  it("prints SQL with the stack's own names, and no private key", async () => {
    const { sql, warnings } = await deployed.driftline(['setup'], deployed.secrets);
    const { workBucket, storageRole, externalId } = deployed.outputs;
    for (const name of [`s3://${workBucket}/`, storageRole, externalId, 'RSA_PUBLIC_KEY']) expect(sql).toContain(name);
    expect(sql).not.toContain(deployed.account.env.SNOWFLAKE_PRIVATE_KEY.split('\n')[10]);
    expect(warnings).toEqual([]);
  });

  it('passes every check once the secrets are stored, and leaves nothing behind', async () => {
    const TopicArn = deployed.outputs.alarmTopic;
    const Endpoint = 'arn:aws:sqs:us-east-1:000000000000:on-call';
    await new SNSClient().send(new SubscribeCommand({ TopicArn, Protocol: 'sqs', Endpoint }));
    expect(await deployed.driftline(['setup', '--secrets'], deployed.secrets)).toMatchObject({ code: 0 });
    const { code, checks } = await deployed.driftline(['doctor']);
    expect(checks.filter(({ status }) => status !== 'ok')).toEqual([]);
    expect([code, heard('driftline doctor').length]).toEqual([0, 1]);
    expect((await deployed.driftline(['runs', ...CLOUD])).loads).toEqual([]);
    expect(await keysIn('')).toEqual([]);
  });

  it('has doctor name a stage that points elsewhere, and a webhook that is gone', async () => {
    const pointAt = (bucket: string) =>
      deployed.rows(`CREATE OR REPLACE STAGE DRIFTLINE.FILES URL = 's3://${bucket}/'`);
    await pointAt('elsewhere');
    deployed.slack.status = 404;
    const { checks } = await deployed.driftline(['doctor']);
    deployed.slack.status = 200;
    await pointAt(deployed.outputs.workBucket);
    expect(notOk(checks)).toMatchObject([
      { name: 'Stage', mend: expect.stringContaining(deployed.outputs.workBucket) },
      { name: 'Alerts', detail: expect.stringContaining('404 no_service') },
    ]);
  });

  it('lets the storage role read pinned files and nothing else', async () => {
    const { storageRole: RoleArn, externalId: ExternalId, workBucket: Bucket, landingBucket } = deployed.outputs;
    const [user, secret] = execFileSync(pythonTool('python'), ['-c', SNOWFLAKE_USER]).toString().trim().split(' ');
    const sts = new STSClient({ credentials: { accessKeyId: user, secretAccessKey: secret } });
    const assume = (id: string) => sts.send(new AssumeRoleCommand({ RoleArn, ExternalId: id, RoleSessionName: 'sf' }));
    await expect(assume('another')).rejects.toMatchObject({ name: 'AccessDenied' });
    const { Credentials } = await assume(ExternalId);
    const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken: sessionToken } = Credentials;
    const snowflake = new s3Api.S3Client({ credentials: { accessKeyId, secretAccessKey, sessionToken } });
    const refusal = (command) => snowflake.send(command).catch((error) => error.name);
    expect(await refusal(new s3Api.GetObjectCommand({ Bucket, Key: 'pinned/none' }))).toBe('NoSuchKey');
    expect(await refusal(new s3Api.PutObjectCommand({ Bucket, Key: 'pinned/a', Body: 'a' }))).toBe('AccessDenied');
    expect(await refusal(new s3Api.GetObjectCommand({ Bucket: landingBucket, Key: 'in/a' }))).toBe('AccessDenied');
  });
});

describe('a file that lands', () => {
  it('is loaded, and its new column reaches the table, a view of it, and Slack', async () => {
    await deployed.upload('orders/1.csv', 'id,amount\n1,9.50\n2,3.25\n');
    await deployed.ended('orders-1_csv');
    await deployed.rows('CREATE VIEW all_orders AS SELECT id, amount FROM orders');
    await deployed.upload('orders/2.csv', 'id,amount,channel\n3,1.00,web\n');
    const [{ executionArn }] = await deployed.ended('orders-2_csv');
    const { status, cause } = await sfn.send(new DescribeExecutionCommand({ executionArn }));
    expect(status, cause).toBe('SUCCEEDED');
    expect(await deployed.rows('SELECT id, channel FROM all_orders ORDER BY id')).toEqual([
      ['1', null],
      ['2', null],
      ['3', 'web'],
    ]);
    expect(heard('CHANNEL')).toEqual([expect.stringContaining(executionArn)]);
    expect([(await keysIn('pinned/')).length, await keysIn('scratch/')]).toEqual([2, []]);
  });

  it('has its steps shown by runs, and its statements tagged', async () => {
    const [{ id, execution }] = (await deployed.driftline(['runs', ...CLOUD])).loads;
    const [{ steps, link }] = (await deployed.driftline(['runs', id, ...CLOUD])).loads;
    const { output } = await sfn.send(new DescribeExecutionCommand({ executionArn: link.split('/details/')[1] }));
    expect(JSON.parse(output).files).toEqual({ loaded: { count: 1, latest: [expect.stringContaining(id)] } });
    expect(steps.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['InspectFile', 'EvolveTarget', 'StageToTarget']),
    );
    const copy = (await deployed.account.statements()).findLast(
      ({ sql, inner }) => !inner && sql.includes('COPY INTO'),
    );
    expect(JSON.parse(copy.tag)).toMatchObject({ step: 'CopyIntoStage', execution, table: 'ORDERS' });
  });

  it('is loaded once whatever its key, and however its event spells it', async () => {
    const names = ['a b.csv', 'a+b.csv', '100%.csv', 'a%20b.csv', `it's "so".csv`, 'été.csv', 'x.csv', 'x.csv.csv'];
    await deployed.upload('odd/', '');
    for (const [at, name] of names.entries()) {
      const sent = await deployed.upload(`odd/${name}`, `n,word\n${at + 1},w\n`);
      await deployed.announce(`in/odd/${encodeURIComponent(name).replaceAll('%20', '+')}`, sent);
    }
    await eventually(async () => expect(await deployed.rows('SELECT n FROM odd')).toHaveLength(names.length));
    await eventually(async () => expect(await deployed.queued()).toBe(0));
    expect(await deployed.rows('SELECT _source_file FROM odd ORDER BY n')).toEqual(
      names.map((name) => [`s3://${deployed.outputs.landingBucket}/in/odd/${name}`]),
    );
    expect(await deployed.rows("SELECT id FROM driftline.loads WHERE feed = 'odd'")).toHaveLength(names.length);
    const copies = (await deployed.account.statements()).filter(({ tag }) => /CopyIntoStage.*"ODD"/.test(tag));
    // The emulator runs three environments of a function at most, and each keeps its session.
    expect(new Set(copies.map(({ session }) => session)).size).toBeOneOf([1, 2, 3]);
  });

  it('is cleaned first if it is not UTF-8', async () => {
    await deployed.upload('towns/1.csv', Buffer.from('\ufeffid;town\n1;Zürich\n', 'utf16le'));
    await deployed.ended('towns-');
    expect(await deployed.rows('SELECT id, town FROM towns')).toEqual([['1', 'Zürich']]);
  });

  it('ends its execution well when its event comes again', async () => {
    const sent = await deployed.upload('twice/1.csv', 'id\n1\n');
    await deployed.ended('twice-');
    await deployed.announce('in/twice/1.csv', sent);
    expect((await deployed.ended('twice-', 2)).map(({ status }) => status)).toEqual(['SUCCEEDED', 'SUCCEEDED']);
  });

  it("waits while its feed is paused, and loads with its delivery's other parts on resuming", async () => {
    expect(await deployed.driftline(['queue', 'pause', 'spark', ...CLOUD])).toMatchObject({ code: 0 });
    for (const part of [1, 2, 3]) await deployed.upload(`spark/d/part-${part}.csv`, `id\n${part}\n`);
    await deployed.upload('spark/d/_SUCCESS', '');
    const paused = "SELECT id FROM driftline.loads WHERE feed = 'spark' AND reason LIKE '%paused%'";
    await eventually(async () => expect(await deployed.rows(paused)).toHaveLength(3));
    expect(await deployed.driftline(['queue', ...CLOUD])).toMatchObject({ paused: [{ feed: 'spark' }] });
    const { loads } = await deployed.driftline(['queue', 'resume', 'spark', ...CLOUD]);
    expect(loads.map(({ status }) => status)).toEqual(['loaded', 'loaded', 'loaded']);
    expect(await deployed.rows('SELECT id FROM spark ORDER BY id')).toEqual([['1'], ['2'], ['3']]);
  });

  it('is recorded as skipped if it is gone before its turn', async () => {
    await deployed.announce('in/gone/1.csv', { ETag: 'abc' });
    await deployed.ended('gone-');
    expect(await deployed.rows("SELECT status FROM driftline.loads WHERE feed = 'gone'")).toEqual([['skipped']]);
  });

  it('fails with a cause that the console shows, and one alert', async () => {
    await deployed.upload('blank/1.csv', '');
    const [{ executionArn }] = await deployed.ended('blank-');
    expect(await sfn.send(new DescribeExecutionCommand({ executionArn }))).toMatchObject({
      status: 'FAILED',
      error: 'LoadFailed',
      cause: expect.stringMatching(/^[^{].*empty/),
    });
    expect(heard('blank/1.csv')).toHaveLength(1);
  });

  it('loads once, with no alert, although its execution is stopped', async () => {
    await deployed.account.control('hold');
    onTestFinished(() => deployed.account.control('release'));
    await deployed.upload('slow/1.csv', 'id,word\n1,a\n');
    const { executionArn } = await eventually(async () => {
      const last = (await deployed.account.statements()).at(-1);
      expect(last.tag).toMatch(/CreateStageTable.*slow|CopyIntoStage.*slow/);
      return (await deployed.executions()).find(({ name }) => name.startsWith('slow-'));
    });
    await sfn.send(new StopExecutionCommand({ executionArn }));
    await deployed.account.control('release');
    expect((await deployed.ended('slow-', 2)).map(({ status }) => status).sort()).toEqual(['ABORTED', 'SUCCEEDED']);
    expect([await deployed.rows('SELECT id FROM slow'), heard('slow/1.csv')]).toEqual([[['1']], []]);
    // By now the failure above has been through the same queue of endings, which must not have alerted it again.
    expect(heard('blank/1.csv')).toHaveLength(1);
  });
});

describe('the command, with --target snowflake', () => {
  it('approves a held file whose source has since been deleted', async () => {
    await deployed.upload('prices/1.csv', 'id,price\n1,5\n');
    await deployed.ended('prices-1');
    const { VersionId } = await deployed.upload('prices/2.csv', 'id,price,currency\n2,6,EUR\n');
    await deployed.ended('prices-2');
    await s3.send(
      new s3Api.DeleteObjectCommand({ Bucket: deployed.outputs.landingBucket, Key: 'in/prices/2.csv', VersionId }),
    );
    const [, id] = /driftline approve (c_\w+) --target snowflake/.exec(heard('CURRENCY')[0]);
    expect(await deployed.driftline(['approve', id, ...CLOUD])).toMatchObject({
      code: 0,
      loads: [{ status: 'loaded' }],
      changes: [{ status: 'applied' }],
    });
    expect(await deployed.rows('SELECT currency FROM prices ORDER BY id')).toEqual([[null], ['EUR']]);
  });

  it('backfills a folder into the feed that its events would have had, and doubles nothing', async () => {
    const Bucket = deployed.outputs.landingBucket;
    const notify = (NotificationConfiguration) =>
      s3.send(new s3Api.PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration }));
    await deployed.upload('stock/2031/05/1.csv', 'sku,n\na,1\n');
    await deployed.ended('stock-');
    await notify({});
    await deployed.upload('stock/2031/05/2.csv', 'sku,n\nb,2\n');
    await deployed.upload('stock/2031/05/_SUCCESS', '');
    const { checks } = await deployed.driftline(['doctor']);
    await notify({ EventBridgeConfiguration: {} });
    expect(notOk(checks)).toMatchObject([{ name: 'Bucket events', status: 'failed' }]);

    const { code, loads } = await deployed.driftline(['load', `s3://${Bucket}/in/stock/2031/`, ...CLOUD]);
    expect([code, ...loads.map(({ feed, status }) => `${feed} ${status}`)]).toEqual([
      0,
      'stock duplicate',
      'stock loaded',
    ]);
    expect(await deployed.rows('SELECT sku FROM stock ORDER BY n')).toEqual([['a'], ['b']]);
  });

  it('loads a file from this machine, and one from another bucket', async () => {
    const Bucket = `${deployed.stackName.toLowerCase()}-other`;
    await s3.send(new s3Api.CreateBucketCommand({ Bucket }));
    await s3.send(new s3Api.PutObjectCommand({ Bucket, Key: 'b.csv', Body: 'id,word\n2,b\n' }));
    writeFileSync(join(deployed.project, 'a.csv'), 'id,word\n1,a\n');
    const { code } = await deployed.driftline(['load', 'a.csv', `s3://${Bucket}/b.csv`, '--feed', 'words', ...CLOUD]);
    expect([code, await deployed.rows('SELECT word FROM words ORDER BY id')]).toEqual([0, [['a'], ['b']]]);
  });

  it('runs SQL with only SNOWFLAKE_* set', async () => {
    const variables = { ...deployed.account.env, DRIFTLINE_STACK: 'None', AWS_ACCESS_KEY_ID: undefined };
    expect(await deployed.driftline(['sql', 'SELECT 1 + 1', ...CLOUD], variables)).toMatchObject({ rows: [['2']] });
  });
});

it('finds a column that was added inside the warehouse when the scan machine runs, and carries it downstream', async () => {
  const stateMachineArn = (await sfn.send(new ListStateMachinesCommand())).stateMachines.find(({ name }) =>
    name.startsWith(`${deployed.stackName}-Pipeline-Scan`),
  ).stateMachineArn;
  async function scan() {
    const { executionArn } = await sfn.send(new StartExecutionCommand({ stateMachineArn, input: '{}' }));
    const { status, cause } = await eventually(async () => {
      const execution = await sfn.send(new DescribeExecutionCommand({ executionArn }));
      expect(execution.status).not.toBe('RUNNING');
      return execution;
    });
    expect({ status, cause }).toEqual({ status: 'SUCCEEDED' });
  }
  await deployed.rows('CREATE TABLE people (id INT, name TEXT); CREATE VIEW all_people AS SELECT id, name FROM people');
  await scan();
  await deployed.rows('ALTER TABLE people ADD COLUMN nickname TEXT');
  await scan();
  expect(await deployed.rows('SELECT COUNT(nickname) FROM all_people')).toEqual([['0']]);
  expect(heard('NICKNAME')).toHaveLength(1);
});
