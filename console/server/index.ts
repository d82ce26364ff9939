import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import type * as z from 'zod';
import type { SessionOptions } from '../../src/model/context.ts';
import { DriftlineError, messageOf, Stale, UsageError } from '../../src/model/errors.ts';
import type { Target } from '../../src/model/target.ts';
import { settingsText } from '../../src/project/config/read.ts';
import { Gate } from './gate.ts';
import { Refusal } from './refusal.ts';
import { type Host, type Route, routes } from './routes.ts';
import { type Opener, SharedSession } from './shared-session.ts';
import { type Reply, Site } from './site.ts';

const DEFAULT_PORT = 4780;
const MAX_BODY_BYTES = 8 * 1024 * 1024;

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

export interface ConsoleOptions extends Host, Pick<SessionOptions, 'project' | 'env'> {
  target: Target;
  open: Opener;
  port?: number;
  /** The built page. */
  pageFolder: string;
}

export interface RunningConsole {
  /** It holds the token. */
  url: string;
  /** Lets work that has begun finish. */
  close(): Promise<void>;
}

function jsonReply(status: number, document: unknown): Reply {
  return { status, headers: { 'content-type': 'application/json; charset=utf-8' }, body: JSON.stringify(document) };
}

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  if (error instanceof Stale) return 409;
  return error instanceof DriftlineError ? 422 : 500;
}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES))
    throw new Refusal(413, 'A request must state its length, which may be up to 8 MB.');
  const text = Buffer.concat(await request.toArray()).toString();
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal(400, 'The request is not JSON.');
  }
}

async function callRoute(name: string, request: IncomingMessage, shared: SharedSession, host: Host): Promise<Reply> {
  if (!Object.hasOwn(routes, name)) throw new Refusal(404, 'There is no such route.');
  if (request.method !== 'POST') throw new Refusal(405, 'Routes take only POST.');
  const route = routes[name as keyof typeof routes] as Route<z.ZodType, unknown>;
  const input = route.input.safeParse(await bodyOf(request));
  if (!input.success) {
    const names = new Set(input.error.issues.map(({ path }) => String(path[0] ?? 'request')));
    throw new Refusal(
      400,
      `The ${[...names].join(' and the ')} given here cannot be used. Check the address, or what you typed.`,
    );
  }
  return jsonReply(200, await shared.use((session) => route.run(session, input.data, host), route));
}

async function listen(server: Server, port: number | undefined): Promise<number> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    if (port === undefined) return listen(server, 0);
    throw new UsageError(`Port ${port} cannot be used (${messageOf(error)}). Give another, or --port 0 for any.`);
  }
}

/** Serves the console on 127.0.0.1. A fault in the project or the credentials is thrown here, before it listens. */
export async function startConsole(options: ConsoleOptions): Promise<RunningConsole> {
  const { project, target, env, open, port, pageFolder } = options;
  const site = new Site(pageFolder, {
    project: `${path.basename(project)}${env.DRIFTLINE_ENV ? ` (${env.DRIFTLINE_ENV})` : ''}`,
    target,
  });
  const shared = new SharedSession(target, open, () => settingsText(project, env.DRIFTLINE_ENV));
  await shared.tryOut();
  const server = createServer();
  const gate = new Gate(await listen(server, port));

  async function answer(request: IncomingMessage): Promise<Reply> {
    gate.checkSource(request);
    const url = new URL(`${gate.origin}${request.url}`);
    if (url.pathname.startsWith('/api/')) {
      gate.checkToken(request);
      return callRoute(url.pathname.slice('/api/'.length), request, shared, options);
    }
    if (request.method !== 'GET' && request.method !== 'HEAD') throw new Refusal(405, 'Pages take only GET.');
    if (url.pathname.startsWith('/assets/')) return site.asset(url.pathname.slice('/assets/'.length));
    const cookie = gate.admit(request, url);
    return cookie ? site.page(cookie) : site.locked();
  }

  server.on('request', async (request: IncomingMessage, response: ServerResponse) => {
    const { status, headers, body } = await answer(request).catch((error) =>
      jsonReply(statusOf(error), { error: messageOf(error) }),
    );
    response.writeHead(status, { ...HEADERS, ...headers }).end(body);
  });

  return {
    url: gate.url,
    async close() {
      server.close();
      await shared.close();
      server.closeAllConnections();
    },
  };
}
