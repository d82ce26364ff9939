import { paginateListSubscriptionsByTopic, SNSClient } from '@aws-sdk/client-sns';
import { CLIENT_SETTINGS } from '../../../adapters/aws-faults.ts';
import { webhookPayload } from '../../../adapters/notify/payload.ts';
import { post } from '../../../adapters/notify/post.ts';
import { type AllHooks, hasHook, hookNames, hookVariables } from '../../../adapters/notify/routes.ts';
import { slackMessage } from '../../../adapters/notify/slack.ts';
import type { Alert } from '../../../model/ports/notifier.ts';
import type { Config } from '../../../model/settings.ts';
import type { Deployment } from '../deployment.ts';
import { executionLink } from '../execution-links.ts';
import { Finding, mendWith } from './check.ts';

export const STORE_SECRETS = 'and run: driftline setup --secrets';

const PATIENCE = { timeout: 10_000, waits: [1000], total: 15_000 };

/** Sends each webhook an alert, built as a real one is, since Slack may take plain text and refuse blocks. */
export async function checkAlerts(config: Config, all: AllHooks, { loadMachine }: Deployment): Promise<string> {
  const { environment } = config;
  const alert: Alert = { event: 'test', table: 'none', environment, link: executionLink(loadMachine, 'doctor') };
  const names = [undefined, ...hookNames(config)];
  const hooksOf = (name?: string): AllHooks | undefined => (name ? all.named?.[name] : all);
  const took: string[] = [];
  for (const name of names) {
    const kinds = [
      ['slackUrl', 'Slack', slackMessage(alert)],
      ['webhookUrl', 'The webhook', webhookPayload(alert)],
    ] as const;
    for (const [key, kind, message] of kinds) {
      const [url, label] = [hooksOf(name)?.[key], name ? `${kind} (${name})` : kind];
      if (!url) continue;
      const refusal = await post(url.trim(), message, PATIENCE);
      const mend = `Set a working ${hookVariables(name)[key]} ${STORE_SECRETS}`;
      if (refusal) throw new Finding(`${label} refused a message: ${refusal.cause}.`, mend);
      took.push(`${label} took a message.`);
    }
  }
  for (const name of names.filter((each) => !hasHook(hooksOf(each)))) {
    const detail = name ? `The webhook ${name} has no address.` : 'Nobody will hear of a held file.';
    throw new Finding(detail, `Set ${hookVariables(name).slackUrl} ${STORE_SECRETS}`, 'warning');
  }
  return took.join(' ');
}

export async function checkSubscribers({ alarmTopic }: Deployment): Promise<string> {
  if (!alarmTopic) throw new Finding('The stack does not name its alarm topic.', 'Run: cdk deploy', 'warning');
  const arns: string[] = [];
  try {
    const client = new SNSClient(CLIENT_SETTINGS);
    for await (const { Subscriptions = [] } of paginateListSubscriptionsByTopic({ client }, { TopicArn: alarmTopic })) {
      arns.push(...Subscriptions.map(({ SubscriptionArn = '' }) => SubscriptionArn));
    }
  } catch (error) {
    mendWith(`This check needs sns:ListSubscriptionsByTopic on ${alarmTopic}.`, 'warning')(error);
  }
  // One that is not confirmed has a word in place of its ARN.
  const confirmed = arns.filter((arn) => arn.startsWith('arn:')).length;
  if (confirmed > 0) return `The alarm topic has ${confirmed === 1 ? 'a subscriber' : `${confirmed} subscribers`}.`;
  const mend = arns.includes('PendingConfirmation')
    ? 'Open the link in the e-mail from AWS Notifications, to confirm the subscription.'
    : 'Set alarmEmail in cdk.json, or subscribe to alarmTopic, and run: cdk deploy';
  throw new Finding('Nobody will hear of an alarm.', mend, 'warning');
}
