import { CfnOutput, Duration, Names, RemovalPolicy, SecretValue, Stack } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction, SfnStateMachine } from 'aws-cdk-lib/aws-events-targets';
import type { IGrantable, IManagedPolicy } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { type ISecret, Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { wantsFreshness } from '../src/checks/freshness.ts';
import { allSettings } from '../src/feeds/feed-of.ts';
import { protects } from '../src/formats/screen/columns.ts';
import { configDigest, type Deployment, OUTPUT_DESCRIPTION } from '../src/hosts/aws/deployment.ts';
import { readConfig } from '../src/project/config/read.ts';
import { EVENT_BUS, Roles } from './access.ts';
import { landingBucket, workBucket } from './buckets.ts';
import { checked } from './checked-props.ts';
import { handlerCode } from './code.ts';
import { Decisions } from './decisions.ts';
import { encryptPipeline, grantThroughServices, putUnderKey } from './encryption.ts';
import { Monitoring } from './monitoring.ts';
import { type NetworkProps, networkOf } from './network.ts';
import { Policies } from './policies.ts';
import { queueTable } from './queue-table.ts';
import { EventQueue } from './queues.ts';
import { grantSend, type Inbox } from './senders.ts';
import { storageRole } from './snowflake-roles.ts';
import { handlerFunction, type Shared, Workflow } from './workflows.ts';

export interface DriftlinePipelineProps extends NetworkProps {
  /**
   * The folder that holds `driftline.yml` and its transforms. They are checked at synth time and deployed with the code.
   * @default - the current folder
   */
  readonly project?: string;
  /**
   * The entry of `environments` in `driftline.yml` to deploy. Commands then reach this pipeline with `--env`.
   * @default - none
   */
  readonly environment?: string;
  /**
   * An existing bucket that senders write to, in the stack's account and region. Its EventBridge notifications are
   * turned on. If it uses a KMS key, import it with that `encryptionKey`.
   * @default - a new versioned bucket, which is kept when the stack is deleted
   */
  readonly bucket?: IBucket;
  /**
   * A KMS key for everything that holds data: buckets, queues, tables, secrets, logs, executions and the alarm topic.
   * @default - keys that AWS manages, but the copies of files from `bucket` stay under its key, if it has one
   */
  readonly encryptionKey?: IKey;
  /**
   * The folder in the bucket to load from, such as `incoming/`. Feeds and `match` patterns start below it.
   * @default - the whole bucket
   */
  readonly prefix?: string;
  /**
   * `STORAGE_AWS_IAM_USER_ARN`, which the SQL from `driftline setup` shows.
   * @default - Snowflake cannot read the files yet
   */
  readonly snowflakeIamUserArn?: string;
  /**
   * When to look for changes that were made inside the warehouse. `false` leaves the scan out.
   * @default - every 15 minutes
   */
  readonly scanSchedule?: Schedule | false;
  /**
   * When to look for feeds that have gone quiet. Only a `loaded_at_field` wakes the warehouse. `false` leaves it out.
   * @default - every hour, if any feed or watched table has `freshness`
   */
  readonly freshnessSchedule?: Schedule | false;
  /**
   * How long the functions' logs are kept.
   * @default RetentionDays.THREE_MONTHS
   */
  readonly logRetention?: RetentionDays;
}

/** Loads the CSV files that land in a bucket into Snowflake, each once, and evolves their tables as they drift. */
export class DriftlinePipeline extends Construct {
  /** Where senders put files. */
  readonly bucket: IBucket;
  /** Each execution works through one table's queue. */
  readonly stateMachine: IStateMachine;
  /** Every alarm is published here. */
  readonly alarmTopic: ITopic;
  /** Attach one to each person's role or group. */
  readonly policies: Record<'viewer' | 'approver' | 'operator', IManagedPolicy>;
  private readonly inbox: Inbox;

  constructor(scope: Construct, id: string, props: DriftlinePipelineProps = {}) {
    super(scope, id);
    const { project, prefix } = checked(props);
    const config = readConfig(project, props.environment);

    this.bucket = landingBucket(this, props.bucket);
    const work = workBucket(this);
    const logs = new LogGroup(this, 'Logs', {
      retention: props.logRetention ?? RetentionDays.THREE_MONTHS,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const secrets = {
      snowflake: this.secret('Snowflake', 'Snowflake sign-in'),
      alerts: this.secret('Alerts', 'webhooks'),
      pgp: this.secret('Pgp', 'PGP keys'),
      slack: config.slack && this.secret('Slack', 'Slack signing secret'),
      llm: config.llm?.provider === 'openai' ? this.secret('Llm', 'LLM key') : undefined,
      // It outlives the setting and the stack, since the tables' hashes cannot be made again without it.
      salt: allSettings(config).some((feed) => protects(feed, 'hash'))
        ? this.secret('Salt', 'salt for hashed columns')
        : undefined,
    };
    secrets.salt?.applyRemovalPolicy(RemovalPolicy.RETAIN);
    const queue = queueTable(this);
    const resources = { queue, landing: this.bucket, prefix, work, logs, secrets };
    const roles = new Roles(this, 'Roles', resources);
    const storage = storageRole(this, work, props.snowflakeIamUserArn);
    const pipeline = Names.uniqueResourceName(this, { separator: '-' });
    const network = networkOf(
      this,
      props,
      Object.values(roles.of).map(({ role }) => role),
    );
    const shared = { pipeline, code: handlerCode(config), logs, network };

    const load = new Workflow(this, 'Load', { ...shared, definition: 'load', roles });
    this.stateMachine = load.machine;
    this.alarmTopic = new Monitoring(this, 'Monitoring', {
      pipeline,
      logs,
      load,
      scan: props.scanSchedule === false ? undefined : this.scan(shared, roles, props.scanSchedule),
      freshness: wantsFreshness(config) ? this.freshness(shared, roles, props.freshnessSchedule) : undefined,
      arrivals: this.arrivals(shared, roles, prefix),
      endings: this.endings(shared, roles),
      sweep: this.sweep(shared, roles),
    }).topic;

    const { encryptionKey } = props;
    const filesKey = encryptionKey ?? props.bucket?.encryptionKey;
    const machineArn = load.arn;
    const deciding = { access: roles.of.Decide, machineArn, table: queue, config, slackSecret: secrets.slack };
    const decisions = new Decisions(this, 'Decisions', { ...shared, ...deciding });
    const reached = { machineArn, decisions: decisions.queue, topic: this.alarmTopic, key: filesKey };
    const { viewer, approver, operator } = new Policies(this, 'Policies', { ...resources, ...reached });
    this.policies = { viewer, approver, operator };
    if (encryptionKey) encryptPipeline(this, encryptionKey);
    else if (filesKey) {
      putUnderKey(work, filesKey);
      const users = Object.values(roles.of).filter(({ environment }) => environment.DRIFTLINE_WORK_BUCKET);
      for (const { role } of users) grantThroughServices(this, filesKey, role);
    }
    if (filesKey) grantThroughServices(this, filesKey, storage.role, ['kms:Decrypt']);
    this.inbox = {
      bucket: this.bucket,
      key: props.bucket ? props.bucket.encryptionKey : encryptionKey,
      prefix,
      config,
    };

    const deployment: Deployment = {
      environment: config.environment,
      region: Stack.of(this).region,
      landingBucket: this.bucket.bucketName,
      prefix,
      workBucket: work.bucketName,
      loadMachine: this.stateMachine.stateMachineArn,
      queueTable: queue.tableName,
      snowflakeSecret: secrets.snowflake.secretArn,
      alertsSecret: secrets.alerts.secretArn,
      llmSecret: secrets.llm?.secretArn,
      pgpSecret: secrets.pgp.secretArn,
      saltSecret: secrets.salt?.secretArn,
      slackSecret: secrets.slack?.secretArn,
      slackUrl: decisions.slackUrl,
      decisionsUrl: decisions.queue.queueUrl,
      eventBus: EVENT_BUS,
      viewerPolicy: viewer.managedPolicyArn,
      approverPolicy: approver.managedPolicyArn,
      operatorPolicy: operator.managedPolicyArn,
      storageRole: storage.role.roleArn,
      externalId: storage.externalId,
      snowflakeIamUser: props.snowflakeIamUserArn,
      identityRole: roles.identity.roleArn,
      logGroup: logs.logGroupName,
      alarmTopic: this.alarmTopic.topicArn,
      configDigest: configDigest(config),
    };
    new CfnOutput(this, 'Deployment', {
      description: OUTPUT_DESCRIPTION + id,
      value: Stack.of(this).toJsonString(deployment),
    });
    new CfnOutput(this, 'Inbox', {
      description: 'Where senders put files',
      value: `s3://${this.bucket.bucketName}/${prefix}`,
    });
  }

  /** Lets a partner's principal put files in one feed's folder. It cannot list, read or delete any, or reach another feed. */
  grantSend(feed: string, grantee: IGrantable): void {
    grantSend(this.inbox, feed, grantee);
  }

  private secret(name: string, holds: string): ISecret {
    return new Secret(this, `${name}Secret`, {
      description: `Driftline's ${holds}, as JSON. To fill it: driftline setup --secrets`,
      // Never change this: CloudFormation would write the new text over what the user has stored.
      secretStringValue: SecretValue.unsafePlainText('{}'),
    });
  }

  private arrivals(shared: Shared, roles: Roles, prefix: string): EventQueue {
    const handler = handlerFunction(this, 'Start', {
      ...shared,
      ...roles.of.Start,
      handler: 'start',
      timeout: Duration.seconds(30),
    }).addEnvironment('DRIFTLINE_MACHINE', this.stateMachine.stateMachineArn);

    // An event may spell its key encoded, so the rule looks only at as much of the prefix as reads the same both ways.
    const plain = /^[\w./-]*/.exec(prefix)?.[0];
    const detail = {
      bucket: { name: [this.bucket.bucketName] },
      ...(plain && { object: { key: [{ prefix: plain }] } }),
    };
    const pattern = { source: ['aws.s3'], detailType: ['Object Created'], detail };
    return new EventQueue(this, 'Arrivals', { pattern, handler, batchSize: 10 });
  }

  private endings(shared: Shared, roles: Roles): EventQueue {
    const { stateMachineArn } = this.stateMachine;
    const handler = handlerFunction(this, 'Abort', {
      ...shared,
      ...roles.of.Abort,
      handler: 'abort',
      timeout: Duration.minutes(2),
    }).addEnvironment('DRIFTLINE_MACHINE', stateMachineArn);
    const detail = { stateMachineArn: [stateMachineArn], status: ['ABORTED', 'TIMED_OUT', 'FAILED'] };
    const pattern = { source: ['aws.states'], detailType: ['Step Functions Execution Status Change'], detail };
    return new EventQueue(this, 'Endings', { pattern, handler, batchSize: 1 });
  }

  private sweep(shared: Shared, roles: Roles): IFunction {
    const handler = handlerFunction(this, 'Sweep', {
      ...shared,
      ...roles.of.Sweep,
      handler: 'sweep',
      timeout: Duration.minutes(15),
      memorySize: 1769,
    }).addEnvironment('DRIFTLINE_MACHINE', this.stateMachine.stateMachineArn);
    new Rule(this, 'SweepSchedule', {
      schedule: Schedule.rate(Duration.minutes(5)),
      targets: [new LambdaFunction(handler)],
    });
    return handler;
  }

  private freshness(
    shared: Shared,
    roles: Roles,
    schedule: Schedule | false = Schedule.rate(Duration.hours(1)),
  ): IFunction | undefined {
    if (!schedule) return undefined;
    const handler = handlerFunction(this, 'Freshness', {
      ...shared,
      ...roles.of.Notify,
      handler: 'freshness',
      timeout: Duration.minutes(5),
    }).addEnvironment('DRIFTLINE_MACHINE', this.stateMachine.stateMachineArn);
    new Rule(this, 'FreshnessSchedule', { schedule, targets: [new LambdaFunction(handler)] });
    return handler;
  }

  private scan(shared: Shared, roles: Roles, schedule = Schedule.rate(Duration.minutes(15))): Workflow {
    const scan = new Workflow(this, 'Scan', { ...shared, definition: 'scan', roles });
    const target = new SfnStateMachine(scan.machine, { input: RuleTargetInput.fromObject({}), retryAttempts: 0 });
    new Rule(this, 'ScanSchedule', { schedule, targets: [target] });
    return scan;
  }
}
