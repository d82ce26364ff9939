import { setTimeout as sleep } from 'node:timers/promises';

/** In milliseconds. */
export interface Patience {
  /** For one answer. */
  timeout: number;
  /** Before each further try, unless the server names its own wait. */
  waits: number[];
  /** No try starts later than this after the first, because a load is waiting. */
  total: number;
}

export interface Refusal {
  cause: string;
  /** Whether a later try may succeed. */
  retry: boolean;
  wait?: number;
}

function retryAfter(header: string | null): number | undefined {
  if (!header) return undefined;
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** Slack names its errors in one word. Any other body is dropped, since servers echo the path, which is the secret. */
async function errorWord(response: Response, url: URL): Promise<string> {
  const reader = response.body?.getReader();
  const chunk = await reader?.read().catch(() => undefined);
  await reader?.cancel().catch(() => undefined);
  const word = Buffer.from(chunk?.value ?? []).toString();
  return /^[a-z_]{3,50}$/.test(word) && !url.href.includes(word) ? ` ${word}` : '';
}

/** Only the code, because messages quote the address. */
function networkFault(error: unknown): string {
  if (error instanceof Error && error.name === 'TimeoutError') return 'no answer in time';
  const code = (error as { cause?: { code?: unknown } } | undefined)?.cause?.code;
  return typeof code === 'string' ? `no connection, ${code}` : 'no connection';
}

async function attempt(url: URL, body: string, timeout: number): Promise<Refusal | undefined> {
  try {
    const headers: Record<string, string> = { 'content-type': 'application/json; charset=utf-8' };
    const bare = new URL(url);
    // fetch refuses a URL that holds a password.
    if (url.username || url.password) {
      const login = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
      headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
      bare.username = '';
      bare.password = '';
    }
    // A followed redirect turns the POST into a GET, and a login page would pass for success.
    const signal = AbortSignal.timeout(timeout);
    const response = await fetch(bare, { method: 'POST', headers, body, redirect: 'manual', signal });
    if (response.ok) {
      await response.body?.cancel().catch(() => undefined);
      return undefined;
    }
    return {
      cause: `HTTP ${response.status}${await errorWord(response, url)}`,
      retry: response.status === 429 || response.status === 408 || response.status >= 500,
      wait: retryAfter(response.headers.get('retry-after')),
    };
  } catch (error) {
    return { cause: networkFault(error), retry: true };
  }
}

/** Posts JSON. Returns why it was not taken, in words that never hold the URL. */
export async function post(address: string, message: object, patience: Patience): Promise<Refusal | undefined> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    return { cause: 'its address is not an http or https URL', retry: false };
  const body = JSON.stringify(message);
  const deadline = Date.now() + patience.total;
  for (let tries = 1; ; tries++) {
    const refusal = await attempt(url, body, patience.timeout);
    if (!refusal) return undefined;
    const pause = patience.waits[tries - 1];
    const wait = refusal.wait ?? pause ?? 0;
    if (!refusal.retry || pause === undefined || Date.now() + wait > deadline) {
      return tries === 1 ? refusal : { ...refusal, cause: `${refusal.cause}, after ${tries} tries` };
    }
    await sleep(wait);
  }
}
