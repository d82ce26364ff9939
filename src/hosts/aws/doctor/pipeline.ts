import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import {
  DeleteObjectCommand,
  GetBucketNotificationConfigurationCommand,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import * as z from 'zod';
import { CLIENT_SETTINGS } from '../../../adapters/aws-faults.ts';
import { dynamoQueue } from '../../../adapters/queue/dynamodb.ts';
import { findObject } from '../../../adapters/s3/source.ts';
import { s3Url } from '../../../model/s3-url.ts';
import { type Entry, filesIn, isDryLane, lanes } from '../../../queue/entries.ts';
import { executionName } from '../../../queue/execution-name.ts';
import { identify, PROBE_FEED, PROBE_FOLDER } from '../arrivals.ts';
import type { Deployment } from '../deployment.ts';
import { executionLink } from '../execution-links.ts';
import { Executions } from '../executions.ts';
import { endingOf } from '../history.ts';
import { Finding, mendWith } from './check.ts';
import { PROBE_FILE } from './snowflake.ts';

const SECONDS_TO_START = 90;
/** A dry run takes seconds. A worker that cannot reach Snowflake would wait for it as long as it takes. */
const SECONDS_TO_END = 180;

const Ended = z.object({
  status: z.string().optional(),
  load: z.object({ summary: z.string().optional() }).optional(),
});

/** Throws unless the probe's execution ends in time, having read the file. */
export async function followProbe(executions: Executions, name: string, link: string): Promise<string> {
  const ended = await executions.wait(name, SECONDS_TO_END);
  const { status, load } = Ended.parse(JSON.parse(ended.output ?? '{}'));
  if (ended.status === 'SUCCEEDED' && status === 'loaded')
    return 'An upload started the machine, and Snowflake read the file. Nothing was loaded.';
  const step = (await executions.steps(name)).find(({ error }) => error);
  const unread = `The file was not read. ${load?.summary ?? ''}`.trim();
  const cause =
    ended.status === 'RUNNING'
      ? `${step?.error ?? 'It gave no error.'} It had not ended after ${SECONDS_TO_END} seconds.`
      : ended.status === 'SUCCEEDED'
        ? (step?.error ?? unread)
        : endingOf(ended);
  const mend =
    step?.name === 'CopyIntoStage'
      ? 'Run the SQL from driftline setup, and check snowflakeIamUserArn.'
      : "The functions sign in with the stack's secret, from AWS's addresses: check Snowflake's network policy, and that a VPC has a way out. To store the secret: driftline setup --secrets";
  throw new Finding(`${step?.name ?? 'The execution'} failed: ${cause} ${link}`, mend);
}

/** Takes every probe off the queue, so that no worker goes on waiting for Snowflake, and the next probe gets its own. */
async function withdrawProbes({ queueTable }: Deployment): Promise<void> {
  const queue = dynamoQueue(new DynamoDBClient(CLIENT_SETTINGS), queueTable);
  for (const lane of (await lanes(queue)).filter(isDryLane)) {
    const probes = (await queue.first<Entry>(filesIn(lane))).filter(
      ({ value }) => 'files' in value && value.files[0].feed === PROBE_FEED,
    );
    await queue.remove(
      filesIn(lane),
      probes.map(({ key }) => key),
    );
  }
}

export async function checkEvents(s3: S3Client, { landingBucket }: Deployment): Promise<string> {
  const { EventBridgeConfiguration } = await s3
    .send(new GetBucketNotificationConfigurationCommand({ Bucket: landingBucket }))
    .catch(mendWith(`This check needs s3:GetBucketNotification on ${landingBucket}.`, 'warning'));
  if (EventBridgeConfiguration) return `${landingBucket} reports to EventBridge.`;
  throw new Finding(
    `${landingBucket} sends no events to EventBridge, so no load starts.`,
    "Turn them on under the bucket's Properties, and in any other tool that sets its notifications.",
  );
}

/** Sends a file as a sender would, and follows its dry run through the deployed machine. */
export async function checkRoundTrip(s3: S3Client, deployment: Deployment): Promise<string> {
  const { landingBucket: bucket, loadMachine, logGroup } = deployment;
  const key = `${deployment.prefix}${PROBE_FOLDER}${randomBytes(6).toString('hex')}.csv`;
  const { VersionId } = await s3
    .send(new PutObjectCommand({ Bucket: bucket, Key: key, Body: PROBE_FILE }))
    .catch(mendWith(`This check needs s3:PutObject on ${bucket}/${deployment.prefix}${PROBE_FOLDER}*.`));
  try {
    const object = await findObject(s3, { uri: s3Url({ bucket, key }) });
    if (!object) throw new Finding(`${key} was gone as soon as it was sent.`, 'Something else is emptying the bucket.');
    const name = executionName({ ...(await identify(s3, object)), feed: PROBE_FEED });
    const executions = new Executions(loadMachine);
    for (let waited = 0; !(await executions.describe(name)); waited++) {
      if (waited === SECONDS_TO_START) {
        throw new Finding(
          `No execution started within ${SECONDS_TO_START} seconds of the upload.`,
          `The bucket must be in ${deployment.region}; its events take five minutes to begin. See step = "Start" in the logs: ${logGroup}`,
        );
      }
      await sleep(1000);
    }
    return await followProbe(executions, name, executionLink(loadMachine, name));
  } finally {
    await withdrawProbes(deployment).catch(() => {});
    await s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: key, VersionId })).catch(() => {});
  }
}
