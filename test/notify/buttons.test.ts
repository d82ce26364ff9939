import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { notifierOf } from '../../src/adapters/notify/notifier.ts';
import { buttonBlocks } from '../../src/adapters/notify/slack-buttons.ts';
import { answerSlack, LARGEST_BODY } from '../../src/adapters/notify/slack-request.ts';
import { runScan } from '../../src/hosts/local/scan.ts';
import { admitPress } from '../../src/load/inbox.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { PRESSES } from '../../src/model/press.ts';
import { withButtons } from '../../src/project/jobs/buttons.ts';
import { shop } from '../load/suites/groups.ts';
import { BIN, commandLine } from '../support/command.ts';
import { lines, project } from '../support/project.ts';
import { ANA, buttonsOf, pressing, SIGNING_SECRET, signed, standIn } from '../support/slack.ts';

const RENAMED = ['id,ship_city\n1,Oslo\n2,Gent\n3,Graz\n', 'id,ship_town\n4,Oslo\n5,Gent\n6,Graz\n'];
const said = (message) => message.blocks.map(({ text }) => text?.text).join('\n');

/** Gives the project buttons, and Slack's side of them. */
async function withSlack({ session }) {
  const slack = await standIn();
  session.config.slack = { approvers: [ANA.id, 'U0BOB'] };
  const notifier = notifierOf(session.config, { urls: async () => ({ slackUrl: `${slack.origin}/hook` }) });
  session.notifier = withButtons(
    notifier,
    () => session,
    'local',
    async () => true,
  );
  const endpoint = {
    target: 'local',
    slack: session.config.slack,
    queue: session.queue,
    secret: async () => ({ signingSecret: SIGNING_SECRET, standIn: slack.origin }),
    hand: (id) => admitPress(session, id, notifier.answer),
    onError: vi.fn(),
  };
  const body = (choice, of, more = {}) => pressing(of, choice, `${slack.origin}/reply`, more);
  const send = (request) => answerSlack(endpoint, request).finally(() => session.workflow.drained());
  return { slack, endpoint, body, send, reply: () => slack.at('/reply').at(-1) };
}

/** A project whose last file is held. Its buttons are those pressed, unless another message is given. */
async function held(files = RENAMED, feed = {}, view = 'select * from t') {
  const p = await project();
  p.feed(feed);
  const side = await withSlack(p);
  await p.load(files[0]);
  await p.sql(`create view v as ${view}`);
  const load = await p.load(files[1], { status: 'held' });
  const message = side.slack.at('/hook').at(-1);
  const body = (choice, of = message, more = {}) => side.body(choice, of, more);
  return { ...side, p, load, message, body, press: (...what) => side.send(signed(body(...what))) };
}

const shown = (message) => buttonsOf(message).map(({ text, confirm }) => [text.text, ...confirm.text.text.split('\n')]);

test('a press approves in the name of whoever pressed, and its outcome replaces the buttons', async () => {
  const { p, slack, load, message, press, reply } = await held();
  expect(shown(message)).toMatchInlineSnapshot(`
    [
      [
        "Accept the rename",
        "Load 1 file into T.",
        "Load "ship_town" into SHIP_CITY, in this file and later ones.",
      ],
      [
        "Keep the columns apart",
        "Load 1 file into T.",
        "Keep SHIP_CITY as it is, and add ship_town as a new column.",
        "Any other step in the message runs too. The views are planned again.",
      ],
      [
        "Decline",
        "Skip 1 file, and change no table.",
        "To ask again later, use driftline retry.",
      ],
    ]
  `);
  expect(await press('approve')).toEqual({ status: 200, text: '' });
  expect(await p.change(load)).toMatchObject({ status: 'applied', decidedBy: 'ana (U024BE7LH in Slack)' });
  expect(await p.rows('select count(ship_city) from v')).toEqual([[6]]);
  expect(slack.at('/reply').map((each) => [each.replace_original, buttonsOf(each)])).toEqual([
    [true, []],
    [true, []],
  ]);
  expect(said(reply())).toContain(`ana (U024BE7LH in Slack) approved ${load.changeId}: 1 file loaded.`);
  expect(said(reply())).toMatch(/^T: a hold was answered\n.*What changed/s);
  expect(said(reply())).not.toContain('driftline approve');
  expect(await p.session.queue.first(PRESSES)).toEqual([]);
});

test.each([
  ['apart', 'applied', [[3, 6]], '1 file loaded'],
  ['decline', 'rejected', [[3, 3]], '1 file skipped'],
])('%s does what its confirmation says', async (choice, status, rows, words) => {
  const { p, load, press, reply } = await held();
  await press(choice);
  expect([(await p.change(load)).status, await p.rows('select count(ship_city), count(*) from t')]).toEqual([
    status,
    rows,
  ]);
  expect(said(reply())).toContain(words);
});

test.each([
  ['repair', 1.25],
  ['approve', 125],
])('a new unit can be repaired, or loaded as it is: %s', async (choice, amount) => {
  const files = [`id,amount\n${lines(40, (i) => `${i},${i}.25`)}`, `id,amount\n${lines(40, (i) => `${i},${i}25`)}`];
  const { p, message, press } = await held(files, { mode: 'merge', key: ['id'] });
  expect(shown(message).slice(0, 2)).toEqual([
    ['Repair and load', 'Load 1 file into T.', 'Load AMOUNT as amount / 100, in this file and later ones.'],
    ['Load as it is', 'Load 1 file into T.', 'Leave AMOUNT as sent.'],
  ]);
  await press(choice);
  expect(await p.rows('select amount from t where id = 1')).toEqual([[amount]]);
});

test('a hold that alters no column can be approved, although other files have loaded since', async () => {
  const feed = { columns: { qty: { tests: ['not_null'] } } };
  const { p, press } = await held(['id,qty\n1,1\n', 'id,qty\n2,\n3,3\n'], feed);
  await p.load('id,qty\n4,4\n');
  await press('approve');
  expect(await p.rows('select count(*) from t')).toEqual([[4]]);
});

test("a scan's change has buttons too", async () => {
  const { p, slack, press, reply } = await held(RENAMED, {}, 'select id, ship_city from t');
  await press('decline');
  p.session.config.propagation.onScan = 'review';
  await runScan(p.session, {});
  await p.sql('alter table t add column note text');
  await runScan(p.session, {});
  await press('approve', slack.at('/hook').at(-1));
  expect(said(reply())).toMatch(/approved c_\w+\.$/m);
  expect(await p.types('v')).toHaveProperty('NOTE');
});

test("a replay's change has buttons too", async () => {
  const { p, slack, press, reply } = await held();
  await press('decline');
  p.config({
    feeds: { t: { columns: { id: { tests: [{ accepted_values: { values: [1, 2] } }] } } } },
    slack: { approvers: [ANA.id] },
  });
  expect(await runReplay(p.session, { cause: 'replay', feed: 't' })).toMatchObject({ status: 'held' });
  await press('approve', slack.at('/hook').at(-1));
  expect(said(reply())).toMatch(/approved c_\w+\.$/m);
});

test("one press loads a group's delivery, which is one event", async () => {
  const p = await shop();
  const { slack, body, send, reply } = await withSlack(p);
  const publish = vi.spyOn(p.session.notifier, 'publish');
  await p.deliver(1, RENAMED[0]);
  await p.deliver(4, RENAMED[1], 'order_id,qty\n4,five\n');
  const [message, ...more] = slack.at('/hook');
  expect([shown(message)[0].join(' '), more]).toEqual([
    expect.stringMatching(/2 files into ORDERS, LINES.*ship_town.*QTY/),
    [],
  ]);
  await send(signed(body('approve', message)));
  expect(said(reply())).toContain('2 files loaded');
  const batch = { tables: ['ORDERS', 'LINES'], files: 2 };
  expect(publish.mock.calls).toMatchObject([[{ event: 'loaded', batch }], [{ event: 'loaded', batch }]]);
});

test('every refusal says why, and changes nothing', async () => {
  const { p, slack, load, message, endpoint, body, send, press } = await held();
  const good = body('approve');
  const forged = JSON.parse(JSON.stringify(message).replace('\\"local\\"', '\\"snowflake\\"'));
  const answers = [
    await send({ ...signed(good), method: 'GET' }),
    await send(signed(`${good}&pad=${'x'.repeat(LARGEST_BODY)}`)),
    await send({ ...signed(good), headers: {} }),
    await send(signed(good, SIGNING_SECRET, Date.now() - 301_000)),
    await send(signed(good, SIGNING_SECRET, Date.now() + 310_000)),
    await send(signed(good, 'another secret')),
    await send({ ...signed(good), body: Buffer.from(body('decline')) }),
    await send(signed('payload=%7B')),
    await press('approve', message, { response_url: `${slack.origin.replace('127.0.0.1', 'localhost')}/reply` }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([405, 413, 401, 401, 401, 401, 401, 400, 400]);
  expect(slack.at('/reply')).toEqual([]);

  await press('approve', message, { user: { ...ANA, id: 'U0EVE' } });
  await press('approve', message, { user: { ...ANA, team_id: 'T0OTHER' } });
  await press('approve', forged);
  endpoint.slack = { ...endpoint.slack, workspace: 'T0OURS' };
  await press('approve');
  expect(slack.at('/reply')).toMatchObject(
    [/have U0EVE added/, /workspace/, /another pipeline/, /workspace/].map((words) => ({
      text: expect.stringMatching(words),
      response_type: 'ephemeral',
      replace_original: false,
    })),
  );
  expect([(await p.change(load)).status, await p.session.queue.first(PRESSES)]).toEqual(['pending', []]);
});

test('of a press, its replay and a second press, only the first is queued', async () => {
  const { p, load, message, endpoint, body, send, press } = await held();
  const hand = vi.spyOn(endpoint, 'hand').mockRejectedValueOnce(new Error('SQS is down'));
  expect(await press('decline')).toMatchObject({ status: 503, text: expect.stringContaining('Press again') });
  const request = signed(body('approve'));
  expect((await send(request)).status).toBe(200);
  expect(await send(request)).toMatchObject({ status: 409, text: expect.stringContaining('received before') });
  expect(await press('decline', message, { user: { ...ANA, id: 'U0BOB' } })).toMatchObject({
    status: 409,
    text: expect.stringContaining('ana (U024BE7LH in Slack) has pressed'),
  });
  expect([hand.mock.calls.length, (await p.change(load)).status]).toEqual([2, 'applied']);
});

test('a press is refused once another file has joined, and the message gets the plan as it is now', async () => {
  const { p, load, press, reply } = await held();
  await p.load('id,ship_town\n7,Oslo\n8,Gent\n9,Graz\n', { status: 'held' });
  await press('approve');
  expect((await p.change(load)).status).toBe('pending');
  expect(said(reply())).toContain('is not the one that you saw');
  expect(shown(reply())[0][1]).toBe('Load 2 files into T.');
  await press('approve', reply());
  expect(await p.rows('select count(ship_city) from t')).toEqual([[9]]);
});

test('once a view is edited, the plan in the message cannot be approved from there', async () => {
  const { p, load, press, reply } = await held();
  await p.sql('create or replace view v as select id from t');
  await press('approve');
  expect([(await p.change(load)).status, shown(reply()).map(([label]) => label)]).toEqual(['pending', ['Decline']]);
});

test("another message's button cannot overtake a decision that has begun", async () => {
  const { p, load, message, body, endpoint, reply } = await held();
  const second = JSON.parse(JSON.stringify(message).replace(/undecided [\w-]+/, 'undecided second'));
  const ids = [];
  const { hand } = endpoint;
  endpoint.hand = async (id) => ids.push(id);
  await answerSlack(endpoint, signed(body('approve')));
  await new Promise((later) => setTimeout(later, 5));
  await answerSlack(endpoint, signed(body('decline', second)));
  for (const id of [...ids, ...ids]) await hand(id);
  await p.session.workflow.drained();
  expect([(await p.change(load)).status, await p.rows('select count(*) from t')]).toEqual(['applied', [[6]]]);
  expect(said(reply())).toContain('1 file loaded');
});

test('a refusal that Slack no longer takes for the message is sent as an alert', async () => {
  const { p, slack, load, press } = await held();
  await p.approve(load);
  slack.statuses['/reply'] = 404;
  await press('decline');
  expect(said(slack.at('/hook').at(-1))).toContain(`it was refused. ${load.changeId} is applied.`);
});

test("a confirmation fits Slack's 300 characters, and keeps a sender's text as text", () => {
  const offer = { choice: 'approve' };
  const texts = [['<!channel>'.repeat(40)], ['Add <A>.', 'x'.repeat(295)]].map(
    (plan) => buttonBlocks([{ label: 'Go', plan, offer }])[0].elements[0].confirm.text,
  );
  for (const { type, text } of texts) {
    expect([type, text.length <= 300, /[<>]/.test(text)]).toEqual(['plain_text', true, false]);
    expect(text).toMatch(/the rest of the plan in the message\.$/);
  }
});

test("watch takes the presses of a laptop's buttons", async () => {
  const slack = await standIn();
  const env = { DRIFTLINE_SLACK_WEBHOOK_URL: `${slack.origin}/hook`, DRIFTLINE_SLACK_SIGNING_SECRET: SIGNING_SECRET };
  const { write, options } = commandLine(env);
  write('driftline.yml', `slack: { approvers: [${ANA.id}] }`);
  for (const [at, text] of RENAMED.entries()) write(`in/t/${at}.csv`, text);
  const child = spawn(process.execPath, [BIN, 'watch', 'in', '--settle', '0.05', '--slack-port', '0'], options);
  onTestFinished(() => void child.kill('SIGKILL'));
  const [url] = /http:[\d/.:]+\d/.exec(String(await once(child.stderr, 'data')));
  await expect.poll(() => slack.at('/hook').length, { timeout: 60_000 }).toBe(1);
  const request = signed(pressing(slack.at('/hook')[0], 'approve', `${slack.origin}/reply`));
  expect((await fetch(url, { ...request, body: Buffer.alloc(2 * LARGEST_BODY) })).status).toBe(413);
  expect((await fetch(url, request)).status).toBe(200);
  await expect.poll(() => slack.at('/reply').map(said).join(), { timeout: 60_000 }).toContain('1 file loaded');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
