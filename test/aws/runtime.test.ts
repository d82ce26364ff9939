import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { S3Client } from '@aws-sdk/client-s3';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { mockClient } from 'aws-sdk-client-mock';
import { afterAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { runInLambda } from '../../lambdas/run-step.ts';
import { Runtime } from '../../src/hosts/aws/runtime.ts';
import { observed } from '../../src/hosts/aws/telemetry.ts';
import { steps } from '../../src/hosts/handlers/steps.ts';
import { STATE_VERSION } from '../../src/load/state.ts';
import { LeaseBusy, SqlError } from '../../src/model/errors.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { laneOf } from '../../src/queue/entries.ts';

// Powertools then writes through the global console, where a test can hear it.
vi.hoisted(() => Object.assign(process.env, { POWERTOOLS_DEV: 'true', POWERTOOLS_METRICS_DISABLED: 'false' }));

const root = mkdtempSync(join(tmpdir(), 'driftline-lambda-'));
writeFileSync(join(root, 'config.json'), JSON.stringify(readConfig(root)));
afterAll(() => rmSync(root, { recursive: true }));

const signIn = (privateKey: string) => JSON.stringify({ account: 'a', database: 'D', privateKey });
const state = { lane: 'ORDERS', worker: 'e 1', round: 2, outages: 1 };
const manager = mockClient(SecretsManagerClient);
let secrets: Record<string, string>;
let output: string[];

mockClient(DynamoDBClient).onAnyCommand().resolves({});
// The store holds one batch, which has met an outage.
mockClient(S3Client)
  .onAnyCommand()
  .callsFake(async () => ({
    Body: Readable.from([Buffer.from(JSON.stringify({ version: STATE_VERSION, outage: 'No account.' }))]),
  }));
manager.on(GetSecretValueCommand).callsFake(async ({ SecretId }) => ({ SecretString: secrets[SecretId] }));
for (const level of ['log', 'info', 'warn', 'error'] as const) {
  vi.spyOn(console, level).mockImplementation((line) => output.push(line));
}
beforeEach(() => {
  secrets = { snowflake: signIn('one'), alerts: '{}' };
  output = [];
  manager.resetHistory();
});

const runtimeOf = (step: string) =>
  new Runtime({
    LAMBDA_TASK_ROOT: root,
    DRIFTLINE_STEP: step,
    DRIFTLINE_WORK_BUCKET: 'work',
    DRIFTLINE_QUEUE_TABLE: 'queue',
    DRIFTLINE_MACHINE: 'arn:aws:states:eu-west-1:111111111111:stateMachine:Load',
    DRIFTLINE_SNOWFLAKE_SECRET: 'snowflake',
    DRIFTLINE_ALERTS_SECRET: 'alerts',
  });
const invoke = (name: string, given: object, handlers = steps, left?: number) =>
  observed((event) => runInLambda(handlers, event, runtimeOf(name), left))(
    { execution: 'e', state: given },
    {} as never,
  );
const logged = () => output.map((line) => JSON.parse(line));

it('keeps its warehouse between invocations, and looks for a new key only after a fault', async () => {
  const runtime = runtimeOf('Any');
  const warehouse = () => runtime.run({}, async (context) => context.warehouse);
  const failWith = (error: Error) => expect(runtime.run({}, () => Promise.reject(error))).rejects.toBe(error);
  const first = await warehouse();
  secrets.snowflake = signIn('two');
  await failWith(new LeaseBusy());
  expect(await warehouse()).toBe(first);
  expect(manager.calls()).toHaveLength(1);
  await failWith(new SqlError('JWT token is invalid.'));
  expect(await warehouse()).not.toBe(first);
});

it('tells the webhook of an outage even though the Snowflake secret is unusable', async () => {
  const heard: string[] = [];
  const server = createServer(async (request, response) => {
    heard.push(Buffer.concat(await request.toArray()).toString());
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const webhookUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  secrets = { snowflake: '{}', alerts: JSON.stringify({ webhookUrl }) };
  await invoke('Notify', state);
  expect(heard).toEqual([expect.stringContaining('No account.')]);
});

it('fails a scan with what is wrong with the secret, and never quotes it', async () => {
  secrets.snowflake = '{"privateKey": hunter2';
  await expect(invoke('FindChanges', {})).rejects.toThrow('The Snowflake secret is not a JSON object');
  expect(logged()).toMatchObject([{ level: 'ERROR', execution: 'e' }]);
  expect(output.join()).not.toContain('hunter2');
});

it('counts an alert that could not be sent', async () => {
  secrets = { snowflake: '{}', alerts: 'https://hooks.example/hunter2' };
  await invoke('Notify', state);
  expect(logged().find((line) => line._aws)).toMatchObject({ AlertsMissed: 1 });
  expect(output.join()).not.toContain('hunter2');
});

it.each([
  ['ORDERS', { loaded: 3, failed: 1 }, [{ FilesLoaded: 3, FilesFailed: 1, RowsLoaded: 7, RowsRejected: 1 }]],
  ['ORDERS', { held: 1 }, [{ FilesHeld: 1 }]],
  [laneOf('ORDERS', { kind: 'dry-run' }), { loaded: 1 }, []],
])('writes the metrics of a batch in %s that ends with %j', async (lane, files, metrics) => {
  const load = { id: 'l_1', file: 'a.csv', files, rowsLoaded: 7, rowsRejected: 1 };
  await invoke('CleanUp', { ...state, lane }, { CleanUp: async () => ({ ...state, lane, execution: 'e', load }) });
  expect(logged().filter((line) => line._aws)).toMatchObject(metrics);
  expect(logged()[0]).toMatchObject({ level: 'INFO', execution: 'e', table: lane, batch: 2 });
});

// It comes last, since the process is then spent.
it('fails a step that is about to time out with the cause, and lets it touch nothing afterwards', async () => {
  let kept: never;
  const Slow = (_, context) => {
    kept = context;
    return new Promise(() => {});
  };
  await expect(invoke('Slow', state, { Slow }, 15_050)).rejects.toMatchObject({
    name: 'OutOfTime',
    message: expect.stringContaining('Slow did not finish'),
  });
  expect(() => kept.warehouse.commit).toThrow('Slow did not finish');
  expect(() => kept.queue.remove).toThrow('Slow did not finish');
  await expect(invoke('Slow', state, { Slow })).rejects.toThrow('process.exit');
});
