import { describe, expect, test } from 'vitest';
import { llmOf } from '../../src/adapters/llm/index.ts';
import { journalOf } from '../../src/ledger/journal.ts';
import { redraft } from '../../src/propagate/decisions.ts';
import { planDownstream } from '../../src/propagate/index.ts';
import { openShop, serveLlm } from './shop.ts';

const PLAIN = 'create view v as select id, shop from sales where amount > 0';
const RIGHT = 'create or replace view v as select id, shop, region from sales where amount > 0';
const WRONG = 'create or replace view v as select id, shop, region from sales';

async function withLlm(views, answer, propagation = {}) {
  const { llm, requests } = await serveLlm(answer);
  return { requests, ...(await openShop(views, { llm, propagation: { engine: 'llm', ...propagation } })) };
}

describe('the LLM', () => {
  test.each([RIGHT, `\`\`\`sql\n${RIGHT};\n\`\`\``, `Here it is:\n\`\`\`\n${RIGHT}\n\`\`\`\nEnjoy.`])(
    'may reply %j',
    async (reply) => {
      const shop = await withLlm(PLAIN, () => reply);
      expect((await shop.change()).of.V).toMatchObject({ action: 'rewritten', engine: 'llm', tokens: 10 });
      expect(await shop.columns('v')).toEqual(['ID', 'SHOP', 'REGION']);
    },
  );

  test('gets the key, the definition and the types, and no value', async () => {
    const shop = await withLlm(PLAIN, () => WRONG);
    shop.context.llm = () => llmOf(shop.context, 'sk-test');
    await shop.change();
    expect(shop.requests[0]).toMatchObject({
      url: '/v1/chat/completions',
      headers: { authorization: 'Bearer sk-test' },
    });
    const said = JSON.stringify(shop.requests.map(({ messages }) => messages));
    expect(said).toContain(PLAIN);
    expect(said).toContain('AMOUNT decimal(18,2), SOLD date, REGION text (new)');
    expect(said).not.toMatch(/north|10\.5|2031/);
  });

  test('hears why a draft was refused, and may mend it', async () => {
    const shop = await withLlm(PLAIN, (call) => (call === 1 ? WRONG : RIGHT));
    const { id, of } = await shop.change();
    expect(shop.requests[1].messages.at(-1).content).toContain('it drops WHERE `amount > 0`');
    expect(of.V).toMatchObject({ action: 'rewritten', tokens: 20 });
    const log = (await journalOf(shop.warehouse, id)).map(({ step, engine, outcome, tokens }) => [
      step,
      engine,
      outcome,
      tokens,
    ]);
    expect(log).toEqual([
      ['draft', 'llm', 'refused', 10],
      ['draft', 'llm', 'proven', 10],
      ['rewrite', 'llm', 'done', undefined],
    ]);
  });

  test('is asked three times at most, and its best draft is kept for review while the load goes on', async () => {
    const shop = await withLlm(PLAIN, () => WRONG);
    const { of, holds } = await shop.change();
    expect([shop.requests.length, holds, await shop.columns('v')]).toEqual([3, [], ['ID', 'SHOP']]);
    expect(of.V).toMatchObject({ action: 'needs_review', after: WRONG });
  });

  test('must bring the column', async () => {
    const shop = await withLlm(PLAIN, () => PLAIN);
    expect((await shop.change()).of.V.reason).toContain('it does not return REGION');
  });

  test('cannot bring a sensitive column, and a view that would show it holds the load', async () => {
    const shop = await withLlm('create view v as select * from sales', () => 'create view v as select * from sales');
    const { of, holds } = await shop.change({ add: ['SSN'] });
    expect(of.V.reason).toContain('it shows SSN');
    expect(holds).toEqual([
      expect.stringContaining('V would break or change its answers: its star would bring in SSN'),
    ]);
  });

  const json = (body) => (_, response) => void response.end(JSON.stringify(body));
  test.each([
    ['did not answer within 0.2 s', () => {}],
    ['rate limit', (_, response) => void response.writeHead(429, { 'retry-after': '3600' }).end()],
    ['that it has the model m', (_, response) => void response.writeHead(404).end('no such model')],
    ['was cut off', json({ choices: [{ finish_reason: 'length', message: { content: RIGHT } }] })],
    ['empty reply', json({ choices: [{ message: { content: null } }] })],
    ['other than a chat completion', json({})],
  ])('leaves the object for review, after one call, with "%s"', async (reason, answer) => {
    const shop = await withLlm(PLAIN, answer, reason.includes('0.2') ? { llmTimeout: 0.2 } : {});
    const { of } = await shop.change();
    expect(of.V).toMatchObject({ action: 'needs_review', reason: expect.stringContaining(reason) });
    expect(shop.requests.length).toBeLessThanOrEqual(1);
  });

  test('is tried again after a 429, no sooner than it asks', async () => {
    const times = [];
    const shop = await withLlm(PLAIN, (call, response) => {
      times.push(performance.now());
      return call === 1 ? void response.writeHead(429, { 'retry-after': '0.3' }).end() : RIGHT;
    });
    expect((await shop.change()).of.V).toMatchObject({ action: 'rewritten', engine: 'llm' });
    expect(times[1] - times[0]).toBeGreaterThan(290);
  });

  test('is called no more than the cap, over all of a change', async () => {
    const shop = await withLlm(`${PLAIN}; create view w as select id from sales`, () => 'No.', { maxLlmCalls: 4 });
    const { id, edit, of } = await shop.change();
    await planDownstream(shop.context, edit, id);
    expect([shop.requests.length, of.W.reason]).toEqual([4, expect.stringContaining('propagation.maxLlmCalls')]);
  });

  test('is not asked again on approval for a draft that still proves', async () => {
    const shop = await withLlm(PLAIN, () => RIGHT);
    const { id, edit } = await shop.change({ add: ['REGION'], missing: ['AMOUNT'] });
    const plan = await planDownstream(shop.context, { ...edit, approval: { changeId: id } }, id);
    expect([shop.requests.length, plan.holds, plan.objects[0].engine]).toEqual([1, [], 'llm']);
  });

  test('is not asked under auto for what the rules can do', async () => {
    const shop = await withLlm(PLAIN, () => RIGHT, { engine: 'auto' });
    expect([(await shop.change()).of.V.engine, shop.requests]).toEqual(['rules', []]);
  });

  test('drafts again from a hint, and nothing is changed', async () => {
    const shop = await withLlm(PLAIN, (call) => (call <= 3 ? WRONG : RIGHT));
    const { id } = await shop.change();
    expect(await redraft(shop.context, id, 'V', 'keep the filter')).toMatchObject({ ddl: RIGHT, faults: [] });
    expect(shop.requests[3].messages[1].content).toContain('keep the filter');
    expect(await shop.columns('v')).toEqual(['ID', 'SHOP']);
  });
});
