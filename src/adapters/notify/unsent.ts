// Alerts that a busy or broken-down webhook could not take wait in the queue, and the sweep sends them again.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Alert } from '../../model/ports/notifier.ts';
import type { Queue } from '../../model/ports/queue.ts';
import type { AllHooks } from './routes.ts';
import { type Hook, type Keep, webhooks } from './webhooks.ts';

const UNSENT = 'unsent';
const GIVEN_UP_AFTER = 24 * 3_600_000;
/** Slack takes one message a second. */
const PAUSE = 1100;
/** The next sweep starts five minutes after this one, and must not send the same alerts. */
const LONGEST_SENDING = 3 * 60_000;
const ONE_TRY = { timeout: 5000, waits: [], total: 0 };

interface Unsent {
  alert: Alert;
  hook: Hook;
  /** The feed's own webhook, if it was meant for one. Addresses are secret, and are looked up again. */
  named?: string;
  at: number;
}

export function keeperIn(queue: Queue): (named?: string) => Keep {
  return (named) => (alert, hook) => {
    // `forget` does not look here, so no row of a file is kept.
    const load = alert.load && { ...alert.load, rejected: undefined, leftOut: [] };
    const at = Date.now();
    const item = { key: `${at} ${randomUUID()}`, value: { alert: { ...alert, load }, hook, named, at } };
    return queue.add<Unsent>(UNSENT, [item]).then(
      () => true,
      () => false,
    );
  };
}

/** Oldest first. A webhook that is still busy is left alone until the next sweep. */
export async function resend(queue: Queue, urls: () => Promise<AllHooks>, pause = PAUSE): Promise<string[]> {
  const items = await queue.first<Unsent>(UNSENT);
  if (items.length === 0) return [];
  const all = await urls();
  const until = Date.now() + LONGEST_SENDING;
  const busy = new Set<string | undefined>();
  const warnings: string[] = [];
  for (const { key, value } of items) {
    const { alert, hook, named, at } = value;
    const url = ((named && all.named?.[named]) || all)[hook];
    if (busy.has(url) || Date.now() > until) continue;
    const keep = async (): Promise<boolean> => Date.now() - at < GIVEN_UP_AFTER && busy.add(url).has(url);
    warnings.push(...(await webhooks({ [hook]: url }, ONE_TRY, keep).send(alert)));
    if (busy.has(url)) continue;
    await queue.remove(UNSENT, [key]);
    await sleep(pause);
  }
  return warnings;
}
