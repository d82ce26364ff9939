import { Fn, Stack } from 'aws-cdk-lib';
import {
  AccountRootPrincipal,
  ArnPrincipal,
  CompositePrincipal,
  type IRole,
  PolicyStatement,
  Role,
} from 'aws-cdk-lib/aws-iam';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';

/** The role behind Snowflake's storage integration. It reads the files to be copied, and nothing else. */
export function storageRole(
  scope: Construct,
  work: IBucket,
  snowflakeUser?: string,
): { role: IRole; externalId: string } {
  // The stack's UUID never changes, so the integration can be replaced without another deployment.
  const externalId = Fn.select(2, Fn.split('/', Stack.of(scope).stackId));
  const role = new Role(scope, 'StorageRole', {
    description: 'Lets Snowflake read the files that Driftline copies into it.',
    // Snowflake names its user only once the integration exists, and the integration must name this role.
    assumedBy: snowflakeUser ? new ArnPrincipal(snowflakeUser) : new AccountRootPrincipal(),
    externalIds: [externalId],
  });
  const areas = ['pinned/*', 'scratch/*'];
  const statements = [
    { actions: ['s3:GetObject', 's3:GetObjectVersion'], resources: areas.map((area) => work.arnForObjects(area)) },
    { actions: ['s3:ListBucket', 's3:GetBucketLocation'], resources: [work.bucketArn] },
  ];
  for (const statement of statements) role.addToPolicy(new PolicyStatement(statement));
  return { role, externalId };
}

/**
 * Under workload identity a Snowflake user is tied to one IAM role, but the functions have several. They all sign in
 * through this one, which can do nothing in AWS.
 */
export function identityRole(scope: Construct, trusted: IRole[]): IRole {
  const role = new Role(scope, 'IdentityRole', {
    description: "The identity with which Driftline's functions sign in to Snowflake.",
    assumedBy: new CompositePrincipal(...trusted.map(({ roleArn }) => new ArnPrincipal(roleArn))),
  });
  for (const each of trusted) role.grant(each, 'sts:AssumeRole');
  return role;
}
