// Whoever stands around a deployment: people who have one of its policies, and a rule that listens to its events.
import { CloudFormationClient, CreateStackCommand, waitUntilStackCreateComplete } from '@aws-sdk/client-cloudformation';
import { DeleteMessageCommand, GetQueueUrlCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { AssumeRoleCommand, STSClient } from '@aws-sdk/client-sts';
import type { Deployed } from './deployment.ts';

const ROLES = ['viewer', 'approver', 'operator'];
const sqs = new SQSClient({ useQueueUrlAsEndpoint: false });

const allowing = (Principal: object, Action: string, more = {}) => ({
  Version: '2012-10-17',
  Statement: [{ Effect: 'Allow', Principal, Action, ...more }],
});

export async function peopleAround({ stackName, outputs }: Deployed) {
  const StackName = `${stackName}People`;
  const roles = ROLES.map((role) => {
    const AssumeRolePolicyDocument = allowing({ AWS: 'arn:aws:iam::000000000000:root' }, 'sts:AssumeRole');
    const named = { RoleName: StackName + role, ManagedPolicyArns: [outputs[`${role}Policy`]] };
    return [role, { Type: 'AWS::IAM::Role', Properties: { ...named, AssumeRolePolicyDocument } }];
  });
  const Arn = { 'Fn::GetAtt': ['Heard', 'Arn'] };
  const PolicyDocument = allowing({ Service: 'events.amazonaws.com' }, 'sqs:SendMessage', { Resource: Arn });
  const EventPattern = { source: ['driftline'], 'detail-type': ['loaded'], resources: [outputs.loadMachine] };
  const Resources = {
    ...Object.fromEntries(roles),
    Heard: { Type: 'AWS::SQS::Queue', Properties: { QueueName: StackName } },
    Policy: { Type: 'AWS::SQS::QueuePolicy', Properties: { Queues: [{ Ref: 'Heard' }], PolicyDocument } },
    Rule: { Type: 'AWS::Events::Rule', Properties: { EventPattern, Targets: [{ Id: 'heard', Arn }] } },
  };
  const client = new CloudFormationClient();
  const TemplateBody = JSON.stringify({ Resources });
  await client.send(new CreateStackCommand({ StackName, TemplateBody, Capabilities: ['CAPABILITY_NAMED_IAM'] }));
  await waitUntilStackCreateComplete({ client, minDelay: 1, maxDelay: 1, maxWaitTime: 60 }, { StackName });
  const { QueueUrl } = await sqs.send(new GetQueueUrlCommand({ QueueName: StackName }));

  const people = {};
  for (const role of ROLES) {
    const RoleArn = `arn:aws:iam::000000000000:role/${StackName}${role}`;
    const { Credentials } = await new STSClient().send(new AssumeRoleCommand({ RoleArn, RoleSessionName: 'ana' }));
    const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken: sessionToken } = Credentials;
    people[role] = {
      credentials: { accessKeyId, secretAccessKey, sessionToken },
      env: { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: sessionToken },
    };
  }
  const events = [];
  return {
    ...people,
    /** The details of the `loaded` events that the rule has received. */
    async loaded() {
      const { Messages = [] } = await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }));
      for (const { Body, ReceiptHandle } of Messages) {
        events.push(JSON.parse(Body).detail);
        await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
      }
      return events;
    },
  };
}
