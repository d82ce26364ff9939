import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { Refusal } from './refusal.ts';

function matches(given: string | null | undefined, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given ?? ''), digest(secret));
}

/**
 * Who may come in. Data and decisions need the token in a header. A browser sends cookies to every port of a host, so
 * the cookie is another secret, good only for the empty page that a reload or a second tab starts from.
 */
export class Gate {
  readonly #token = randomBytes(24).toString('base64url');
  readonly #pass = randomBytes(24).toString('base64url');
  readonly #port: number;
  readonly #hosts: string[];
  readonly origin: string;

  constructor(port: number) {
    this.#port = port;
    this.#hosts = ['127.0.0.1', 'localhost'].map((name) => new URL(`http://${name}:${port}`).host);
    this.origin = `http://${this.#hosts[0]}`;
  }

  get url(): string {
    return `${this.origin}/?token=${this.#token}`;
  }

  /** Keeps out other sites, and names that have been pointed at this machine. */
  checkSource({ headers: { host = '', origin }, url = '' }: IncomingMessage): void {
    if (!this.#hosts.includes(host.toLowerCase()) || !url.startsWith('/'))
      throw new Refusal(403, `The console answers only at ${this.origin}.`);
    if (origin !== undefined && origin !== `http://${host.toLowerCase()}`)
      throw new Refusal(403, 'The console takes no requests from other sites.');
  }

  checkToken({ headers }: IncomingMessage): void {
    if (!matches(headers.authorization, `Bearer ${this.#token}`))
      throw new Refusal(
        401,
        'The token is missing or old. Open the URL that driftline ui printed when it last started.',
      );
  }

  /** The cookie to set, if the request may have the page. */
  admit({ headers }: IncomingMessage, url: URL): string | undefined {
    const cookie = `driftline-${this.#port}=${this.#pass}`;
    const token = url.searchParams.get('token');
    const isKnown =
      token === null
        ? headers.cookie?.split(/;\s*/).some((given) => matches(given, cookie))
        : matches(token, this.#token);
    return isKnown ? `${cookie}; Path=/; HttpOnly; SameSite=Lax` : undefined;
  }
}
