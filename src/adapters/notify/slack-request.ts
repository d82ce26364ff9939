// What Slack sends when a button is pressed. Anyone can reach the endpoint, so nothing is read before it is verified.

import { createHash, createHmac, randomUUID, timingSafeEqual } from 'node:crypto';
import * as z from 'zod';
import type { Queue } from '../../model/ports/queue.ts';
import { Offer, PRESSED, PRESSES, type Press } from '../../model/press.ts';
import type { Config } from '../../model/settings.ts';
import { post } from './post.ts';
import { refusalMessage } from './slack-buttons.ts';

/** The request holds the whole message, whose longest is about half of this once Slack has encoded it. */
export const LARGEST_BODY = 256 * 1024;
const FRESH_SECONDS = 300;
const PRESSED_SECONDS = 24 * 3600;
/** Slack waits three seconds for the answer. */
const ONE_QUICK_TRY = { timeout: 1200, waits: [], total: 0 };
const SLACKS_OWN = ['https://hooks.slack.com', 'https://hooks.slack-gov.com'];

export interface SlackRequest {
  method: string;
  /** With names in lower case. */
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

export interface SlackAnswer {
  status: number;
  text: string;
}

export interface SlackSecret {
  signingSecret?: string;
  /** The origin of a server on the same machine that stands in for Slack. */
  standIn?: string;
}

export interface Endpoint extends Pick<Offer, 'target' | 'environment'> {
  slack: NonNullable<Config['slack']>;
  secret(): Promise<SlackSecret>;
  queue: Queue;
  /** Has the press, which is in `PRESSES` by then, made into a job. */
  hand(id: string): Promise<void>;
  onError(error: unknown): void;
}

const Pressed = z.object({
  type: z.literal('block_actions'),
  team: z.object({ id: z.string() }).nullish(),
  user: z.object({ id: z.string(), username: z.string().optional(), team_id: z.string().optional() }),
  response_url: z.url(),
  message: z.object({ blocks: z.array(z.looseObject({ block_id: z.string().optional() })).default([]) }).optional(),
  actions: z.tuple([z.object({ block_id: z.string().max(255), value: z.string() })]),
});
type Pressed = z.infer<typeof Pressed>;

export function secretIn(env: Record<string, string | undefined>): SlackSecret {
  const hook = env.DRIFTLINE_SLACK_WEBHOOK_URL ?? '';
  const standIn = /^http:\/\/(127\.0\.0\.1|localhost):\d+(?=\/|$)/.exec(hook)?.[0];
  return { signingSecret: env.DRIFTLINE_SLACK_SIGNING_SECRET?.trim() || undefined, standIn };
}

export function signatureOf(secret: string, timestamp: string, body: Buffer | string): string {
  return `v0=${createHmac('sha256', secret).update(`v0:${timestamp}:`).update(body).digest('hex')}`;
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function parsed<Value>(shape: z.ZodType<Value>, json: string | null): Value | undefined {
  try {
    return shape.parse(JSON.parse(json ?? ''));
  } catch {
    return undefined;
  }
}

/** Why this person may not decide. A channel can be shared with other companies, whose members see the buttons too. */
function strangeness({ slack }: Endpoint, { team, user }: Pressed): string | undefined {
  const isOurs = team && (slack.workspace ? team.id === slack.workspace : team.id === user.team_id);
  if (!isOurs) return 'Only members of the workspace that runs Driftline can decide this.';
  return slack.approvers.includes(user.id)
    ? undefined
    : `Only approvers can decide this. To become one, have ${user.id} added to slack.approvers in driftline.yml.`;
}

/** Queues the press, or says why not. */
async function take(endpoint: Endpoint, pressed: Pressed, id: string): Promise<SlackAnswer | undefined> {
  const { queue } = endpoint;
  const { user, actions, message, response_url: responseUrl } = pressed;
  const stranger = strangeness(endpoint, pressed);
  if (stranger) return { status: 403, text: stranger };
  const offer = parsed(Offer, actions[0].value);
  if (!offer) return { status: 400, text: 'This button is not one that Driftline knows.' };
  if (offer.target !== endpoint.target || offer.environment !== endpoint.environment)
    return { status: 409, text: 'This message is from another pipeline. Give each a Slack app of its own.' };

  const by = `${user.username ?? 'someone'} (${user.id} in Slack)`;
  const lock = PRESSED + actions[0].block_id;
  // A lock is granted again to its own holder, so a replayed request must not be the same one.
  const holder = JSON.stringify({ id, by, once: randomUUID() });
  if (!(await queue.claim(lock, holder, PRESSED_SECONDS))) {
    const first = parsed(z.object({ id: z.string(), by: z.string() }), (await queue.holder(lock)) ?? null);
    const who = `${first?.by ?? 'Someone'} has pressed one of these buttons already.`;
    return { status: 409, text: first?.id === id ? 'This request has been received before.' : who };
  }
  try {
    const press: Press = { id, offer, by, at: new Date().toISOString(), responseUrl, blocks: message?.blocks ?? [] };
    await queue.add(PRESSES, [{ key: id, value: press }]);
    await endpoint.hand(id);
    return undefined;
  } catch (error) {
    await Promise.all([queue.remove(PRESSES, [id]), queue.release(lock, holder)]).catch(endpoint.onError);
    throw error;
  }
}

/** Verifies a request, and queues its press. */
export async function answerSlack(endpoint: Endpoint, { method, headers, body }: SlackRequest): Promise<SlackAnswer> {
  if (method !== 'POST') return { status: 405, text: 'This is the Request URL of a Slack app, and takes only POST.' };
  if (body.length > LARGEST_BODY) return { status: 413, text: 'The request is larger than any that Slack sends.' };
  const [timestamp, signature] = [String(headers['x-slack-request-timestamp']), String(headers['x-slack-signature'])];
  if (!/^\d+$/.test(timestamp) || Math.abs(Date.now() / 1000 - Number(timestamp)) > FRESH_SECONDS)
    return { status: 401, text: 'The request has no timestamp from the last five minutes.' };
  const { signingSecret, standIn } = await endpoint.secret();
  if (!signingSecret) return { status: 503, text: 'No signing secret is stored yet.' };
  if (!timingSafeEqual(digest(signature), digest(signatureOf(signingSecret, timestamp, body))))
    return { status: 401, text: 'The signature is wrong.' };

  const form = new URLSearchParams(body.toString());
  // Slack sends this to check the certificate, and doctor to check the secret.
  if (form.get('ssl_check') === '1') return { status: 200, text: 'The signature is right.' };
  const pressed = parsed(Pressed, form.get('payload'));
  if (!pressed) return { status: 400, text: 'The request is not the press of a button.' };
  if (![...SLACKS_OWN, standIn].includes(new URL(pressed.response_url).origin))
    return { status: 400, text: "The request's response_url is not Slack's." };

  const refusal = await take(endpoint, pressed, digest(signature).toString('hex').slice(0, 20)).catch((error) => {
    endpoint.onError(error);
    return { status: 503, text: 'Driftline could not queue this. Press again.' };
  });
  if (!refusal) return { status: 200, text: '' };
  // Slack shows no answer's body, and only a warning sign for its status.
  const text = `${refusal.text} Nothing was changed.`;
  await post(pressed.response_url, refusalMessage(text), ONE_QUICK_TRY);
  return { ...refusal, text };
}
