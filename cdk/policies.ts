import { Stack } from 'aws-cdk-lib';
import { type IManagedPolicy, ManagedPolicy, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { PROBE_FOLDER } from '../src/hosts/aws/arrivals.ts';
import { DECISION } from '../src/load/inbox.ts';
import { PRESSES } from '../src/model/press.ts';
import { publishing, type Resources } from './access.ts';
import { throughServices } from './encryption.ts';
import { onLists, QUEUE_ACTIONS } from './queue-table.ts';

interface PoliciesProps extends Resources {
  machineArn: string;
  decisions: IQueue;
  topic: ITopic;
  /** The pipeline's own key, or that of the bucket, which then protects the work bucket too. */
  key?: IKey;
}

/** Alerts that wait quote senders' values, a press can rewrite its message, and a reply names a file in the bucket. */
const PRIVATE_LISTS = ['alerts:*', 'unsent', PRESSES, 'replies:*'];

const allow = (actions: string[], ...resources: string[]): PolicyStatement =>
  new PolicyStatement({ actions, resources });

/** What people may do. Each policy holds all of the one before it, so a person needs only one. */
export class Policies extends Construct {
  readonly viewer: IManagedPolicy;
  readonly approver: IManagedPolicy;
  readonly operator: IManagedPolicy;

  constructor(scope: Construct, id: string, props: PoliciesProps) {
    super(scope, id);
    const { landing, prefix, work, queue, secrets, machineArn, decisions, topic, key } = props;
    const stack = Stack.of(this);
    const executions = `${machineArn.replace(':stateMachine:', ':execution:')}:*`;
    const unlocking = (one: IKey | undefined, actions?: string[]): PolicyStatement[] =>
      one ? [throughServices(this, one, actions)] : [];

    const viewing = [
      allow(
        ['cloudformation:DescribeStacks'],
        stack.formatArn({ service: 'cloudformation', resource: 'stack', resourceName: `${stack.stackName}/*` }),
      ),
      allow(['states:DescribeExecution', 'states:GetExecutionHistory'], executions),
      onLists(queue, ['GetItem', 'Query'], 'StringNotLike', PRIVATE_LISTS),
      ...unlocking(key, ['kms:Decrypt']),
    ];
    const approving = [
      allow(['sqs:SendMessage'], decisions.queueArn),
      onLists(queue, ['Query', 'BatchWriteItem'], 'StringLike', [`replies:${DECISION}*`]),
      allow(['s3:GetObject'], work.arnForObjects(`scratch/reply-${DECISION}*`)),
      ...unlocking(key),
    ];
    const write = ['s3:PutObject', 's3:AbortMultipartUpload', 's3:DeleteObject'];
    const operating = [
      allow(QUEUE_ACTIONS, queue.tableArn),
      allow(['states:StartExecution'], machineArn),
      allow(
        ['s3:GetObject', ...write],
        ...['pinned', 'scratch', 'baseline'].map((area) => work.arnForObjects(`${area}/*`)),
      ),
      allow(['s3:ListBucket'], work.bucketArn),
      allow(['s3:ListBucket', 's3:ListBucketVersions', 's3:GetBucketNotification'], landing.bucketArn),
      allow(['s3:GetObject', 's3:GetObjectVersion'], landing.arnForObjects(`${prefix}*`)),
      allow([...write, 's3:DeleteObjectVersion'], landing.arnForObjects(`${prefix}${PROBE_FOLDER}*`)),
      allow(
        ['secretsmanager:GetSecretValue', 'secretsmanager:PutSecretValue'],
        ...Object.values(secrets).flatMap((secret) => secret?.secretArn ?? []),
      ),
      allow(['sns:ListSubscriptionsByTopic'], topic.topicArn),
      publishing(this),
      ...unlocking(landing.encryptionKey),
    ];
    const policy = (name: string, description: string, statements: PolicyStatement[]): IManagedPolicy =>
      new ManagedPolicy(this, name, { description, statements });
    // A new description would replace the policy, and so take it from whoever has it.
    this.viewer = policy('Viewer', "Reads Driftline's runs, changes and queue.", viewing);
    this.approver = policy('Approver', "Reads Driftline's runs, and decides its changes.", [...viewing, ...approving]);
    this.operator = policy('Operator', 'Runs every driftline command.', [...viewing, ...approving, ...operating]);
  }
}
