import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Duration } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { AwsSolutionsChecks } from 'cdk-nag';
import { afterAll, describe, expect, it } from 'vitest';
import { DriftlinePipeline } from '../../cdk/index.ts';
import { steps } from '../../src/hosts/handlers/steps.ts';
import { newFolder, stackOf } from '../support/stack.ts';

const folder = newFolder();
afterAll(() => rmSync(folder, { recursive: true }));

const SNOWFLAKE_USER = 'arn:aws:iam::222222222222:user/abc';
const fresh = stackOf(folder, {
  'driftline.yml':
    'feeds:\n  orders:\n    transform: t.sql\n    columns: { email: { protect: hash } }\nllm: { provider: openai, baseUrl: "https://x.test", model: m }\nslack: { approvers: [U024BE7LH] }',
  't.sql': 'SELECT * FROM {{ stage }}',
  'tests/a.yml': 'unit_tests: [{name: a, model: orders, given: [], expect: {fixture: a}}]',
  'tests/fixtures/a.csv': 'id\n7\n',
  'dbt_project.yml': 'name: shop',
  'target/manifest.json': '{"nodes": {"m": {"resource_type": "model", "name": "m", "original_file_path": "m.sql"}}}',
  'm.sql': 'select 1',
});
const existing = stackOf(folder, { 'driftline.yml': 'feeds: { a: { freshness: { warnAfter: 1d } } }' }, (stack) => ({
  bucket: Bucket.fromBucketAttributes(stack, 'Theirs', {
    bucketName: 'theirs',
    encryptionKey: Key.fromKeyArn(
      stack,
      'Key',
      'arn:aws:kms:eu-west-1:111111111111:key/0a1b2c3d-0000-4000-8000-000000000000',
    ),
  }),
  prefix: 'in/my files',
  snowflakeIamUserArn: SNOWFLAKE_USER,
  scanSchedule: Schedule.rate(Duration.minutes(1)),
}));
const [template, withExisting] = [Template.fromStack(fresh.stack), Template.fromStack(existing.stack)];

const all = (type: string, from = template) =>
  Object.entries(from.findResources(`AWS::${type}`)).map(([id, resource]) => ({ id, ...resource.Properties }));
const named = (type: string, part: string, from = template) => all(type, from).find(({ id }) => id.includes(part));

/** The steps whose role allows the action on a resource whose JSON matches. */
function allowed(action: string, resource: RegExp, from = template) {
  const allows = ({ Action, Resource }) => [Action].flat().includes(action) && resource.test(JSON.stringify(Resource));
  const roles = all('IAM::Policy', from)
    .filter(({ PolicyDocument }) => PolicyDocument.Statement.some(allows))
    .map(({ Roles }) => Roles[0].Ref);
  return all('Lambda::Function', from)
    .filter(({ Role }) => roles.includes(Role['Fn::GetAtt'][0]))
    .map(({ Environment }) => Environment.Variables.DRIFTLINE_STEP)
    .sort();
}

const READERS = ['InspectFile', 'RunJob', 'Start', 'StartReplay', 'Sweep', 'TakeFiles'];

describe('the pipeline', () => {
  it.each(['Load', 'Scan'])('deploys the %s machine as it is written, with a handler behind every Task', (name) => {
    const { DefinitionString, DefinitionSubstitutions } = named('StepFunctions::StateMachine', name);
    const written = JSON.parse(readFileSync(`statemachines/${name.toLowerCase()}.asl.json`, 'utf8'));
    expect(JSON.parse(DefinitionString)).toEqual(written);
    const tasks = [...new Set(DefinitionString.match(/(?<=\$\{)\w+/g))];
    expect(Object.keys(DefinitionSubstitutions)).toEqual(tasks);
    expect(Object.keys(steps)).toEqual(expect.arrayContaining(tasks));
  });

  it('ships the checked settings and transforms beside the handlers', () => {
    const asset = `asset.${named('Lambda::Function', 'InspectFile').Code.S3Key.replace('.zip', '')}`;
    const config = JSON.parse(readFileSync(join(fresh.app.outdir, asset, 'config.json'), 'utf8'));
    expect(config).toMatchObject({
      feeds: { orders: { mode: 'append' } },
      transforms: { orders: 'SELECT * FROM {{ stage }}' },
      unitTests: [{ expect: { rows: [{ values: ['7'] }] } }],
      dbtProject: { files: { 'm.sql': 'select 1' } },
    });
    expect(named('Lambda::Function', 'InspectFile', withExisting).Code).not.toEqual(
      named('Lambda::Function', 'InspectFile').Code,
    );
  });

  it.each([
    [{ 'driftline.yml': 'feeds:\n  a:\n    mode: upsert' }, {}, 'driftline.yml, line 3'],
    [{ 'driftline.yml': 'feeds:\n  a:\n    transform: gone.sql' }, {}, 'gone.sql does not exist'],
    [{}, { prefix: 's3://a/b' }, 'prefix:'],
    [{}, { prefix: 'a*' }, 'prefix:'],
    [{}, { snowflakeIamUserArn: 'abc' }, 'snowflakeIamUserArn:'],
    [{}, { project: join(folder, 'nowhere') }, 'project:'],
  ])('refuses %j %j at synth time', (files, props, words) => {
    expect(() => stackOf(folder, files, () => props)).toThrow(words);
  });

  it('expires nothing in the work bucket but scratch files, and raises no events there', () => {
    const work = named('S3::Bucket', 'Work');
    expect(work.LifecycleConfiguration.Rules.filter((rule) => rule.ExpirationInDays)).toMatchObject([
      { Prefix: 'scratch/' },
    ]);
    expect(work.NotificationConfiguration).toBeUndefined();
    template.allResources('AWS::S3::Bucket', { DeletionPolicy: 'RetainExceptOnCreate' });
  });

  it('encrypts its buckets and queues, and keeps its logs for a set time', () => {
    template.allResourcesProperties('AWS::S3::Bucket', { BucketEncryption: Match.anyValue() });
    template.allResourcesProperties('AWS::SQS::Queue', { SqsManagedSseEnabled: true });
    template.allResourcesProperties('AWS::Logs::LogGroup', { RetentionInDays: 90 });
    template.allResourcesProperties('AWS::Lambda::Function', { LoggingConfig: { LogGroup: Match.anyValue() } });
  });

  it('gives each queue dead letters, and those an alarm that reaches the topic', () => {
    template.allResourcesProperties('AWS::Lambda::EventSourceMapping', {
      FunctionResponseTypes: ['ReportBatchItemFailures'],
    });
    for (const name of ['Arrivals', 'Endings']) {
      const dead = named('SQS::Queue', `${name}DeadLetters`).id;
      expect(named('SQS::Queue', `${name}Queue`).RedrivePolicy.deadLetterTargetArn['Fn::GetAtt'][0]).toBe(dead);
      expect(named('CloudWatch::Alarm', `${name}Dead`).Dimensions[0].Value['Fn::GetAtt'][0]).toBe(dead);
    }
    template.allResourcesProperties('AWS::CloudWatch::Alarm', {
      AlarmActions: [{ Ref: named('SNS::Topic', 'Topic').id }],
    });
    expect(JSON.stringify(named('SNS::TopicPolicy', 'Topic'))).toContain('cloudwatch.amazonaws.com');
  });

  it('gives each power only to the steps that need it', () => {
    expect(allowed('s3:GetObject', /Landing/)).toEqual(READERS);
    expect(allowed('s3:PutObject', /pinned/)).toEqual(['InspectFile', 'RunJob', 'StartReplay']);
    expect(allowed('s3:DeleteObject', /pinned/)).toEqual(['CleanUp', 'InspectFile', 'RunJob', 'StartReplay', 'Sweep']);
    expect(allowed('s3:PutObject', /Landing/).concat(allowed('s3:DeleteObject', /Landing/))).toEqual([]);
    expect(allowed('secretsmanager:GetSecretValue', /Alerts/)).toEqual([
      'CleanUp',
      'Notify',
      'NotifyChange',
      'RecordJobFailure',
      'RunJob',
      'Sweep',
    ]);
    expect(allowed('secretsmanager:GetSecretValue', /Llm/)).toEqual([
      'ApplyChange',
      'CompareSchemas',
      'FindChanges',
      'FinishReplay',
      'PlanPropagation',
      'Propagate',
      'RunJob',
    ]);
    expect(allowed('secretsmanager:GetSecretValue', /Salt/)).toContain('CleanFile');
    expect(allowed('secretsmanager:GetSecretValue', /Salt/)).not.toContain('Notify');
    expect(allowed('secretsmanager:GetSecretValue', /Snowflake/)).not.toContain('Start');
    expect(allowed('states:StartExecution', /./)).toEqual([
      'Abort',
      'CleanUp',
      'Decide',
      'Start',
      'Sweep',
      'TakeFiles',
    ]);
  });

  it('loads from a folder of an existing bucket, and reads no further', () => {
    expect(all('S3::Bucket', withExisting)).toHaveLength(1);
    withExisting.hasResourceProperties('Custom::S3BucketNotifications', { BucketName: 'theirs', Managed: false });
    expect(named('Events::Rule', 'Arrivals', withExisting).EventPattern.detail).toEqual({
      bucket: { name: ['theirs'] },
      object: { key: [{ prefix: 'in/my' }] },
    });
    expect(allowed('s3:GetObject', /theirs\/in\/my files\/\*/, withExisting)).toEqual(READERS);
    expect(allowed('s3:GetObject', /theirs\/\*/, withExisting)).toEqual([]);
  });

  it("keeps its copies of a bucket's files under that bucket's key, which Snowflake may use to read them", () => {
    expect(JSON.stringify(named('S3::Bucket', 'Work', withExisting).BucketEncryption)).toContain('key/0a1b');
    expect(allowed('kms:GenerateDataKey', /key\/0a1b/, withExisting)).toContain('InspectFile');
    expect(allowed('kms:Decrypt', /key\/0a1b/, withExisting)).not.toContain('Start');
    expect(JSON.stringify(named('IAM::Policy', 'StorageRole', withExisting))).toContain('kms:Decrypt');
  });

  it("lets only Snowflake's user, with the external id, assume the storage role", () => {
    expect(named('IAM::Role', 'StorageRole', withExisting).AssumeRolePolicyDocument.Statement).toMatchObject([
      { Principal: { AWS: SNOWFLAKE_USER }, Condition: { StringEquals: { 'sts:ExternalId': expect.anything() } } },
    ]);
  });

  it('sweeps the queues every five minutes, and has an alarm on their oldest file', () => {
    expect(named('Events::Rule', 'Sweep').ScheduleExpression).toBe('rate(5 minutes)');
    expect(JSON.stringify(all('CloudWatch::Alarm'))).toContain('OldestQueuedSeconds');
  });

  it('scans on the schedule that is given', () => {
    withExisting.hasResourceProperties('AWS::Events::Rule', { ScheduleExpression: 'rate(1 minute)' });
  });

  it('checks freshness hourly, and only if a feed asks for it', () => {
    expect(named('Events::Rule', 'Freshness')).toBeUndefined();
    const handler = named('Lambda::Function', 'Freshness', withExisting);
    expect(named('Events::Rule', 'Freshness', withExisting)).toMatchObject({
      ScheduleExpression: 'rate(1 hour)',
      Targets: [{ Arn: { 'Fn::GetAtt': [handler.id, 'Arn'] } }],
    });
    expect(allowed('secretsmanager:GetSecretValue', /Alerts/, withExisting)).toContain('Freshness');
    expect(named('CloudWatch::Alarm', 'FreshnessFailed', withExisting).Dimensions[0].Value.Ref).toBe(handler.id);
  });

  it('has an endpoint only for slack.approvers, whose function can only pass a press on', () => {
    expect(all('Lambda::Url', withExisting)).toEqual([]);
    const [{ TargetFunctionArn }, ...more] = all('Lambda::Url');
    expect([TargetFunctionArn['Fn::GetAtt'][0], more]).toEqual([named('Lambda::Function', 'DecisionsSlack').id, []]);
    const open = all('Lambda::Permission').filter(({ Principal }) => Principal === '*');
    expect(open).toMatchObject([{ Action: 'lambda:InvokeFunctionUrl' }, { InvokedViaFunctionUrl: true }]);
    const statements = named('IAM::Policy', 'SlackRole').PolicyDocument.Statement;
    const powers = statements.map(({ Action, Resource, Condition }) => [
      Action,
      Condition?.['ForAllValues:StringLike']['dynamodb:LeadingKeys'] ??
        /Pipeline([A-Z][a-z]+)/.exec(JSON.stringify(Resource))[1],
    ]);
    expect(powers).toEqual([
      [['logs:CreateLogStream', 'logs:PutLogEvents'], 'Logs'],
      ['secretsmanager:GetSecretValue', 'Slack'],
      ['sqs:SendMessage', 'Decisions'],
      [['dynamodb:GetItem', 'dynamodb:PutItem', 'dynamodb:DeleteItem'], ['lock:pressed:*']],
      ['dynamodb:BatchWriteItem', ['presses']],
    ]);
  });

  it('can stand twice in one stack', () => {
    const { stack, project } = stackOf(folder, {}, () => ({ scanSchedule: false }));
    new DriftlinePipeline(stack, 'Second', { project, scanSchedule: false });
    const names = all('StepFunctions::StateMachine', Template.fromStack(stack)).map((each) => each.StateMachineName);
    expect(names).toEqual([expect.stringContaining('Pipeline-Load'), expect.stringContaining('Second-Load')]);
  });
});

const EXCEPTIONS: [RegExp, string][] = [
  [/^S1 /, "Access logs need a bucket of their own. CloudTrail's data events are the account's to choose."],
  [/^SMG4 /, 'Snowflake keys and Slack webhooks are issued elsewhere, so Secrets Manager cannot rotate them.'],
  [/^IAM5\[Resource::<PipelineWork\w+\.Arn>\/(pinned|scratch|baseline)\/\*] /, 'Each is one area of the work bucket.'],
  [
    /^IAM5\[Resource::.*(Landing.*|my files)\/\*] .*Roles\/(Start|Take|Inspect|Job|Sweep)\//,
    'Senders choose their keys.',
  ],
  [/^IAM5\[Resource::.*:execution:[\w-]+-Load-\w+:\*] /, "The load machine's executions are named for their files."],
  [
    /^IAM5\[Resource::.*(Landing.*|my files)\/(\.driftline-doctor\/)?\*] .*Policies\/Operator\//,
    'An operator loads any sent file.',
  ],
  [/^IAM5\[Resource::.*\/scratch\/reply-decision-\*] .*Policies\//, 'Each reply to a decision has a name of its own.'],
  [/^IAM5\[Resource::.*:stack\/Driftline\/\*] .*Policies\//, 'A command finds the stack by its name.'],
  [/^L1 /, 'Node 24 is the newest runtime that Lambda is known to offer.'],
  [/^SF1 /, 'A standard execution keeps its whole history for 90 days, and each step writes its own log.'],
  [/^SF2 /, 'Snowflake takes no part in X-Ray. Query tags join its statements to executions.'],
  [/^IAM4\[.*BucketNotificationsHandler/, "The CDK's own function, which turns an existing bucket's events on."],
];

it('passes cdk-nag, but for exceptions that each have a reason and a use', () => {
  const findings = [fresh, existing].flatMap(({ app }) =>
    new AwsSolutionsChecks(app)
      .validateScope(app)
      .violations.flatMap(({ ruleName, violatingResources }) =>
        violatingResources.map(({ constructPath }) => `${ruleName.replace('AwsSolutions-', '')} ${constructPath}`),
      ),
  );
  expect(findings.filter((finding) => !EXCEPTIONS.some(([rule]) => rule.test(finding)))).toEqual([]);
  expect(EXCEPTIONS.filter(([rule]) => !findings.some((finding) => rule.test(finding)))).toEqual([]);
});
