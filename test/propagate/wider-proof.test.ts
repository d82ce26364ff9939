import { describe, expect, test } from 'vitest';
import { redraft } from '../../src/propagate/decisions.ts';
import { planDownstream } from '../../src/propagate/downstream.ts';
import { ParsedView } from '../../src/propagate/planning/parsed-view.ts';
import { Impact } from '../../src/propagate/proof/impact.ts';
import { rollBack } from '../support/decisions.ts';
import { openShop, serveLlm } from './shop.ts';

const HEAD = 'create or replace view v as ';
const TEXT = { retype: { AMOUNT: { kind: 'text' } } };
const TIME = { retype: { SOLD: { kind: 'timestamp' } } };
const LINES =
  'create table lines (sale_id int, qty int); create table twice (id int); insert into twice values (1), (1)';

const without = (edit, column) => ({ ...edit, after: edit.before.filter(({ name }) => name !== column) });

/** Proves each draft, and expects the words of its fault, or none. */
async function expectProofs(how, cases, dropped?) {
  const shop = await openShop(LINES);
  const edit = await shop.edit(how);
  const impact = new Impact(shop.warehouse, dropped ? without(edit, dropped) : edit);
  const dependant = { key: 'V', object: { name: { schema: 'PUBLIC', name: 'V' }, kind: 'view' }, reads: [], depth: 1 };
  for (const [old, draft, fault] of cases) {
    const parsed = await ParsedView.open(impact, dependant, HEAD + old);
    const { faults } = await parsed.prove(HEAD + draft, { allowed: ['TIER', 'REGION'], thorough: true });
    expect.soft(faults.join('; '), draft).toEqual(fault ? expect.stringContaining(fault) : '');
    expect.soft((await parsed.prove(HEAD + draft, { allowed: ['TIER', 'REGION'] })).faults, draft).not.toEqual([]);
  }
}

/** The query without what is in «», and then with it. */
const adding = (marked, fault?) => [marked.replace(/«.*?»/g, ''), marked.replace(/[«»]/g, ''), fault];
const removing = (marked, fault?) => [...adding(marked).slice(0, 2).reverse(), fault];

describe('the wider proof', () => {
  test('takes an appended aggregate of a new column, unless a join repeats its rows', () =>
    expectProofs({ add: ['TIER', 'SALARY'] }, [
      adding('select shop, sum(amount) s«, sum(tier) t» from sales group by 1'),
      adding('select shop, sum(amount) s«, sum(tier) / nullif(sum(amount), 0) t» from sales group by all'),
      adding('select count(*) n«, max(tier) tier» from sales'),
      adding(
        'with g as (select shop, sum(amount) s«, sum(tier) t» from sales group by shop) select * from g where s > 0',
      ),
      adding('with r as (select shop«, tier» from sales) select shop, count(*) n«, avg(tier) t» from r group by shop'),
      adding('select manager, sum(amount) s«, sum(tier) t» from sales join shops using (shop) group by 1'),
      adding(
        'select shop, sum(qty) q«, sum(tier) t» from sales s join lines l on l.sale_id = s.id group by 1',
        'repeat',
      ),
      adding('select shop, count(*) n«, sum(tier) t» from sales join twice using (id) group by 1', 'repeat'),
      adding('select manager, count(*) n«, sum(tier) t» from sales, shops group by 1', 'repeat'),
      adding(
        'with r as (select s.id, qty«, tier» from sales s join lines l on l.sale_id = s.id) select sum(qty) q«, sum(tier) t» from r',
        'repeat',
      ),
      adding('select shop, «sum(tier) t, »sum(amount) s from sales group by shop', 'which moves'),
      adding('select shop, sum(amount) s«, count(*) n» from sales group by shop', 'it adds'),
      adding('select shop, sum(amount« - tier») s from sales group by shop', 'becomes'),
      adding('select shop, sum(amount) s«, tier + 0 t» from sales group by all', 'it adds'),
      adding('select shop, sum(amount) s«, sum(tier) t» from sales group by shop« having t > 0»', 'HAVING'),
      adding('select shop, sum(amount) s«, max(salary) t» from sales group by shop', 'stop at the table'),
      adding('select distinct count(*) n«, sum(tier) t» from sales group by shop', 'it adds'),
      adding('select 1 one«, sum(tier) t» from sales', 'over all rows'),
      adding('select id«, sum(tier) over () t» from sales', 'neither'),
    ]));

  test('reads a cast back from text as the old column', () =>
    expectProofs(
      TEXT,
      [
        ['try_cast(amount as number(18,2))'],
        ['try_to_number(amount, 18, 2)'],
        ['try_to_number(amount)', 'becomes'],
        ['try_to_number(amount, 3, 2)', 'differ in'],
        ['amount::number(18,2)', 'becomes'],
        ['try_to_date(amount)', 'becomes'],
      ]
        .map(([cast, fault]) => [
          'select shop, sum(amount) s from sales where amount > 0 group by 1',
          `select shop, sum(${cast}) s from sales where ${cast} > 0 group by 1`,
          fault,
        ])
        .concat([
          [
            'select sum(amount) s from sales where amount > 0',
            'select sum(try_to_number(amount, 18, 2)) s from sales where amount > 0',
            'becomes text',
          ],
        ]),
    ));

  test('lets only the outputs go that are made from a dropped column', () =>
    expectProofs(
      {},
      [
        removing('select id«, amount * 2 twice», shop from sales'),
        removing('select shop«, sum(amount) s», count(*) n from sales group by shop'),
        removing('with r as (select id«, amount * 2 twice» from sales) select id«, twice + 1 more» from r'),
        removing('select id«, amount * 2 twice, shop» from sales', 'it drops'),
        removing('select id«, amount * 2 twice» from sales« where twice > 0»', 'WHERE'),
        removing('select distinct shop«, sign(amount) s» from sales', 'it drops'),
        removing('select count(*) n«, sign(amount) s» from sales group by all', 'it drops'),
        removing('select 1 one«, sum(amount) s» from sales', 'over all rows'),
        ['select id, amount * 2 twice from sales', 'select id, null * 2 twice from sales', 'it adds'],
      ],
      'AMOUNT',
    ));

  test('reads an explicit NULL as an absent column, by name only', () =>
    expectProofs({ add: ['REGION'] }, [
      adding('select id«, null as shop, region» from sales union all by name select id, shop from archive'),
      adding('select id«, 1 as shop, region» from sales union all by name select id, shop from archive', 'it adds'),
      adding(
        'select id«, null as sold, null as shop» from sales union all by name select id, shop, sold from archive',
        'order',
      ),
    ]));
});

describe('a date that gains a time', () => {
  test.each([
    'select sold, sum(amount) s from sales group by sold order by sold',
    "select s.sold day, count(*) n from sales s where day <= '2031-01-16' group by day",
    'with d as (select id, sold from sales) select count(distinct sold) n, max(sold::date) m from d',
    'select distinct * from sales',
    'select a.id from archive a join sales using (sold)',
    'select sold::varchar t, id from base',
  ])('leaves the answers of `%s` as they were', async (query) => {
    const shop = await openShop(
      `create view base as select * from sales; ${HEAD}${query}; create view w as select distinct * from v`,
    );
    const before = [await shop.rows('select * from v'), await shop.rows('select * from w')];
    const { of, holds } = await shop.change(TIME);
    await shop.sql('update sales set sold = dateadd(hour, id + 1, sold)');
    expect([holds, of.V.action, of.V.engine, of.W.action]).toEqual([[], 'rewritten', 'rules', 'unchanged']);
    expect([await shop.rows('select * from v'), await shop.rows('select * from w')]).toEqual(before);
  });

  test('is cast back beside a new column, and the cast outlasts a rollback', async () => {
    const shop = await openShop(`${HEAD}select id from sales where sold = '2031-01-16'`);
    const { id } = await shop.change({ ...TIME, add: ['REGION'] });
    await shop.sql('update sales set sold = dateadd(hour, 1, sold)');
    expect(await shop.sql('select * from v')).toEqual([['2', 'r2']]);
    await rollBack(shop.context, id);
    expect(await shop.sql('select * from v')).toEqual([['2']]);
  });
});

test.each(['sales x (a, b)', 'sales x (a, b, c, d)'])('the rules carry a column through `from %s`', async (from) => {
  const shop = await openShop(`${HEAD}select a, b from ${from}`);
  expect((await shop.change()).of.V).toMatchObject({ action: 'rewritten', engine: 'rules' });
  expect(await shop.sql('select * from v where a = 2')).toEqual([['2', 'north', 'r2']]);
});

describe('under engine: auto, the LLM', () => {
  const TOTALS = adding('select shop, sum(amount) s«, sum(tier) tiers» from sales group by shop');
  async function asking(view, answer) {
    const { llm, requests } = await serveLlm(typeof answer === 'string' ? () => answer : answer);
    return { requests, ...(await openShop(HEAD + view, { llm })) };
  }

  test('offers a measure, which a person applies and a rollback removes', async () => {
    const shop = await asking(`${TOTALS[0]}; create view w as select * from v`, HEAD + TOTALS[1]);
    const [offer] = (await shop.plan({ add: ['TIER'] })).objects;
    expect(offer).toMatchObject({ action: 'needs_review', engine: 'llm', after: HEAD + TOTALS[1] });
    expect(offer.reason).toContain('Gains TIERS. To take it, approve with --draft V.');
    const { id } = await shop.change({ add: ['TIER'], approval: { changeId: 'c_1', ddl: { V: offer.after } } });
    expect([await shop.columns('v'), await shop.columns('w')]).toEqual([
      ['SHOP', 'S', 'TIERS'],
      ['SHOP', 'S'],
    ]);
    await rollBack(shop.context, id);
    expect([await shop.columns('v'), await shop.columns('w')]).toEqual([
      ['SHOP', 'S'],
      ['SHOP', 'S'],
    ]);
  });

  test('is not asked about a new text column in a grouped view, under either engine', async () => {
    const shop = await asking(TOTALS[0], 'CANNOT: no');
    await shop.plan({ add: ['REGION'] });
    shop.context.config.propagation.engine = 'llm';
    expect([(await shop.change()).of.V.action, shop.requests]).toEqual(['unchanged', []]);
  });

  test('is told the old type and the harm, and its cast is offered with what it hides', async () => {
    const cast = `${HEAD}select id from sales where try_to_number(amount, 18, 2) > 0`;
    const shop = await asking('select id from sales where amount > 0', cast);
    const edit = await shop.edit(TEXT);
    const { objects, holds } = await planDownstream(shop.context, { ...edit, misfits: { AMOUNT: 3 } }, '');
    expect(shop.requests[0].messages[1].content).toMatch(/was decimal\(18,2\).*computes with AMOUNT/s);
    expect([holds.length, objects[0].after]).toEqual([1, cast]);
    expect(objects[0].reason).toContain('The cast hides 3 values of AMOUNT');
    await shop.alter(edit);
    await shop.sql("update sales set amount = 'n/a' where id = 1");
    expect((await planDownstream(shop.context, edit, '')).objects[0].reason).toContain('hides 2 values');
  });

  test('may say that it cannot be done, and is not asked again on approval', async () => {
    const shop = await asking('select id from sales where amount > 0', 'CANNOT: the filter needs a number.');
    const { id, edit, of } = await shop.change(TEXT);
    expect(of.V.reason).toContain('cannot be done: the filter needs a number.');
    await planDownstream(shop.context, { ...edit, approval: { changeId: id } }, id);
    expect(shop.requests).toHaveLength(1);
  });

  test('has its best draft kept, and never one that compares NULL', async () => {
    const drafts = [
      'select id from sales',
      'select id from sales where null > 0',
      'select id from sales where null > 0',
    ];
    const shop = await asking('select id, amount from sales where amount > 0', (call) => HEAD + drafts[call - 1]);
    const { objects } = await planDownstream(shop.context, without(await shop.edit(), 'AMOUNT'), '');
    expect([shop.requests.length, objects[0].after]).toEqual([3, HEAD + drafts[0]]);
  });

  test('cannot take away an output that is read downstream', async () => {
    const [old, draft] = removing('select id«, amount * 2 twice» from sales');
    const shop = await asking(`${old}; create view w as select id, twice from v`, 'CANNOT');
    const edit = without(await shop.edit({ approval: { changeId: 'c', ddl: { V: HEAD + draft } } }), 'AMOUNT');
    expect((await planDownstream(shop.context, edit, '')).holds).toMatchObject([{ kind: 'breaks-view', subject: 'W' }]);
  });

  test('follows a hint to take a column from a lookup', async () => {
    const [old, draft] = adding('select a.shop, a.sold«, s.region» from archive a join sales s on s.id = a.amount');
    const shop = await asking(old, HEAD + draft);
    const { id, of } = await shop.change();
    expect(of.V.action).toBe('unchanged');
    expect(await redraft(shop.context, id, 'V', 'take the region from sales')).toMatchObject({ faults: [] });
  });
});
