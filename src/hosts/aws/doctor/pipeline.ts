import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectCommand,
  GetBucketNotificationConfigurationCommand,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { findObject } from '../../../adapters/s3/source.ts';
import { s3Url } from '../../../model/s3-url.ts';
import { executionName } from '../../../queue/execution-name.ts';
import { identify, PROBE_FEED, PROBE_FOLDER } from '../arrivals.ts';
import type { Deployment } from '../deployment.ts';
import { executionLink } from '../execution-links.ts';
import { Executions } from '../executions.ts';
import { endingOf } from '../history.ts';
import { Finding, mendWith } from './check.ts';
import { PROBE_FILE } from './snowflake.ts';

const SECONDS_TO_START = 90;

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
    const ended = await executions.wait(name);

    if (ended.status === 'SUCCEEDED')
      return 'An upload started the machine, and Snowflake read the file. Nothing was loaded.';
    const step = (await executions.steps(name)).find(({ error }) => error)?.name ?? 'The execution';
    const mend =
      step === 'CopyIntoStage'
        ? 'Run the SQL from driftline setup, and check snowflakeIamUserArn.'
        : "The functions sign in with the stack's secret, from AWS's addresses. To store it: driftline setup --secrets";
    throw new Finding(`${step} failed: ${endingOf(ended)} ${executionLink(loadMachine, name)}`, mend);
  } finally {
    await s3.send(new DeleteObjectCommand({ Bucket: bucket, Key: key, VersionId })).catch(() => {});
  }
}
