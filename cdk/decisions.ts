import { Duration } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Code, FunctionUrlAuthType } from 'aws-cdk-lib/aws-lambda';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { packageFile } from '../src/hosts/package-file.ts';
import { PRESSED, PRESSES } from '../src/model/press.ts';
import type { Config } from '../src/model/settings.ts';
import type { Access } from './access.ts';
import { networkOf } from './network.ts';
import { onLists } from './queue-table.ts';
import { EventQueue } from './queues.ts';
import { handlerFunction, type Shared } from './workflows.ts';

interface DecisionsProps extends Shared {
  access: Access;
  machineArn: string;
  table: ITable;
  config: Config;
  /** Holds the signing secret. Only with it is there an endpoint. */
  slackSecret?: ISecret;
}

/** The way in for whoever may decide and do nothing else: approvers' commands, and the buttons in Slack. */
export class Decisions extends Construct {
  readonly queue: IQueue;
  readonly slackUrl?: string;

  constructor(scope: Construct, id: string, props: DecisionsProps) {
    super(scope, id);
    const timeout = Duration.seconds(30);
    const handler = handlerFunction(this, 'Decide', { ...props, ...props.access, handler: 'decide', timeout });
    handler.addEnvironment('DRIFTLINE_MACHINE', props.machineArn);
    this.queue = new EventQueue(this, 'Asked', { handler, batchSize: 1 }).queue;
    this.slackUrl = props.slackSecret && this.endpoint(props, props.slackSecret);
  }

  /** Anyone can reach it, so it has a bundle and a role of its own, which can only pass a press on. */
  private endpoint({ table, config, ...shared }: DecisionsProps, secret: ISecret): string {
    const role = new Role(this, 'SlackRole', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    shared.logs.grantWrite(role);
    const statements = [
      new PolicyStatement({ actions: ['secretsmanager:GetSecretValue'], resources: [secret.secretArn] }),
      new PolicyStatement({ actions: ['sqs:SendMessage'], resources: [this.queue.queueArn] }),
      onLists(table, ['GetItem', 'PutItem', 'DeleteItem'], 'StringLike', [`lock:${PRESSED}*`]),
      onLists(table, ['BatchWriteItem'], 'StringLike', [PRESSES]),
    ];
    for (const statement of statements) role.addToPolicy(statement);
    const slack = handlerFunction(this, 'Slack', {
      ...shared,
      role,
      network: networkOf(this, shared.network, [role]),
      code: Code.fromAsset(packageFile('dist/slack')),
      handler: 'press',
      timeout: Duration.seconds(10),
      // A whole processor, since a cold start counts towards Slack's three seconds.
      memorySize: 1769,
      environment: {
        DRIFTLINE_SLACK_SECRET: secret.secretArn,
        DRIFTLINE_SLACK_SETTINGS: JSON.stringify({ slack: config.slack, environment: config.environment }),
        DRIFTLINE_QUEUE_TABLE: table.tableName,
        DRIFTLINE_DECISIONS_URL: this.queue.queueUrl,
      },
    });
    return slack.addFunctionUrl({ authType: FunctionUrlAuthType.NONE }).url;
  }
}
