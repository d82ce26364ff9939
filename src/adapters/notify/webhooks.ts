import type { Alert, Notifier } from '../../model/ports/notifier.ts';
import { webhookPayload } from './payload.ts';
import { type Patience, post } from './post.ts';
import { slackMessage } from './slack.ts';

export const PATIENCE: Patience = { timeout: 5000, waits: [250, 500, 1000], total: 12_000 };

const HOOKS = {
  slackUrl: { name: 'Slack', render: slackMessage },
  webhookUrl: { name: 'The webhook', render: webhookPayload },
};

export type Hook = keyof typeof HOOKS;
export type Hooks = Partial<Record<Hook, string>>;

/** Takes over an alert that this webhook may accept later, and says whether it has. */
export type Keep = (alert: Alert, hook: Hook) => Promise<boolean>;

/** Sends each alert to whichever of the two webhooks has a URL. */
export function webhooks(urls: Hooks, patience: Patience = PATIENCE, keep?: Keep): Notifier {
  return {
    async send(alert: Alert): Promise<string[]> {
      const warnings = (Object.keys(HOOKS) as Hook[]).map(async (hook) => {
        const { name, render } = HOOKS[hook];
        const url = urls[hook]?.trim();
        if (!url) return [];
        try {
          const refusal = await post(url, render(alert), patience);
          if (!refusal || (refusal.retry && (await keep?.(alert, hook)))) return [];
          return [`${name} did not get the alert: ${refusal.cause}.`];
        } catch {
          return [`${name} did not get the alert: the message could not be built.`];
        }
      });
      return (await Promise.all(warnings)).flat();
    },
  };
}
