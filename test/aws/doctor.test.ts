import { DescribeExecutionCommand, GetExecutionHistoryCommand, SFNClient } from '@aws-sdk/client-sfn';
import { ListSubscriptionsByTopicCommand, SNSClient } from '@aws-sdk/client-sns';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, it, onTestFinished, vi } from 'vitest';
import { checkAlerts, checkSubscribers } from '../../src/hosts/aws/doctor/alerts.ts';
import { followProbe } from '../../src/hosts/aws/doctor/pipeline.ts';
import { Executions } from '../../src/hosts/aws/executions.ts';
import { Settings } from '../../src/model/settings.ts';
import { NOWHERE } from '../support/aws.ts';

vi.stubEnv('AWS_REGION', 'eu-west-1');
const deployment = { alarmTopic: 'topic', loadMachine: 'arn:aws:states:eu-west-1:1:stateMachine:m' };

it.each([
  [[], /alarmEmail/],
  [['PendingConfirmation'], /confirm the subscription/],
  [['PendingConfirmation', 'arn:aws:sns:x'], /has a subscriber/],
])('with the subscriptions %j, doctor says %s', async (arns, words) => {
  const Subscriptions = arns.map((SubscriptionArn) => ({ SubscriptionArn }));
  mockClient(SNSClient).on(ListSubscriptionsByTopicCommand).resolves({ Subscriptions });
  expect(await checkSubscribers(deployment).catch(({ mend }) => mend)).toMatch(words);
});

it("sends Slack real blocks, and names a feed's webhook that has no address", async () => {
  const fetched = vi.spyOn(globalThis, 'fetch').mockImplementation(async () => new Response('ok'));
  onTestFinished(() => fetched.mockRestore());
  const config = Settings.parse({ feeds: { a: { webhook: 'finance' }, b: { webhook: 'ops' } } });
  const hooks = { slackUrl: 'http://127.0.0.1:1/a', named: { finance: { slackUrl: 'http://127.0.0.1:1/b' } } };
  await expect(checkAlerts(config, hooks, deployment)).rejects.toMatchObject({
    mend: expect.stringContaining('DRIFTLINE_OPS_SLACK_WEBHOOK_URL'),
  });
  const types = fetched.mock.calls.map(([, { body }]) =>
    JSON.parse(body)
      .blocks.map(({ type }) => type)
      .join(),
  );
  expect(types).toEqual(['header,section,context', 'header,section,context']);
});

function probe(execution, cause?) {
  const client = new SFNClient(NOWHERE);
  const events = [
    { type: 'TaskStateEntered', stateEnteredEventDetails: { name: 'InspectFile' } },
    ...(cause ? [{ type: 'LambdaFunctionFailed', lambdaFunctionFailedEventDetails: { cause } }] : []),
  ];
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  mockClient(client)
    .on(DescribeExecutionCommand)
    .callsFake(async () => {
      vi.setSystemTime(Date.now() + 100_000);
      return execution;
    })
    .on(GetExecutionHistoryCommand)
    .resolves({ events });
  return followProbe(new Executions(deployment.loadMachine, client), 'probe', 'LINK');
}

it('stops waiting for a probe that cannot reach Snowflake, and names the cause', async () => {
  await expect(probe({ status: 'RUNNING' }, 'Could not sign in.')).rejects.toMatchObject({
    message: 'InspectFile failed: Could not sign in. It had not ended after 180 seconds. LINK',
    mend: expect.stringContaining('network policy'),
  });
});

it('passes the round trip only if the probe was read', async () => {
  const ended = (output) => probe({ status: 'SUCCEEDED', output: JSON.stringify(output) });
  await expect(ended({ status: 'loaded' })).resolves.toContain('Snowflake read the file');
  await expect(ended({})).rejects.toThrow('The file was not read.');
  await expect(ended({ status: 'skipped', load: { summary: 'It was deleted.' } })).rejects.toThrow('It was deleted.');
});
