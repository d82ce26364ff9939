import { ArnFormat, CfnResource, Stack } from 'aws-cdk-lib';
import { type IGrantable, PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { IConstruct } from 'constructs';

const USE = ['kms:Decrypt', 'kms:GenerateDataKey'];

/** For each type of resource that holds data, the properties that put it under a key. None of them replaces it. */
const UNDER: Record<string, (arn: string) => Record<string, unknown>> = {
  'AWS::S3::Bucket': (arn) => ({
    'BucketEncryption.ServerSideEncryptionConfiguration': [
      { BucketKeyEnabled: true, ServerSideEncryptionByDefault: { SSEAlgorithm: 'aws:kms', KMSMasterKeyID: arn } },
    ],
  }),
  'AWS::SQS::Queue': (arn) => ({ KmsMasterKeyId: arn, SqsManagedSseEnabled: undefined }),
  'AWS::DynamoDB::Table': (arn) => ({ SSESpecification: { SSEEnabled: true, SSEType: 'KMS', KMSMasterKeyId: arn } }),
  'AWS::SecretsManager::Secret': (arn) => ({ KmsKeyId: arn }),
  'AWS::Logs::LogGroup': (arn) => ({ KmsKeyId: arn }),
  'AWS::SNS::Topic': (arn) => ({ KmsMasterKeyId: arn }),
  'AWS::StepFunctions::StateMachine': (arn) => ({
    EncryptionConfiguration: { Type: 'CUSTOMER_MANAGED_KMS_KEY', KmsKeyId: arn },
  }),
};

/** Puts everything below `scope` that holds data under the key. */
export function putUnderKey(scope: IConstruct, key: IKey): void {
  for (const resource of scope.node.findAll().filter(CfnResource.isCfnResource)) {
    const properties = UNDER[resource.cfnResourceType]?.(key.keyArn) ?? {};
    for (const [name, value] of Object.entries(properties)) resource.addPropertyOverride(name, value);
  }
}

/** Lets a principal use the key only as part of a request to another service, such as S3, that it may make anyway. */
export function throughServices(scope: IConstruct, key: IKey, actions = USE): PolicyStatement {
  const conditions = { StringLike: { 'kms:ViaService': `*.${Stack.of(scope).region}.amazonaws.com` } };
  return new PolicyStatement({ actions, resources: [key.keyArn], conditions });
}

export function grantThroughServices(scope: IConstruct, key: IKey, grantee: IGrantable, actions = USE): void {
  grantee.grantPrincipal.addToPrincipalPolicy(throughServices(scope, key, actions));
}

/** Puts a whole pipeline under the key, and lets its functions, its machines and the services between them use it. */
export function encryptPipeline(pipeline: IConstruct, key: IKey): void {
  putUnderKey(pipeline, key);
  const all = pipeline.node.findAll();
  const roles = all.flatMap((each) => (each instanceof LambdaFunction && each.role ? each.role : []));
  for (const role of new Set(roles)) grantThroughServices(pipeline, key, role);
  for (const each of all) if (each instanceof StateMachine) key.grant(each.role, ...USE);

  const stack = Stack.of(pipeline);
  const allow = (service: string, actions: string[], conditions?: Record<string, unknown>): void => {
    const principals = [new ServicePrincipal(`${service}.amazonaws.com`)];
    key.addToResourcePolicy(new PolicyStatement({ principals, actions, resources: ['*'], conditions }));
  };
  const groups = {
    service: 'logs',
    resource: 'log-group',
    resourceName: '*',
    arnFormat: ArnFormat.COLON_RESOURCE_NAME,
  };
  allow(
    `logs.${stack.region}`,
    ['kms:Encrypt', 'kms:Decrypt', 'kms:ReEncrypt*', 'kms:GenerateDataKey*', 'kms:Describe*'],
    {
      ArnLike: { 'kms:EncryptionContext:aws:logs:arn': stack.formatArn(groups) },
    },
  );
  // EventBridge fills the queues, and CloudWatch publishes the alarms.
  const own = { StringEqualsIfExists: { 'aws:SourceAccount': stack.account } };
  for (const service of ['events', 'cloudwatch']) allow(service, ['kms:Decrypt', 'kms:GenerateDataKey*'], own);
}
