import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { Config } from '../../model/settings.ts';

/** What the stack tells the commands about itself, as the JSON of one output. */
export const Deployment = z.object({
  environment: z.string().optional(),
  region: z.string(),
  landingBucket: z.string(),
  prefix: z.string(),
  workBucket: z.string(),
  loadMachine: z.string(),
  queueTable: z.string(),
  snowflakeSecret: z.string(),
  alertsSecret: z.string(),
  llmSecret: z.string().optional(),
  pgpSecret: z.string().optional(),
  saltSecret: z.string().optional(),
  /** Only with `slack.approvers`: the signing secret, and the Request URL of the Slack app. */
  slackSecret: z.string().optional(),
  slackUrl: z.string().optional(),
  /** The SQS queue to which approvers send their decisions. */
  decisionsUrl: z.string().optional(),
  eventBus: z.string().optional(),
  /** The managed policies' ARNs. */
  viewerPolicy: z.string().optional(),
  approverPolicy: z.string().optional(),
  operatorPolicy: z.string().optional(),
  /** The role through which Snowflake reads the work bucket, and the Snowflake user that it trusts so far. */
  storageRole: z.string(),
  externalId: z.string(),
  snowflakeIamUser: z.string().optional(),
  /** The role that signs in to Snowflake under workload identity. */
  identityRole: z.string(),
  logGroup: z.string(),
  alarmTopic: z.string().optional(),
  configDigest: z.string(),
});

export type Deployment = z.infer<typeof Deployment>;

/** An output's key depends on where the construct stands in its stack, so it is found by its description. */
export const OUTPUT_DESCRIPTION = 'What the driftline command reads about ';

/** The resolved `driftline.yml`, beside the handlers. */
export const CONFIG_FILE = 'config.json';

export function configDigest(config: Config): string {
  return createHash('sha256').update(JSON.stringify(config)).digest('hex').slice(0, 16);
}

/** What the stack tells its functions. Each gets only the variables that it may use. */
export type Variable =
  | 'DRIFTLINE_STEP'
  | 'DRIFTLINE_PIPELINE'
  | 'DRIFTLINE_PREFIX'
  | 'DRIFTLINE_WORK_BUCKET'
  | 'DRIFTLINE_MACHINE'
  | 'DRIFTLINE_QUEUE_TABLE'
  | 'DRIFTLINE_LANDING_BUCKET'
  | 'DRIFTLINE_SNOWFLAKE_SECRET'
  | 'DRIFTLINE_ALERTS_SECRET'
  | 'DRIFTLINE_LLM_SECRET'
  | 'DRIFTLINE_SALT_SECRET'
  | 'DRIFTLINE_PGP_SECRET'
  | 'DRIFTLINE_SLACK_SECRET'
  | 'DRIFTLINE_SLACK_SETTINGS'
  | 'DRIFTLINE_DECISIONS_URL'
  | 'DRIFTLINE_EVENT_BUS'
  | 'SNOWFLAKE_ASSUME_ROLE_ARN';

export const METRICS_NAMESPACE = 'Driftline';

export type MetricName =
  | 'FilesLoaded'
  | 'FilesHeld'
  | 'FilesFailed'
  | 'FilesSkipped'
  | 'FilesIgnored'
  | 'FilesQueued'
  | 'OldestQueuedSeconds'
  | 'RowsLoaded'
  | 'RowsRejected'
  | 'EventsStuck'
  | 'AlertsMissed';
