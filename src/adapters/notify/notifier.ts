import { messageOf, Transient } from '../../model/errors.ts';
import type { Alert, Notifier } from '../../model/ports/notifier.ts';
import type { Queue } from '../../model/ports/queue.ts';
import type { Config } from '../../model/settings.ts';
import type { EventBus } from './event-bus.ts';
import { post } from './post.ts';
import { type AllHooks, addressedIn, routedAlerts } from './routes.ts';
import { slackMessage } from './slack.ts';
import { decidedMessage } from './slack-buttons.ts';
import { keeperIn, resend } from './unsent.ts';
import { type Hooks, PATIENCE } from './webhooks.ts';

interface Outlets {
  /** Asked for each alert, so that a replaced address works at once. */
  urls(): Promise<AllHooks>;
  /** Keeps what a busy webhook refuses, for the sweep. */
  queue?: Queue;
  bus?: EventBus;
  /** The commands in its alerts need `--target snowflake`. */
  deployed?: true;
}

function withoutSlack({ webhookUrl, named = {} }: AllHooks): AllHooks {
  const own = Object.entries(named).map(([name, hooks]): [string, Hooks] => [name, { webhookUrl: hooks.webhookUrl }]);
  return { webhookUrl, named: Object.fromEntries(own) };
}

/** Slack, the JSON webhook and EventBridge as one. */
export function notifierOf(config: Config, { urls, queue, bus, deployed }: Outlets): Required<Notifier> {
  const toHooks = (hooks: AllHooks, alert: Alert): Promise<string[]> =>
    routedAlerts(config, hooks, queue && keeperIn(queue)).send(alert);
  return {
    async send(given) {
      const alert = { deployed, ...given };
      const missed = await Promise.all([
        urls().then(
          (hooks) => toHooks(hooks, alert),
          (error) => [`No alert was sent: ${messageOf(error)}`],
        ),
        bus
          ?.put(addressedIn(config, alert))
          .catch((error) => [`EventBridge did not get the alert: ${messageOf(error)}`]),
      ]);
      return missed.flatMap((warnings) => warnings ?? []);
    },
    async publish(event) {
      await bus?.put(addressedIn(config, event));
      if (!config.events?.some((wanted) => wanted === event.event)) return [];
      return urls().then(
        (hooks) => toHooks(withoutSlack(hooks), event),
        (error) => (error instanceof Transient ? Promise.reject(error) : [`No event was posted: ${messageOf(error)}`]),
      );
    },
    async answer(press, outcome) {
      const message =
        typeof outcome === 'string'
          ? decidedMessage(press, outcome)
          : { ...slackMessage(addressedIn(config, outcome)), replace_original: true };
      return (await post(press.responseUrl, message, PATIENCE)) === undefined;
    },
    resend: async () => [...((await bus?.resend()) ?? []), ...(queue ? await resend(queue, urls) : [])],
  };
}
