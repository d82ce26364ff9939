import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import * as cloudFormation from '@aws-sdk/client-cloudformation';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { paginateListExecutions, SFNClient } from '@aws-sdk/client-sfn';
import { ListQueuesCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { vi } from 'vitest';
import { dynamoQueue } from '../../../src/adapters/queue/dynamodb.ts';
import { s3Client } from '../../../src/adapters/s3/source.ts';
import { OUTPUT_DESCRIPTION } from '../../../src/hosts/aws/deployment.ts';
import { backlogs } from '../../../src/queue/entries.ts';
import { pythonTool } from '../python.ts';
import { newAccount } from '../snowflake/account.ts';

export const s3 = s3Client();
export const sfn = new SFNClient();
const sqs = new SQSClient({ useQueueUrlAsEndpoint: false });
const DIST = resolve('dist');
const ASSETS = 'cdk-hnb659fds-assets-000000000000-us-east-1';

export function eventually<Result>(look: () => Promise<Result>, seconds = 120) {
  return vi.waitFor(look, { timeout: seconds * 1000, interval: 500 });
}

/** Runs the built app as `cdk synth` would, and returns the template's path. */
export function synthesize(project: string, context: Record<string, string>, dist = DIST) {
  const CDK_OUTDIR = join(project, 'cdk.out');
  const env = { ...process.env, CDK_OUTDIR, CDK_CONTEXT_JSON: JSON.stringify(context) };
  execFileSync(process.execPath, [join(dist, 'cdk/app.js')], { cwd: project, env, stdio: 'pipe' });
  return join(CDK_OUTDIR, `${context.stackName ?? 'Driftline'}${context.env ? `-${context.env}` : ''}.template.json`);
}

/** What `cdk deploy` does once the account is bootstrapped: it uploads the assets, then creates or updates the stack. */
async function putStack(StackName: string, templatePath: string, exists = false) {
  const { files } = JSON.parse(readFileSync(templatePath.replace('.template.', '.assets.'), 'utf8'));
  await s3.send(new CreateBucketCommand({ Bucket: ASSETS }));
  for (const [hash, { source }] of Object.entries<{ source: { path: string; packaging: string } }>(files)) {
    if (source.packaging !== 'zip') continue;
    const folder = join(templatePath, '..', source.path);
    execFileSync(pythonTool('python'), ['-m', 'zipfile', '-c', `${folder}.zip`, '.'], { cwd: folder });
    await s3.send(new PutObjectCommand({ Bucket: ASSETS, Key: `${hash}.zip`, Body: readFileSync(`${folder}.zip`) }));
  }
  const { Parameters, Rules, ...template } = JSON.parse(readFileSync(templatePath, 'utf8'));
  await s3.send(new PutObjectCommand({ Bucket: ASSETS, Key: StackName, Body: JSON.stringify(template) }));
  const client = new cloudFormation.CloudFormationClient();
  const TemplateURL = `${process.env.AWS_ENDPOINT_URL}/${ASSETS}/${StackName}`;
  const [Command, waitFor] = exists
    ? [cloudFormation.UpdateStackCommand, cloudFormation.waitUntilStackUpdateComplete]
    : [cloudFormation.CreateStackCommand, cloudFormation.waitUntilStackCreateComplete];
  await client.send(new Command({ StackName, TemplateURL, Capabilities: ['CAPABILITY_IAM'] }));
  await waitFor({ client, minDelay: 1, maxDelay: 1, maxWaitTime: 240 }, { StackName });
}

/** As the stack gives them, whichever release it is from. */
async function outputsOf(StackName: string) {
  const client = new cloudFormation.CloudFormationClient();
  const { Stacks } = await client.send(new cloudFormation.DescribeStacksCommand({ StackName }));
  return JSON.parse(
    Stacks[0].Outputs.find(({ Description }) => Description?.startsWith(OUTPUT_DESCRIPTION)).OutputValue,
  );
}

async function slackStandIn() {
  const slack = { messages: [] as string[], status: 200 };
  const server = createServer(async (request, response) => {
    slack.messages.push(Buffer.concat(await request.toArray()).toString());
    response.writeHead(slack.status).end(slack.status === 200 ? 'ok' : 'no_service');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { slack, server, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook` };
}

/** The synthesized stack on ministack, with a database of its own on the Snowflake emulator. Its secrets are empty. */
export async function deploy(settings: string, context: Record<string, string> = {}, firstDist = DIST) {
  let dist = firstDist;
  const base = context.stackName ?? `Test${randomBytes(4).toString('hex')}`;
  const stackName = context.env ? `${base}-${context.env}` : base;
  const project = mkdtempSync(join(tmpdir(), 'driftline-deployed-'));
  writeFileSync(join(project, 'driftline.yml'), settings);
  const snowflakeIamUserArn = 'arn:aws:iam::000000000000:user/snowflake';
  const whole = { stackName: base, snowflakeIamUserArn, ...context };
  await putStack(stackName, synthesize(project, whole, dist));
  const found = () => outputsOf(stackName);
  const outputs = await found();
  const account = await newAccount(outputs.workBucket);
  const warehouse = account.open();
  const { slack, server, url } = await slackStandIn();

  /** The built command, with nothing in its environment but the stack's name and `variables`. */
  async function driftline(args: string[], variables: Record<string, string | undefined> = {}, signal?: AbortSignal) {
    const env = { ...process.env, DRIFTLINE_STACK: base, DRIFTLINE_ENV: context.env, ...variables };
    const command = [join(dist, 'cli.js'), ...args, '--json'];
    const running = promisify(execFile)(process.execPath, command, { cwd: project, env });
    // execFile's own `signal` sends SIGTERM whatever `killSignal` says, and the command would then withdraw its entries.
    signal?.addEventListener('abort', () => running.child.kill('SIGKILL'));
    const ran = await running.catch((error) => error);
    return { code: ran.code ?? 0, stderr: ran.stderr, ...(!signal?.aborted && JSON.parse(ran.stdout)) };
  }

  async function executions() {
    const found = [];
    for await (const page of paginateListExecutions({ client: sfn }, { stateMachineArn: outputs.loadMachine })) {
      found.push(...(page.executions ?? []));
    }
    return found;
  }

  return {
    stackName,
    project,
    outputs,
    context: whole,
    account,
    slack,
    driftline,
    executions,
    /** Deploys a build, by default today's, over an earlier one, and returns its template's path. */
    async upgrade(to = DIST) {
      dist = to;
      const template = synthesize(project, whole, dist);
      await putStack(stackName, template, true);
      Object.assign(outputs, await found());
      return template;
    },
    async queued() {
      const waiting = await backlogs(dynamoQueue(new DynamoDBClient(), outputs.queueTable));
      return waiting.reduce((sum, { files }) => sum + files, 0);
    },
    secrets: { ...account.env, DRIFTLINE_SLACK_WEBHOOK_URL: url },
    rows: async (sql: string) => (await warehouse.run(sql)).rows,
    upload: (key: string, body: string | Buffer) =>
      s3.send(
        new PutObjectCommand({ Bucket: outputs.landingBucket, Key: outputs.prefix + key, Body: Buffer.from(body) }),
      ),
    /** Puts an event on the arrivals queue, as EventBridge does when it delivers one twice. */
    async announce(key: string, { ETag = '', VersionId }: { ETag?: string; VersionId?: string }) {
      const { QueueUrls = [] } = await sqs.send(new ListQueuesCommand({ QueueNamePrefix: stackName }));
      const object = { key, etag: ETag.replaceAll('"', ''), 'version-id': VersionId };
      const event = { time: new Date().toISOString(), detail: { bucket: { name: outputs.landingBucket }, object } };
      const QueueUrl = QueueUrls.find((url) => url.includes('ArrivalsQueue'));
      await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: JSON.stringify(event) }));
    },
    /** Waits until `count` executions with this in their names have ended, and gives them. */
    ended: (part: string, count = 1, seconds?: number) =>
      eventually(async () => {
        const done = (await executions()).filter(({ name, status }) => name?.includes(part) && status !== 'RUNNING');
        if (done.length < count) throw new Error(`${done.length} of ${count} executions of ${part} have ended.`);
        return done;
      }, seconds),
    async close() {
      server.close();
      await warehouse.close();
      await new cloudFormation.CloudFormationClient().send(
        new cloudFormation.DeleteStackCommand({ StackName: stackName }),
      );
      rmSync(project, { recursive: true });
    },
  };
}

export type Deployed = Awaited<ReturnType<typeof deploy>>;
