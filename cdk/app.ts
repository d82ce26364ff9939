import { App, Duration, Stack } from 'aws-cdk-lib';
import { SecurityGroup, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { ArnPrincipal } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import { DEFAULT_STACK, variablesIn } from '../src/hosts/environment.ts';
import { messageOf } from '../src/model/errors.ts';
import type { NetworkProps } from './network.ts';
import { DriftlinePipeline } from './pipeline.ts';

/** One pipeline in one stack, set up by the `context` of cdk.json. docs/deploy.md lists the keys. */
function define(app: App): void {
  const { node } = app;
  const environment: string | undefined = node.tryGetContext('env') || process.env.DRIFTLINE_ENV || undefined;
  const own = <Value>(key: string): Value | undefined => node.tryGetContext('environments')?.[environment ?? '']?.[key];
  const setting = (key: string): string | undefined => (own(key) ?? node.tryGetContext(key))?.toString() || undefined;
  if (environment && node.tryGetContext('bucket') && own('bucket') === undefined && own('prefix') === undefined) {
    throw new Error(
      `${environment} would load the same files as every other environment. In cdk.json, give it a bucket or a prefix of its own under context.environments.${environment}.`,
    );
  }
  const named = { DRIFTLINE_ENV: environment, DRIFTLINE_STACK: setting('stackName') ?? process.env.DRIFTLINE_STACK };
  const stackName = own('stackName') ?? variablesIn({ ...process.env, ...named }).DRIFTLINE_STACK;
  const stack = new Stack(app, String(stackName || DEFAULT_STACK), {
    description: 'Driftline: loads CSV files from S3 into Snowflake.',
  });
  const [bucketName, keyArn, email] = [setting('bucket'), setting('bucketKeyArn'), setting('alarmEmail')];
  const encryptionKey = keyArn ? Key.fromKeyArn(stack, 'BucketKey', keyArn) : undefined;
  const ownKey = setting('keyArn');
  const pipeline = new DriftlinePipeline(stack, 'Pipeline', {
    project: setting('project'),
    environment,
    bucket: bucketName ? Bucket.fromBucketAttributes(stack, 'Bucket', { bucketName, encryptionKey }) : undefined,
    prefix: setting('prefix'),
    encryptionKey: ownKey ? Key.fromKeyArn(stack, 'Key', ownKey) : undefined,
    ...networkIn(stack, setting),
    snowflakeIamUserArn: setting('snowflakeIamUserArn'),
    scanSchedule: scheduleOf('scanMinutes', setting),
    freshnessSchedule: scheduleOf('freshnessMinutes', setting),
  });
  if (email) pipeline.alarmTopic.addSubscription(new EmailSubscription(email));
  const senders: Record<string, string | string[]> = own('senders') ?? node.tryGetContext('senders') ?? {};
  for (const [feed, arns] of Object.entries(senders)) {
    for (const arn of [arns].flat()) {
      if (!/^arn:[\w-]+:iam::\d{12}:\S+$/.test(arn)) {
        throw new Error(
          'senders: give each feed the ARN of an IAM role or user, as in { "orders": "arn:aws:iam::…" }.',
        );
      }
      pipeline.grantSend(feed, new ArnPrincipal(arn));
    }
  }
}

/** Ids are taken as they are, since looking a VPC up would need an account at synth time. */
function networkIn(stack: Stack, setting: (key: string) => string | undefined): NetworkProps {
  const [vpcId, subnets, groups] = [setting('vpcId'), setting('subnetIds'), setting('securityGroupIds')];
  if (!vpcId && !subnets && !groups) return {};
  if (!vpcId || !subnets) throw new Error('vpcId and subnetIds must both be set to run in a VPC.');
  const ids = (list: string): string[] => list.split(',').map((id) => id.trim());
  return {
    vpc: Vpc.fromVpcAttributes(stack, 'Vpc', { vpcId, availabilityZones: ['any'], privateSubnetIds: ids(subnets) }),
    securityGroups: groups ? ids(groups).map((id) => SecurityGroup.fromSecurityGroupId(stack, id, id)) : undefined,
  };
}

function scheduleOf(key: string, setting: (key: string) => string | undefined): Schedule | false | undefined {
  const minutes = setting(key);
  if (minutes === undefined) return undefined;
  if (!/^\d+$/.test(minutes)) throw new Error(`${key}: "${minutes}" must be a whole number, or 0 for never.`);
  return Number(minutes) > 0 && Schedule.rate(Duration.minutes(Number(minutes)));
}

try {
  const app = new App({ autoSynth: false, outdir: process.env.CDK_OUTDIR ?? 'cdk.out' });
  define(app);
  app.synth();
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
