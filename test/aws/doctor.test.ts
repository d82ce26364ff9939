import { ListSubscriptionsByTopicCommand, SNSClient } from '@aws-sdk/client-sns';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, it, onTestFinished, vi } from 'vitest';
import { checkAlerts, checkSubscribers } from '../../src/hosts/aws/doctor/alerts.ts';
import { Settings } from '../../src/model/settings.ts';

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
