import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SFNClient, StartExecutionCommand } from '@aws-sdk/client-sfn';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { isDenied } from '../../../src/adapters/aws-faults.ts';
import { dynamoQueue } from '../../../src/adapters/queue/dynamodb.ts';
import { checkButtons } from '../../../src/hosts/aws/doctor/buttons.ts';
import { ANA, pressing, SIGNING_SECRET, signed } from '../../support/slack.ts';
import { type Deployed, deploy, eventually, s3 } from './deployment.ts';
import { peopleAround } from './people.ts';
import { recoveries } from './recoveries.ts';

const settings = (retention: string) =>
  `feeds:\n  prices: { onDrift: review }\n  stock: { retention: { files: 9 days } }\nretention: { files: ${retention} }\nslack: { approvers: [${ANA.id}] }\n`;

let deployed: Deployed;
let people: Awaited<ReturnType<typeof peopleAround>>;
const runAs = (env: object, ...args: string[]) => deployed.driftline([...args, '--target', 'snowflake'], { ...env });

beforeAll(async () => {
  deployed = await deploy(settings('1 second'), { scanMinutes: '1440' });
  people = await peopleAround(deployed);
  const secrets = { ...deployed.secrets, DRIFTLINE_SLACK_SIGNING_SECRET: SIGNING_SECRET };
  const { error } = await deployed.driftline(['setup', '--secrets'], { ...secrets, ...people.operator.env });
  expect(error).toBeUndefined();
});
afterAll(() => deployed?.close());

it('runs a decision, an unload and a prune in the worker, and destroys nothing under other settings', async () => {
  const run = (...args: string[]) => runAs(people.operator.env, ...args);
  const kept = async () =>
    (await s3.send(new ListObjectsV2Command({ Bucket: deployed.outputs.workBucket, Prefix: 'pinned/' }))).KeyCount;
  const setOwn = (retention: string) => writeFileSync(join(deployed.project, 'driftline.yml'), settings(retention));
  await deployed.upload('prices/1.csv', 'id,price\n1,5\n');
  await deployed.ended('prices-1');
  await deployed.upload('prices/2.csv', 'id,price,currency\n2,6,EUR\n');
  await deployed.ended('prices-2');
  const [held] = (await run('runs')).loads;
  const before = (await deployed.account.statements()).length;

  setOwn('9 days');
  const differs = expect.stringContaining('differs from the deployed');
  // An approver has no sign-in to Snowflake at all.
  expect(await runAs(people.approver.env, 'approve', held.changeId)).toMatchObject({
    code: 0,
    stderr: differs,
    loads: [{ status: 'loaded' }],
    changes: [{ status: 'applied', decidedBy: expect.stringContaining('approver/ana') }],
  });
  expect(await run('unload', held.id)).toMatchObject({ code: 2, error: differs });
  expect(await run('prune')).toMatchObject({ code: 2, error: differs });
  expect(await run('prune', '--dry-run')).toMatchObject({ code: 0, pruned: { files: 2 } });
  expect([await kept(), await deployed.rows('SELECT COUNT(*) FROM prices')]).toEqual([2, [['2']]]);

  setOwn('1 second');
  expect(await run('unload', held.id)).toMatchObject({ code: 0, loads: [{ status: 'unloaded' }] });
  expect(await run('prune')).toMatchObject({ code: 0, pruned: { files: 2 } });
  expect([await kept(), await deployed.rows('SELECT id FROM prices')]).toEqual([0, [['1']]]);

  const commands = (await deployed.account.statements())
    .slice(before)
    .filter(({ tag }) => tag?.includes('"step":"command"'));
  expect(commands.length).toBeGreaterThan(0);
  expect(commands.filter(({ sql }) => /\b(INSERT|UPDATE|MERGE|DELETE|CREATE|DROP)\b/.test(sql))).toEqual([]);
  expect(deployed.slack.messages.filter((message) => message.includes(`approved ${held.changeId}`))).toHaveLength(1);
}, 900_000);

it('loads a held file on a signed press, and tells an EventBridge rule', async () => {
  await deployed.upload('prices/3.csv', 'id,price,shop\n3,7,Oslo\n');
  await deployed.ended('prices-3');
  const message = JSON.parse(deployed.slack.messages.at(-1));
  const request = signed(pressing(message, 'approve', deployed.secrets.DRIFTLINE_SLACK_WEBHOOK_URL));
  const press = async () => (await fetch(deployed.outputs.slackUrl, request)).status;
  expect([await press(), await press()]).toEqual([200, 409]);

  const outcome = await eventually(async () => {
    const found = deployed.slack.messages.find((one) => /: 1 file loaded.*"replace_original":true/.test(one));
    return found ?? Promise.reject(new Error('The buttons have not been replaced.'));
  });
  expect(outcome).toContain(`ana (${ANA.id} in Slack) approved`);
  expect(await deployed.rows("SELECT id FROM prices WHERE shop = 'Oslo'")).toEqual([['3']]);
  await eventually(async () => {
    const heard = (await people.loaded()).map(({ batch, load }) => load?.file.split('/').at(-1) ?? batch.cause);
    expect(heard).toEqual(['1.csv', '2.csv', 'unload', '3.csv']);
  }, 10);
  expect(await checkButtons(deployed.outputs, { signingSecret: SIGNING_SECRET })).toContain('refuses a forged one');
}, 900_000);

it("reports a held file's cells, saves its bytes, and records an approver's reason", async () => {
  const content = 'Prices\n\nid,Price\n4,free\n5,9\n';
  await deployed.upload('offers/1.csv', 'id,Price\n1,5\n');
  await deployed.ended('offers-1');
  await deployed.upload('offers/2.csv', content);
  await deployed.ended('offers-2');
  const run = (...args: string[]) => runAs(people.operator.env, ...args);
  const [held] = (await run('runs', '--status', 'held')).loads;
  expect((await run('report', held.id)).problems.at(-1)).toMatchObject({ line: 4, column: 'Price', value: 'free' });
  await run('runs', held.id, '--save', join(deployed.project, 'copy.csv'));
  expect(readFileSync(join(deployed.project, 'copy.csv'), 'utf8')).toBe(content);
  const { changes } = await runAs(people.approver.env, 'reject', held.changeId, '--reason', 'a mistake');
  expect(changes).toMatchObject([{ status: 'rejected', decidedBecause: 'a mistake' }]);
}, 900_000);

it('lets a viewer read with the role that setup makes, and decide nothing', async () => {
  const { sql, slackManifest } = await deployed.driftline(['setup'], deployed.secrets);
  expect(slackManifest.settings.interactivity.request_url).toBe(deployed.outputs.slackUrl);
  await deployed.rows(sql);
  const before = (await deployed.account.statements()).length;
  const own = {
    ...people.viewer.env,
    ...deployed.account.env,
    SNOWFLAKE_USER: 'ANA',
    SNOWFLAKE_ROLE: 'DRIFTLINE_READER',
  };
  const { loads, queued, stderr } = await runAs(own, 'runs');
  expect([queued, stderr]).toEqual([[], '']);
  expect((await runAs(own, 'runs', loads[0].id)).loads[0].steps).not.toEqual([]);
  expect(await runAs(own, 'rollback', loads[0].changeId)).toMatchObject({
    code: 2,
    error: expect.stringContaining('lack the approver policy'),
  });

  // The emulator checks no privilege, so the statements are compared with the grants.
  const sent = (await deployed.account.statements()).slice(before).filter(({ tag }) => tag?.includes('"command"'));
  const read = new Set(sent.flatMap((statement) => statement.sql.match(/"DRIFTLINE"\."\w+"/g) ?? []));
  expect(read.size).toBeGreaterThan(2);
  expect([...read].filter((table) => !sql.includes(`${table} TO ROLE "DRIFTLINE_READER"`))).toEqual([]);
}, 900_000);

it('keeps the secrets, the files and the queues from viewers and approvers', async () => {
  const { workBucket, landingBucket, queueTable, loadMachine, snowflakeSecret, alertsSecret, slackSecret } =
    deployed.outputs;
  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket: workBucket, Prefix: 'pinned/' }));
  const denied = {};
  for (const role of ['viewer', 'approver', 'operator']) {
    const { credentials } = people[role];
    const [own, secrets] = [
      new S3Client({ credentials, forcePathStyle: true }),
      new SecretsManagerClient({ credentials }),
    ];
    const queue = dynamoQueue(new DynamoDBClient({ credentials }), queueTable);
    const input = JSON.stringify({ lane: 'NONE', worker: 'none none' });
    const attempts = [
      ...[snowflakeSecret, alertsSecret, slackSecret].map((SecretId) =>
        secrets.send(new GetSecretValueCommand({ SecretId })),
      ),
      own.send(new GetObjectCommand({ Bucket: workBucket, Key: Contents[0].Key })),
      own.send(new GetObjectCommand({ Bucket: landingBucket, Key: 'prices/3.csv' })),
      own.send(new ListObjectsV2Command({ Bucket: workBucket })),
      ...['presses', 'alerts:PRICES', 'replies:other'].map((list) => queue.first(list)),
      queue.remove('files:PRICES', ['any']),
      queue.claim('turn:NONE', role, 1),
      new SFNClient({ credentials }).send(new StartExecutionCommand({ stateMachineArn: loadMachine, input })),
    ];
    denied[role] = [...new Set(await Promise.all(attempts.map((attempt) => attempt.then(() => false, isDenied))))];
  }
  expect(denied).toEqual({ viewer: [true], approver: [true], operator: [false] });
});

describe('recovers from the loss of', () => recoveries(() => deployed));
