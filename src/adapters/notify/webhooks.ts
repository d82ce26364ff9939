import type { Alert, Notifier } from '../../model/ports/notifier.ts';
import { webhookPayload } from './payload.ts';
import { type Patience, post } from './post.ts';
import { slackMessage } from './slack.ts';

const PATIENCE: Patience = { timeout: 5000, waits: [250, 500, 1000], total: 12_000 };

/** Sends each alert to whichever of the two webhooks has a URL. */
export function webhooks(urls: { slackUrl?: string; webhookUrl?: string }, patience: Patience = PATIENCE): Notifier {
  const hooks = [
    { name: 'Slack', url: urls.slackUrl, render: slackMessage },
    { name: 'The webhook', url: urls.webhookUrl, render: webhookPayload },
  ];
  return {
    async send(alert: Alert): Promise<string[]> {
      const warnings = hooks.map(async ({ name, url, render }) => {
        if (!url?.trim()) return [];
        try {
          const cause = await post(url.trim(), render(alert), patience);
          return cause ? [`${name} did not get the alert: ${cause}.`] : [];
        } catch {
          return [`${name} did not get the alert: the message could not be built.`];
        }
      });
      return (await Promise.all(warnings)).flat();
    },
  };
}
