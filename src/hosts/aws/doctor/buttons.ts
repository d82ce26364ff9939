import { type SlackSecret, signatureOf } from '../../../adapters/notify/slack-request.ts';
import type { Deployment } from '../deployment.ts';
import { STORE_SECRETS } from './alerts.ts';
import { Finding, mendWith } from './check.ts';

const SLACK_WAITS = 3000;

/** Sends the endpoint a request that decides nothing, signed with the stored secret and then with another. */
export async function checkButtons(
  { slackUrl, logGroup }: Deployment,
  { signingSecret }: SlackSecret,
): Promise<string> {
  if (!slackUrl) throw new Finding('The stack has no endpoint for Slack.', 'Run: cdk deploy');
  if (!signingSecret)
    throw new Finding('Alerts have no buttons.', `Set DRIFTLINE_SLACK_SIGNING_SECRET ${STORE_SECRETS}`, 'warning');
  const mend = `See step = "Slack" in the logs: ${logGroup}. A new secret takes a minute to apply.`;
  const statusUnder = async (secret: string): Promise<number> => {
    const [body, timestamp] = ['ssl_check=1', String(Math.floor(Date.now() / 1000))];
    const headers = {
      'x-slack-request-timestamp': timestamp,
      'x-slack-signature': signatureOf(secret, timestamp, body),
    };
    const request = { method: 'POST', headers, body, redirect: 'manual', signal: AbortSignal.timeout(20_000) } as const;
    const response = await fetch(slackUrl, request).catch(mendWith(`Check that this machine can reach ${slackUrl}`));
    await response.body?.cancel();
    return response.status;
  };
  const began = Date.now();
  const status = await statusUnder(signingSecret);
  const took = Date.now() - began;
  if (status === 403)
    throw new Finding(
      'AWS refuses to run the function.',
      "Check that the organization's policies allow a public Function URL.",
    );
  if (status !== 200) throw new Finding(`The endpoint answers a signed request with ${status}.`, mend);
  if ((await statusUnder(`not ${signingSecret}`)) !== 401)
    throw new Finding('The endpoint does not refuse a wrong signature.', 'Run: cdk deploy');
  if (took > SLACK_WAITS)
    throw new Finding(`The endpoint took ${(took / 1000).toFixed(1)} seconds, and Slack waits three.`, mend, 'warning');
  return `${slackUrl} takes a signed request, and refuses a forged one.`;
}
