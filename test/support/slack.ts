import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { signatureOf } from '../../src/adapters/notify/slack-request.ts';

export const SIGNING_SECRET = '8f742231b10e8888abcd99yyyzzz85a5';
export const ANA = { id: 'U024BE7LH', username: 'ana', team_id: 'T0123ABCD' };

export const buttonsOf = ({ blocks = [] }) => blocks.find(({ type }) => type === 'actions')?.elements ?? [];

export function signed(body: string, secret = SIGNING_SECRET, at = Date.now()) {
  const timestamp = String(Math.floor(at / 1000));
  const headers = { 'x-slack-request-timestamp': timestamp, 'x-slack-signature': signatureOf(secret, timestamp, body) };
  return { method: 'POST', headers, body: Buffer.from(body) };
}

/** The body that Slack sends when someone presses a button of this message. */
export function pressing(message, choice: string, response_url: string, more = {}) {
  const { block_id } = message.blocks.find(({ type }) => type === 'actions');
  const { action_id, value } = buttonsOf(message).find((button) => button.action_id === choice);
  const actions = [{ type: 'button', block_id, action_id, value, action_ts: String(performance.now()) }];
  const payload = {
    type: 'block_actions',
    team: { id: ANA.team_id },
    user: ANA,
    message,
    response_url,
    actions,
    ...more,
  };
  return new URLSearchParams({ payload: JSON.stringify(payload) }).toString();
}

/** A server that records the JSON posted to each path, and answers with that path's status. */
export async function standIn() {
  const [posts, statuses] = [{}, {}];
  const at = (path: string) => (posts[path] ??= []);
  const server = createServer(async (request, response) => {
    at(request.url).push(JSON.parse(Buffer.concat(await request.toArray()).toString()));
    response.writeHead(statuses[request.url] ?? 200).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { at, statuses, origin: `http://127.0.0.1:${server.address().port}` };
}
