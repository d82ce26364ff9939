import { rmSync } from 'node:fs';
import { Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { ArnPrincipal } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { afterAll, describe, expect, it } from 'vitest';
import { grantSend } from '../../cdk/senders.ts';
import { Settings } from '../../src/model/settings.ts';
import { newFolder, stackOf } from '../support/stack.ts';

const folder = newFolder();
afterAll(() => rmSync(folder, { recursive: true }));

const PARTNER = 'arn:aws:iam::333333333333:role/exporter';
const { stack, pipeline } = stackOf(
  folder,
  { 'driftline.yml': 'feeds: { orders: { match: "acme/orders/**/*.csv" }, stock: {} }' },
  (stack) => ({
    prefix: 'in',
    encryptionKey: new Key(stack, 'OwnKey'),
    vpc: Vpc.fromVpcAttributes(stack, 'Vpc', {
      vpcId: 'vpc-0123abcd',
      availabilityZones: ['a'],
      privateSubnetIds: ['subnet-0123abcd'],
    }),
  }),
);
pipeline.grantSend('orders', new ArnPrincipal(PARTNER));
const resources = Object.entries(Template.fromStack(stack).toJSON().Resources).map(([id, each]) => ({ id, ...each }));
const all = (type: string) => resources.filter(({ Type }) => Type === `AWS::${type}`);
const policyOf = (role: string) =>
  JSON.stringify(all('IAM::Policy').find(({ Properties }) => Properties.Roles[0].Ref === role));

it('runs every function in the VPC, with a role that may do so', () => {
  for (const { Properties } of all('Lambda::Function')) {
    expect(Properties.VpcConfig.SubnetIds).toEqual(['subnet-0123abcd']);
    const role = resources.find(({ id }) => id === Properties.Role['Fn::GetAtt'][0]);
    expect(JSON.stringify(role)).toContain('AWSLambdaVPCAccessExecutionRole');
  }
  expect(all('EC2::SecurityGroup')).toMatchObject([{ Properties: { SecurityGroupEgress: [{ ToPort: 443 }] } }]);
});

describe('with a KMS key', () => {
  it('puts every resource under it, but for the kinds that hold no data', () => {
    const EMPTY = /::(IAM|Lambda|Events|CloudWatch|EC2|KMS)::|Policy$/;
    const bare = resources.filter(
      ({ Type, Properties }) => !EMPTY.test(Type) && !/OwnKey/.test(JSON.stringify(Properties)),
    );
    expect(bare.map(({ id }) => id)).toEqual([]);
    expect(JSON.stringify(all('SQS::Queue'))).not.toContain('SqsManagedSseEnabled');
  });

  it('lets the functions, the machines and the services between them use it', () => {
    const roles = [...all('Lambda::Function'), ...all('StepFunctions::StateMachine')].map(
      ({ Properties }) => (Properties.Role ?? Properties.RoleArn)['Fn::GetAtt'][0],
    );
    for (const role of roles) expect(policyOf(role)).toMatch(/kms:GenerateDataKey.*OwnKey/);
    const policy = JSON.stringify(all('KMS::Key'));
    for (const service of ['"logs.', 'events.amazonaws.com', 'cloudwatch.amazonaws.com'])
      expect(policy).toContain(service);
  });
});

it.each([
  ['NotifyFailed', /"Errors".*LoadNotify|LoadNotify.*"Errors"/],
  ['StartFailed', /"Errors".*PipelineStart|PipelineStart.*"Errors"/],
  ['EventsStuck', /"MetricName":"EventsStuck"/],
])('has the alarm %s', (name, metric) => {
  expect(JSON.stringify(all('CloudWatch::Alarm').find(({ id }) => id.includes(name)).Properties)).toMatch(metric);
});

describe('grantSend', () => {
  it("lets a partner put files in its feed's folder, and do nothing else", () => {
    const theirs = (statements) => statements.filter(({ Principal }) => Principal?.AWS === PARTNER);
    const [granted, ...more] = all('S3::BucketPolicy').flatMap(({ Properties }) =>
      theirs(Properties.PolicyDocument.Statement),
    );
    expect([granted.Action, more]).toEqual([['s3:PutObject', 's3:AbortMultipartUpload'], []]);
    expect(JSON.stringify(granted.Resource)).toMatch(/Landing.*"\/in\/acme\/orders\/\*"/);
    expect(JSON.stringify(theirs(all('KMS::Key')[0].Properties.KeyPolicy.Statement))).toContain('kms:ViaService');
  });

  it.each([
    [{ orders: { match: '**/orders_*.csv' } }, 'no folder of its own'],
    [{ orders: { match: 'acme/*.csv' }, stock: { match: 'Acme/stock/*.csv' } }, 'shares a folder with stock'],
    [{ all: { match: '**/*.tsv' }, orders: {} }, 'shares a folder with all'],
    [{ stock: { match: 'stock/*' } }, 'is not a feed'],
    [{ orders: {} }, "existing bucket's policy"],
  ])('refuses orders under %j', (feeds, words) => {
    const bucket = Bucket.fromBucketName(stack, words, 'theirs');
    const config = { ...Settings.parse({ feeds }), transforms: {} };
    expect(() => grantSend({ bucket, prefix: '', config }, 'orders', new ArnPrincipal(PARTNER))).toThrow(words);
  });
});
