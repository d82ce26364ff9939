import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { hooksIn, routedAlerts } from '../../src/adapters/notify/routes.ts';
import { keeperIn, resend } from '../../src/adapters/notify/unsent.ts';
import { webhooks } from '../../src/adapters/notify/webhooks.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { Settings } from '../../src/model/settings.ts';
import { aChange, aLoad } from '../support/records.ts';

const QUICK = { timeout: 5000, waits: [1, 1, 1], total: 10_000 };
const SECRET = 'T0/B0/s3cr3t_token';
const change = aChange();
const drift = { event: 'drift', table: 'ORDERS', change, load: aLoad({ drift: change.drift, changeId: change.id }) };

/** Gives the answers in turn, and then 200. An answer of `silence` is never given. */
async function hook(...answers) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    posts.push({ body, headers: request.headers, at: performance.now() });
    const answer = answers[posts.length - 1] ?? [200, 'ok'];
    if (answer === 'hang up') request.socket.destroy();
    else if (answer !== 'silence') response.writeHead(answer[0], answer[2]).end(answer[1]);
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { posts, url: `http://127.0.0.1:${server.address().port}/${SECRET}` };
}

async function slack(alert) {
  const { url, posts } = await hook();
  expect(await webhooks({ slackUrl: url }).send(alert)).toEqual([]);
  const [{ body }] = posts;
  const message = JSON.parse(body);
  const texts = message.blocks.flatMap((block) => block.elements ?? block.text);
  return { body, message, texts, words: texts.map(({ text }) => text).join('\n') };
}

test('Slack hears which feed, what changed, what was done and what to run', async () => {
  const objects = [
    { name: 'V_ALL', action: 'rewritten', engine: 'rules', before: 'a', after: 'b' },
    { name: 'V_PIVOT', action: 'needs_review', reason: 'It pivots.', before: 'a' },
    { name: 'V_QUIET', action: 'unchanged', before: 'a' },
  ];
  const load = {
    ...drift.load,
    rowsLoaded: 1978,
    rowsRejected: 2,
    rejected: [{ row: 7, reason: 'too wide', raw: 'x' }],
  };
  const { words } = await slack({
    ...drift,
    load,
    change: aChange({ objects, hazards: ['D_SUM refreshes in full.'] }),
  });
  expect(words).toBe(`orders: the columns changed
orders/2031-05-09.csv loaded 1,978 rows into ORDERS, and rejected 2
*What changed*
• added COUPON as text
*Done*
• Add COUPON as text.
*Downstream*
• V_PIVOT: needs a look. It pivots.
• V_ALL: rewritten by the rules
*Hazards*
• D_SUM refreshes in full.
*First rejected rows*
• row 7: too wide
*Next*
See the change: \`driftline changes c_8f2k\`
Undo the rewrites: \`driftline rollback c_8f2k\`
Tell the sender: \`driftline report l_3h9x\`
See the rejected rows: \`driftline runs l_3h9x\`
Table ORDERS · load l_3h9x · change c_8f2k`);
});

test('a held file in AWS comes with its evidence, its link and commands aimed at Snowflake', async () => {
  const renamed = [{ kind: 'renamed', column: 'QTY', from: 'qty', to: 'quantity', evidence: ['same place'] }];
  const { words } = await slack({
    event: 'held',
    table: 'ORDERS',
    load: aLoad({ status: 'held', reason: 'QTY looks renamed.', drift: renamed }),
    change: aChange({ status: 'pending', drift: renamed }),
    link: 'https://console.example/run?a=1&b=2',
  });
  expect(words).toContain('is held: QTY looks renamed.');
  expect(words).toContain('renamed QTY: "qty" → "quantity" (same place)');
  expect(words).toContain('*Approval would*');
  expect(words).toContain('`driftline approve c_8f2k --target snowflake`');
  expect(words).toContain('<https://console.example/run?a=1&amp;b=2|Open the execution>');
});

test('a change that a scan found needs no file', async () => {
  const { words } = await slack({ event: 'drift', table: 'ORDERS', change: aChange({ feed: undefined }) });
  expect(words).toContain('ORDERS changed in the warehouse.');
  expect(words).toContain('added COUPON');
});

function everywhere(text, count) {
  const many = (make) => Array.from({ length: count }, make);
  const entries = [
    ...many(() => ({ kind: 'added', column: text, to: 'text' })),
    { kind: 'renamed', column: 'LAST', from: text, to: text, evidence: [text] },
  ];
  const rejected = many(() => ({ row: 1, reason: text, raw: text }));
  const objects = many(() => ({ name: text, action: 'needs_review', reason: text, before: text }));
  const texts = many(() => text);
  return {
    event: 'held',
    table: text,
    load: aLoad({ file: text, feed: text, status: 'held', reason: text, drift: entries, warnings: texts, rejected }),
    change: aChange({ status: 'pending', drift: entries, actions: texts, hazards: texts, objects }),
  };
}

test.each(['COLUMN', '&<>'.repeat(2000), '😀'.repeat(2000), '\u0000'.repeat(2000)])(
  "a 500-column drift keeps within Slack's limits and still shows the rename (%#)",
  async (text) => {
    const { message, texts, words } = await slack(everywhere(text, 499));
    expect(message.blocks.length).toBeLessThanOrEqual(50);
    expect(message.blocks[0].text.text.length).toBeLessThanOrEqual(150);
    for (const { text } of texts) expect(text).toMatch(/^.{1,3000}$/s);
    expect(words.length).toBeLessThan(12_000);
    expect(words).not.toMatch(/&(?!amp;|lt;|gt;)|\p{Cs}/u);
    expect(words).toMatch(/renamed LAST.*… and 4\d\d more.*driftline approve c_8f2k/s);
  },
);

test("a sender's text makes no mention, link, markup or line of its own", async () => {
  const { body, message, texts } = await slack(everywhere('<!channel> @here *SENDER* www.a.example\nhttp://b', 1));
  expect(body).not.toContain('<!channel>');
  const quoting = texts.filter(({ text }) => text.includes('SENDER'));
  expect(quoting.length).toBeGreaterThan(6);
  for (const text of quoting) expect(text).toMatchObject({ type: 'plain_text', emoji: false });
  expect(texts.map(({ text }) => text).join()).not.toContain('\nhttp');
  expect(message.mrkdwn).toBe(false);
  expect(message.text).not.toMatch(/@here|www\.a|:\/\//);
});

test('the plain webhook gets exactly the documented JSON', async () => {
  const { url, posts } = await hook();
  const objects = [{ name: 'V_ORDERS', action: 'rewritten', engine: 'rules', before: 'a', after: 'b' }];
  await webhooks({ webhookUrl: url }).send({ ...drift, change: aChange({ objects }) });
  const page = readFileSync(new URL('../../docs/alerts.md', import.meta.url), 'utf8');
  expect(JSON.parse(posts[0].body)).toEqual(JSON.parse(/```json\n(.*?)```/s.exec(page)[1]));
  expect(posts[0].headers['content-type']).toMatch(/^application\/json/);
});

test('a 429 is sent again, no sooner than Retry-After says', async () => {
  const { url, posts } = await hook([429, 'rate_limited', { 'retry-after': '1' }]);
  expect(await webhooks({ slackUrl: url }, QUICK).send(drift)).toEqual([]);
  expect(posts).toHaveLength(2);
  expect(posts[1].at - posts[0].at).toBeGreaterThan(950);
});

const down = [503, `Cannot POST /${SECRET}`];

test.each([
  ['a server that recovers', [[500, ''], 'hang up'], 3, undefined],
  ['a server that stays down', [down, down, down, down], 4, 'HTTP 503, after 4 tries'],
  ['a wait of an hour', [[429, 'rate_limited', { 'retry-after': '3600' }]], 1, 'HTTP 429 rate_limited'],
  ['a wait until a far date', [[429, '', { 'retry-after': 'Fri, 01 Jan 2100 00:00:00 GMT' }]], 1, 'HTTP 429'],
  ['a revoked webhook', [[404, 'no_service']], 1, 'HTTP 404 no_service'],
  ['an answer that echoes the path', [[400, '_token']], 1, 'HTTP 400'],
  ['a redirect', [[302, '', { location: '/login' }]], 1, 'HTTP 302'],
])('%s gets a bounded number of tries, and no warning holds the URL', async (_, answers, tries, cause) => {
  const { url, posts } = await hook(...answers);
  const warnings = await webhooks({ slackUrl: url }, QUICK).send(drift);
  expect(warnings).toEqual(cause ? [`Slack did not get the alert: ${cause}.`] : []);
  expect(posts).toHaveLength(tries);
});

test('a webhook that never answers is given up, and the other still gets the alert', async () => {
  const [silent, working] = [await hook('silence'), await hook()];
  const notifier = webhooks({ slackUrl: working.url, webhookUrl: silent.url }, { ...QUICK, timeout: 1500, waits: [] });
  expect(await notifier.send(drift)).toEqual(['The webhook did not get the alert: no answer in time.']);
  expect(working.posts).toHaveLength(1);
});

test('an address that is no URL is reported without being quoted', async () => {
  expect(await webhooks({ slackUrl: SECRET }).send(drift)).toEqual([
    'Slack did not get the alert: its address is not an http or https URL.',
  ]);
});

test('a login in the URL is sent as Basic authentication', async () => {
  const { url, posts } = await hook();
  await webhooks({ webhookUrl: url.replace('//', '//ops:p%40ss@') }).send(drift);
  expect(posts[0].headers.authorization).toBe(`Basic ${btoa('ops:p@ss')}`);
});

test('an empty setting means no webhook', async () => {
  expect(await webhooks({ slackUrl: '' }).send(drift)).toEqual([]);
});

test("a feed's alerts go to its own webhook, with its owner and environment, and to the project's if that fails", async () => {
  const [team, finance] = [await hook(), await hook([200, 'ok'], [404, 'no_service'])];
  const feeds = { orders: { webhook: 'finance', owner: 'U024BE7LH' }, stock: { owner: '<!channel> Ops' } };
  const config = { ...Settings.parse({ feeds }), transforms: {}, environment: 'prod' };
  const variables = { DRIFTLINE_SLACK_WEBHOOK_URL: team.url, DRIFTLINE_FINANCE_SLACK_WEBHOOK_URL: finance.url };
  const notifier = routedAlerts(config, hooksIn(variables, config));

  expect(await notifier.send(drift)).toEqual([]);
  expect(team.posts).toEqual([]);
  expect(finance.posts[0].body).toMatch(/\[prod\] orders.*Owner: <@U024BE7LH>.*driftline changes c_8f2k --env prod/);

  expect(await notifier.send(drift)).toEqual([expect.stringContaining('no_service')]);
  await notifier.send({ ...drift, load: aLoad({ feed: 'stock' }) });
  expect(team.posts.map(({ body }) => /Owner: [^"]*/.exec(body)[0])).toEqual([
    'Owner: <@U024BE7LH>',
    'Owner: &lt;!channel&gt; Ops',
  ]);
});

test('an alert that Slack is too busy for is kept, and the sweep sends it once, to Slack alone', async () => {
  const busy = [429, 'rate_limited', { 'retry-after': '60' }];
  const [chat, plain] = [await hook(busy, busy, [503, '']), await hook()];
  const urls = { slackUrl: chat.url, webhookUrl: plain.url };
  const queue = memoryQueue();
  const notifier = routedAlerts(Settings.parse({}), urls, keeperIn(queue));
  const rejected = [{ row: 1, reason: 'Too wide.', raw: 'ann@example.org' }];
  expect(await notifier.send({ ...drift, load: aLoad({ rejected }) })).toEqual([]);
  expect(await notifier.send(drift)).toEqual([]);
  expect(JSON.stringify(await queue.first('unsent'))).not.toMatch(/ann@|s3cr3t/);
  const posted = [];
  for (let sweeps = 0; sweeps < 3; sweeps++) {
    expect(await resend(queue, async () => urls, 0)).toEqual([]);
    posted.push(chat.posts.length);
  }
  expect([posted, plain.posts.length]).toEqual([[3, 5, 5], 2]);
});

test('a kept alert is given up, with a warning, after a day or when its webhook is gone', async () => {
  const { url } = await hook([404, 'no_service'], [503, '']);
  const queue = memoryQueue();
  const again = () => resend(queue, async () => ({ slackUrl: url }), 0);
  await keeperIn(queue)()(drift, 'slackUrl');
  expect(await again()).toEqual(['Slack did not get the alert: HTTP 404 no_service.']);
  await keeperIn(queue)()(drift, 'slackUrl');
  vi.setSystemTime(Date.now() + 25 * 3_600_000);
  onTestFinished(() => void vi.useRealTimers());
  expect([await again(), await again()]).toEqual([['Slack did not get the alert: HTTP 503.'], []]);
});
