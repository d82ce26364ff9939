import { setTimeout } from 'node:timers/promises';
import * as z from 'zod';
import { messageOf } from '../../model/errors.ts';
import { type Llm, NoReply } from '../../model/ports/llm.ts';

const Completion = z.object({
  choices: z.array(
    z.object({ finish_reason: z.string().nullish(), message: z.object({ content: z.string().nullish() }) }),
  ),
  usage: z
    .object({ total_tokens: z.number(), prompt_tokens: z.number(), completion_tokens: z.number() })
    .partial()
    .nullish(),
});

interface Endpoint {
  baseUrl: string;
  model: string;
  apiKey?: string;
  seconds: number;
}

const ATTEMPTS = 4;
const BUSY = [429, 502, 503];

interface Answer {
  status: number;
  text: string;
  retryAfter: string | null;
}

async function post({ baseUrl, apiKey, seconds }: Endpoint, body: object): Promise<Answer> {
  const url = new URL(baseUrl);
  url.pathname = `${url.pathname.replace(/\/+$/, '')}/chat/completions`;
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(apiKey ? { authorization: `Bearer ${apiKey}` } : {}) },
      body: JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(seconds * 1000),
    });
    return { status: response.status, text: await response.text(), retryAfter: response.headers.get('retry-after') };
  } catch (error) {
    const { name, cause } = error as Error;
    if (name === 'TimeoutError') throw new NoReply(`did not answer within ${seconds} s`, { timedOut: true });
    // The error's own message may quote a header, and with it the key.
    throw new NoReply(`could not be reached at ${url.host}${cause ? `: ${messageOf(cause)}` : ''}`);
  }
}

/** Retry-After is a number of seconds or a date. Without it, each wait is twice the last. */
function secondsToWait({ retryAfter }: Answer, attempt: number): number {
  const asked = /^[\d.]+$/.test(retryAfter ?? '')
    ? Number(retryAfter)
    : (Date.parse(retryAfter ?? '') - Date.now()) / 1000;
  return Number.isNaN(asked) ? 2 ** (attempt - 1) : Math.max(0, asked);
}

/** Tries again while the endpoint is busy, and waits no longer in all than it would for an answer. */
async function postPatiently(endpoint: Endpoint, body: object): Promise<Answer> {
  for (let attempt = 1, waited = 0; ; attempt++) {
    const answer = await post(endpoint, body);
    const wait = secondsToWait(answer, attempt);
    waited += wait;
    if (!BUSY.includes(answer.status) || attempt === ATTEMPTS || waited > endpoint.seconds) return answer;
    await setTimeout(wait * 1000);
  }
}

function refusal(status: number, text: string, { model, apiKey }: Endpoint): NoReply {
  if (status === 429) return new NoReply('is over its rate limit (HTTP 429)', { timedOut: true });
  if (status === 401 || status === 403)
    return new NoReply(`refused the key (HTTP ${status}). Check DRIFTLINE_LLM_API_KEY`);
  const said = (apiKey ? text.replaceAll(apiKey, '…') : text).replace(/\s+/g, ' ').slice(0, 200);
  const hint = status === 404 ? `. Check llm.baseUrl, and that it has the model ${model}` : '';
  return new NoReply(`answered HTTP ${status}: ${said}${hint}`);
}

function completionIn(text: string): z.output<typeof Completion> {
  try {
    return Completion.parse(JSON.parse(text));
  } catch {
    throw new NoReply('answered with something other than a chat completion. Check llm.baseUrl');
  }
}

/** Any endpoint that speaks OpenAI's chat completions. */
export function openAi(endpoint: Endpoint): Llm {
  return async (messages) => {
    const { status, text } = await postPatiently(endpoint, { model: endpoint.model, messages });
    if (status !== 200) throw refusal(status, text, endpoint);
    const { choices, usage } = completionIn(text);
    const tokens = usage?.total_tokens ?? (usage?.prompt_tokens ?? 0) + (usage?.completion_tokens ?? 0);
    const [choice] = choices;
    // The start of a statement can be a valid statement, so a reply that was cut off is never read.
    if (['length', 'content_filter'].includes(choice?.finish_reason ?? ''))
      throw new NoReply('was cut off', { tokens });
    if (!choice?.message.content) throw new NoReply('gave an empty reply', { tokens });
    return { text: choice.message.content, tokens };
  };
}
