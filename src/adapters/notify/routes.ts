import { allSettings, feedNamed } from '../../feeds/feed-of.ts';
import type { Alert, Notifier } from '../../model/ports/notifier.ts';
import type { Config } from '../../model/settings.ts';
import { alertFeed } from './alert-text.ts';
import { type Hooks, type Keep, webhooks } from './webhooks.ts';

/** The project's webhooks, and those that feeds name. */
export interface AllHooks extends Hooks {
  named?: Record<string, Hooks>;
}

/** The variables that hold the addresses of the webhook `name`, or of the project's own. */
export function hookVariables(name?: string): Required<Hooks> {
  const start = name ? `DRIFTLINE_${name.toUpperCase().replaceAll('-', '_')}` : 'DRIFTLINE';
  return { slackUrl: `${start}_SLACK_WEBHOOK_URL`, webhookUrl: `${start}_WEBHOOK_URL` };
}

export function hookNames(config: Pick<Config, 'feeds' | 'unlisted'>): string[] {
  return [...new Set(allSettings(config).flatMap(({ webhook }) => webhook ?? []))];
}

export function hasHook(hooks?: Hooks): hooks is Hooks {
  return Boolean(hooks?.slackUrl || hooks?.webhookUrl);
}

/** The addresses that the variables give. Those that are not set are left out. */
export function hooksIn(env: Record<string, string | undefined>, config: Config): AllHooks {
  const read = (name?: string): Hooks =>
    Object.fromEntries(
      Object.entries(hookVariables(name)).flatMap(([key, variable]) => (env[variable] ? [[key, env[variable]]] : [])),
    );
  const named = hookNames(config)
    .map((name) => [name, read(name)] as const)
    .filter(([, hooks]) => hasHook(hooks));
  return { ...read(), ...(named.length > 0 && { named: Object.fromEntries(named) }) };
}

/** The alert with its environment and its feed's owner. */
export function addressedIn(config: Config, alert: Alert): Alert {
  const name = alertFeed(alert);
  return { ...alert, owner: name && feedNamed(config, name).owner, environment: config.environment };
}

/** Sends each alert to its feed's webhook, or else to the project's. */
export function routedAlerts(config: Config, all: AllHooks, keeper?: (named?: string) => Keep): Notifier {
  const project = webhooks(all, undefined, keeper?.());
  return {
    async send(alert: Alert): Promise<string[]> {
      const name = alertFeed(alert);
      const webhook = name === undefined ? undefined : feedNamed(config, name).webhook;
      const addressed = addressedIn(config, alert);
      const own = webhook === undefined ? undefined : all.named?.[webhook];
      if (!hasHook(own)) return project.send(addressed);
      const missed = await webhooks(own, undefined, keeper?.(webhook)).send(addressed);
      // Somebody should hear of it, even if the feed's own channel is gone.
      return missed.length > 0 ? [...missed, ...(await project.send(addressed))] : [];
    },
  };
}
