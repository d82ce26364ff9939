import { Stack } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { type IRole, PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct, type IConstruct } from 'constructs';
import { EVENT_SOURCE } from '../src/adapters/notify/payload.ts';
import type { Variable } from '../src/hosts/aws/deployment.ts';
import { type Kind, kindOf, NEEDS, type Need } from './needs.ts';
import { QUEUE_ACTIONS } from './queue-table.ts';
import { identityRole } from './snowflake-roles.ts';

export interface Resources {
  landing: IBucket;
  prefix: string;
  work: IBucket;
  queue: ITable;
  logs: ILogGroup;
  secrets: { snowflake: ISecret; alerts: ISecret; llm?: ISecret; salt?: ISecret; pgp: ISecret; slack?: ISecret };
}

export interface Access {
  role: IRole;
  /** Where the things are that the role may use. */
  environment: Partial<Record<Variable, string>>;
}

const WRITE = ['s3:PutObject', 's3:AbortMultipartUpload'];

export const EVENT_BUS = 'default';

/** Allows putting Driftline's events on the bus, and none in another's name. */
export function publishing(scope: IConstruct): PolicyStatement {
  return new PolicyStatement({
    actions: ['events:PutEvents'],
    resources: [Stack.of(scope).formatArn({ service: 'events', resource: 'event-bus', resourceName: EVENT_BUS })],
    conditions: { 'ForAllValues:StringEquals': { 'events:source': EVENT_SOURCE } },
  });
}

/** The functions' roles. */
export class Roles extends Construct {
  readonly identity: IRole;
  readonly of: Record<Kind, Access>;

  constructor(scope: Construct, id: string, resources: Resources) {
    super(scope, id);
    const all = Object.entries(NEEDS).map(([kind, needs]): [string, Access] => {
      const role = new Role(this, kind, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
      resources.logs.grantWrite(role);
      return [kind, { role, environment: Object.assign({}, ...needs.map((need) => grant(role, need, resources))) }];
    });
    this.of = Object.fromEntries(all) as Record<Kind, Access>;
    const signingIn = Object.values(this.of).filter(({ environment }) => environment.DRIFTLINE_SNOWFLAKE_SECRET);
    this.identity = identityRole(
      this,
      signingIn.map(({ role }) => role),
    );
    for (const { environment } of signingIn) environment.SNOWFLAKE_ASSUME_ROLE_ARN = this.identity.roleArn;
  }

  /** Lets the functions that start the load machine's workers do so, and see whether one still runs. */
  allowStarting(machineArn: string): void {
    const executions = `${machineArn.replace(':stateMachine:', ':execution:')}:*`;
    const { Start, Take, CleanUp, Abort, Sweep, Decide } = this.of;
    for (const { role } of [Start, Take, CleanUp, Abort, Sweep, Decide]) {
      role.addToPrincipalPolicy(new PolicyStatement({ actions: ['states:StartExecution'], resources: [machineArn] }));
      role.addToPrincipalPolicy(
        new PolicyStatement({ actions: ['states:DescribeExecution'], resources: [executions] }),
      );
    }
  }

  forStep(step: string): Access {
    return this.of[kindOf(step)];
  }
}

function grant(role: IRole, need: Need, { landing, prefix, work, queue, secrets }: Resources): Access['environment'] {
  const allow = (actions: string[], ...resources: string[]): void =>
    void role.addToPrincipalPolicy(new PolicyStatement({ actions, resources }));
  const area = (name: string): string => work.arnForObjects(`${name}/*`);
  const read = (bucket: IBucket, actions: string[], ...objects: string[]): void => {
    allow(actions, ...objects);
    // Without this, S3 says "forbidden" of a key that is merely not there.
    allow(['s3:ListBucket'], bucket.bucketArn);
  };
  const readSent = (): void =>
    read(landing, ['s3:GetObject', 's3:GetObjectVersion'], landing.arnForObjects(`${prefix}*`));
  const reveal = (variable: Variable, secret?: ISecret): Access['environment'] => {
    if (!secret) return {};
    allow(['secretsmanager:GetSecretValue'], secret.secretArn);
    return { [variable]: secret.secretArn };
  };

  switch (need) {
    case 'queue':
      allow(QUEUE_ACTIONS, queue.tableArn);
      return { DRIFTLINE_QUEUE_TABLE: queue.tableName };
    case 'find':
      readSent();
      allow(['s3:ListBucketVersions'], landing.bucketArn);
      return { DRIFTLINE_PREFIX: prefix, DRIFTLINE_LANDING_BUCKET: landing.bucketName };
    case 'pin':
      readSent();
      landing.encryptionKey?.grantDecrypt(role);
      allow(WRITE, area('pinned'));
      return {};
    case 'files':
      read(work, ['s3:GetObject'], area('pinned'), area('scratch'));
      allow(WRITE, area('scratch'));
      return { DRIFTLINE_WORK_BUCKET: work.bucketName };
    case 'remove':
      allow(['s3:DeleteObject'], area('pinned'), area('scratch'));
      return {};
    case 'baseline':
      read(work, ['s3:GetObject', ...WRITE], area('baseline'));
      return { DRIFTLINE_WORK_BUCKET: work.bucketName };
    case 'warehouse':
      return reveal('DRIFTLINE_SNOWFLAKE_SECRET', secrets.snowflake);
    case 'alerts':
      role.addToPrincipalPolicy(publishing(role));
      return {
        ...reveal('DRIFTLINE_ALERTS_SECRET', secrets.alerts),
        ...reveal('DRIFTLINE_SLACK_SECRET', secrets.slack),
        DRIFTLINE_EVENT_BUS: EVENT_BUS,
      };
    case 'llm':
      return reveal('DRIFTLINE_LLM_SECRET', secrets.llm);
    case 'salt':
      return reveal('DRIFTLINE_SALT_SECRET', secrets.salt);
    case 'pgp':
      return reveal('DRIFTLINE_PGP_SECRET', secrets.pgp);
  }
}
