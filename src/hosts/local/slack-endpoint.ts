import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { answerSlack, type Endpoint, LARGEST_BODY, secretIn } from '../../adapters/notify/slack-request.ts';
import { memoryQueue } from '../../adapters/queue/memory.ts';
import { admitPress, pressOf } from '../../load/inbox.ts';
import type { Session } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { PRESSES } from '../../model/press.ts';
import type { Config } from '../../model/settings.ts';

interface Options {
  port: number;
  config: Config;
  env: Record<string, string | undefined>;
  inSession(work: (session: Session) => Promise<void>): Promise<void>;
  onError(error: unknown): void;
}

/** Keeps just enough of an oversized body to know that it is. */
async function bodyOf(request: IncomingMessage): Promise<Buffer> {
  let body = Buffer.alloc(0);
  for await (const chunk of request) if (body.length <= LARGEST_BODY) body = Buffer.concat([body, chunk]);
  return body;
}

/** Takes the presses of a laptop's buttons, which a tunnel must bring to this port. `close` waits for their jobs. */
export async function serveSlack(options: Options): Promise<{ url: string; close(): Promise<void> }> {
  const { config, onError } = options;
  const secret = secretIn(options.env);
  if (!config.slack || !secret.signingSecret)
    throw new UsageError('--slack-port needs slack.approvers in driftline.yml, and DRIFTLINE_SLACK_SIGNING_SECRET.');
  const queue = memoryQueue();
  const decide = (id: string): Promise<void> =>
    options.inSession(async (session) => {
      await session.queue.add(PRESSES, [{ key: id, value: await pressOf(queue, id) }]);
      await queue.remove(PRESSES, [id]);
      await admitPress(session, id, session.notifier.answer);
      await session.workflow.drained();
    });
  let deciding = Promise.resolve();
  const endpoint: Endpoint = {
    target: 'local',
    environment: config.environment,
    slack: config.slack,
    secret: async () => secret,
    queue,
    // Slack cannot wait for the warehouse to open.
    async hand(id) {
      deciding = deciding.then(() => decide(id)).catch(onError);
    },
    onError,
  };
  const server = createServer((request, response) => {
    bodyOf(request)
      .then((body) => answerSlack(endpoint, { method: request.method ?? '', headers: request.headers, body }))
      .then(({ status, text }) => response.writeHead(status, { 'content-type': 'text/plain' }).end(text))
      .catch(() => response.destroy());
  }).listen(options.port, '127.0.0.1');
  await once(server, 'listening').catch(({ code }) => {
    throw new UsageError(`Port ${options.port} cannot be used (${code}). Give --slack-port another.`);
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close().closeAllConnections();
      await deciding;
    },
  };
}
