import { describe, expect, test } from 'vitest';
import { approveDownstream } from '../support/decisions.ts';
import { onPaper } from './paper.ts';
import { openShop } from './shop.ts';

const FIRST = 'select * from sales qualify row_number() over (partition by shop order by sold) = 1';
const RANKED = 'select * from (select *, row_number() over (partition by shop order by sold) n from sales) where n = 1';

/** The source that the rules take HUE from, when SALES gains it. */
function sourceIn(query) {
  const paper = onPaper({ added: ['HUE'] });
  const draft = paper.rewrite(query);
  expect(paper.differences(query, draft)).toEqual([]);
  return [...draft.matchAll(/(?:(\w+)\.)?hue\b/g)].map(([, source = 'the only one']) => source).at(-1);
}

describe('a new column comes from the source that sets the grain', () => {
  test.each([
    ['s', `with o as (${FIRST}) select s.id, o.sold as opened from o join sales s on s.shop = o.shop`],
    ['s', `with o as (${FIRST}) select o.shop, s.amount from o, sales s where s.shop = o.shop`],
    ['s', `with o as (${RANKED}) select o.sold, s.amount from o left join sales s using (shop)`],
    ['s', 'select o.amount as top, s.shop from (select * from sales order by amount limit 1) o cross join sales s'],
    ['b', 'select b.id, a.amount as before from sales a join sales b on b.id = a.id + 1'],
    ['b', 'select a.shop, b.amount from sales a right join sales b on a.id = b.id'],
    ['s', 'select h.manager, s.amount from shops h join sales s on s.shop = h.shop'],
    ['s', 'select v.day, s.id from visits v join sales s on s.sold between v.seen and v.day'],
    ['s', 'select s.id, r.reason from sales s left join returns r on r.sale_id = s.id'],
    ['s', 'select s.amount from archive a join sales s using (id)'],
    ['s', 'select h.manager, s.amount from shops h left join sales s using (shop) where s.sold is null'],
  ])('%s in %s', (source, query) => expect(sourceIn(query)).toBe(source));

  test.each([
    'select r.id, r.reason, s.amount from returns r join sales s on r.sale_id = s.id',
    'select r.id, s.amount from sales s join returns r on r.sale_id = s.id',
    'select a.id, s.amount as now from archive a left join sales s on s.id = a.id',
    `select h.shop, h.manager, o.sold from shops h left join (${FIRST}) o on o.shop = h.shop`,
    'select a.id as one, b.id as other from sales a join sales b on a.shop = b.shop',
    'select a.shop, b.amount from sales a full join sales b on a.id = b.id',
    'select h.manager from shops h left join sales s on s.shop = h.shop where s.id is null',
    'select h.manager from sales s right join shops h on s.shop = h.shop where h.region > 1 and (s.sold is null)',
    'select manager from (select h.manager, s.id from shops h left join sales s on s.shop = h.shop) where id is null',
  ])('and from none in %s', (query) => expect(sourceIn(query)).toBeUndefined());
});

test('a view that is left without the column says why, and a person may choose its source', async () => {
  const shop =
    await openShop(`create view look as select a.id, s.amount as now from archive a join sales s on s.id = a.id;
    create view pairs as select a.id as one, b.id as other from sales a join sales b on a.shop = b.shop;
    create view joined as select h.manager, s.id from shops h left join sales s on s.shop = h.shop;
    create view idle as select manager from joined where id is null`);
  const { objects } = await shop.plan({ add: ['HUE'] });
  expect(objects.map(({ name, reason }) => `${name}: ${reason}`)).toEqual([
    'JOINED: Gains HUE.',
    'LOOK: HUE belongs to a lookup table, so it is not added.',
    'PAIRS: Its joins do not show which table HUE should come from.',
    'IDLE: HUE would always be NULL in it, since it keeps only rows with no match.',
  ]);
  const ddl =
    'create view look as select a.id, s.amount as now, s.hue as sale_hue from archive a join sales s on s.id = a.id';
  await shop.change({ add: ['HUE'], approval: { changeId: 'c', ddl: { LOOK: ddl } } });
  expect(await shop.columns('look')).toEqual(['ID', 'NOW', 'SALE_HUE']);
});

test.each([
  ['select id from sales', 'select id, tier as hue, hue as tier from sales', 'it calls the column TIER HUE'],
  ['select id, shop from sales', 'select id, hue, shop from sales', 'it puts HUE before SHOP'],
  [
    'select a.id from sales a, sales b',
    'select a.id, b.hue from sales a, sales b',
    "from B, which is not the row's own",
  ],
  [
    'select manager from shops h left join sales s using (shop) where id is null',
    'select manager, hue from shops h left join sales s using (shop) where id is null',
    'always be NULL',
  ],
  [
    'select id from sales union all select id from archive',
    'select id, hue from sales union all select id, null /* not in this source yet */ as tier from archive',
    'the NULL that stands for HUE is called TIER',
  ],
])('the proof refuses %s → %s', (old, draft, reason) => {
  expect(
    onPaper({ added: ['HUE', 'TIER'] })
      .differences(old, draft)
      .join(),
  ).toContain(reason);
});

describe('an object with a wider audience', () => {
  test.each([
    ['create secure view v as select id from sales', 'It is secure'],
    ['create view v as select * from sales; alter view v set secure', 'It is secure'],
    ['create view v as select * from sales; grant select on view v to role public', 'It is granted to PUBLIC'],
    [
      'create view v as select id from sales; grant select on all views in schema public to share s',
      'It is in a share',
    ],
    ['create view v as select id from sales', 'It is under propagation.skip', ['public.V*']],
  ])('gains nothing until its draft is approved: %s', async (views, why, skip = []) => {
    const shop = await openShop(`${views}; create view above as select * from v`, { propagation: { skip } });
    const before = await shop.columns('v');
    const { id, of, holds } = await shop.change();
    expect([holds, await shop.columns('above'), of.V.reason]).toEqual([[], before, expect.stringContaining(why)]);
    await approveDownstream(shop.context, { changeId: id, ddl: { V: of.V.after } });
    expect(await shop.columns('above')).toEqual([...before, 'REGION']);
    expect((await shop.change({ add: ['HUE'] })).of.V.reason).toContain(why);
  });

  test('is like any other once the grant is revoked, and is still refreshed for a new type', async () => {
    const shop = await openShop(`create view v as select id from sales; grant select on v to public;
      revoke all on view v from role public; create secure view w as select amount from sales`);
    await shop.change({ add: ['HUE'], retype: { AMOUNT: { kind: 'decimal', digits: 18, scale: 4 } } });
    expect(await shop.columns('v')).toEqual(['ID', 'HUE']);
    expect(await shop.sql('select * from w where amount = 5')).toEqual([['5.0000']]);
  });
});

test('a dynamic table that runs as a user keeps that through a rewrite', async () => {
  const header = "target_lag = '1 day' warehouse = w execute as user loader use secondary roles a, b";
  const shop = await openShop(`create dynamic table d ${header} as select array_sort([id, 10, 9]) as a from sales`);
  expect((await shop.change()).of.D.after).toContain(`${header} as select array_sort([id, 10, 9]) as a, region`);
  expect(await shop.sql("select array_to_string(a, ' ') from d where region = 'r2'")).toEqual([['2 9 10']]);
  const sorted = ['', ', false', ', true, true'].map((how) => `to_json(array_sort(['b', null, 'a']${how}))`);
  expect((await shop.sql(`select ${sorted}`))[0].map((text) => text.replace(/undefined/, 'null'))).toEqual([
    '["a","b",null]',
    '[null,"b","a"]',
    '[null,"a","b"]',
  ]);
});
