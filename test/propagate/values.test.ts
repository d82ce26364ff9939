import { expect, test } from 'vitest';
import { openShop } from './shop.ts';

/** The queries that hold the change. The table is empty, so that only the tree can tell. */
async function held(queries: string[], how: object, base = 'select id, shop, amount, sold from sales') {
  const views = queries.map((query, index) => `create view v${index} as ${query}`);
  const shop = await openShop(`delete from sales; create view base as ${base}; ${views.join(';')}`);
  const plan = await shop.plan(how);
  return { ...plan, queries: queries.filter((_, index) => plan.holds.some((hold) => hold.startsWith(`V${index} `))) };
}

test('a wider number holds the views that make text of it, and no others', async () => {
  const harmed = [
    'select md5(id::varchar) k, current_timestamp() at_time from base',
    'select a.shop from archive a join base b on a.shop = cast(b.id as string)',
    "select shop from base where id || '' = '1'",
    "select shop from base where id like '1%'",
    'select length(coalesce(id, 0) + 1) n from base',
    "select lpad(max(id) over (partition by shop), 5, '0') k from base",
    "select listagg(id, ',') l from base",
    "with c as (select case when amount > 0 then id end n from base) select count(*) c from c where to_char(n) > '1'",
    'select concat(shop, (select max(id) from base)) k from shops',
    'select to_json(object_construct(*)) h from base',
  ];
  const unharmed = [
    'select dateadd(day, id, sold)::varchar d from base',
    'select id, id * 2 n, sum(amount) s from base where id > 1 and id in (1, 2) group by id',
    "select id::int::varchar a, round(id)::varchar b, to_char(id, '999') c, count(id) over () || 'x' d from base",
    "select case when id > 1 then 'a' else 'b' end || shop a, iff(id between 1 and 2, 'a', 'b') b from base",
    'select substr(shop, id) a, amount::varchar b, listagg(shop) within group (order by id) over () l from base',
    "select row_number() over (order by id) || 'x' n, max(shop) over (partition by id) m from base",
    'select (case id when 1 then shop end) a, decode(id, 1, shop) b, max_by(shop, id) over () c from base',
  ];
  const retype = { ID: { kind: 'decimal', digits: 18, scale: 1 } };
  expect((await held([...harmed, ...unharmed], { retype })).queries).toEqual(harmed);
  expect((await held(harmed, { retype: { ID: { kind: 'integer', digits: 38 } } })).queries).toEqual([]);
});

test('a date that becomes a timestamp is cast back in the views that count on whole days, and in no others', async () => {
  const harmed = [
    'select sold, sum(amount) s from base group by 1',
    'select dateadd(day, 1, sold) d, count(*) n from base group by all',
    'select distinct sold from base',
    'select sold from base union select sold from archive',
    'select count(distinct sold) n from base',
    'select mode(sold) m from base',
    'select sum(amount) over (partition by shop, sold) s from base',
    'select sum(amount) over (order by sold) s from base',
    "select id from base where sold <= '2031-01-16'",
    "select id from base where sold between '2031-01-01' and '2031-01-31'",
    "select id from base where sold not in ('2031-01-01')",
    'select id from base where current_date() = sold',
    'select id from archive where sold in (select sold from base)',
    'select a.id from archive a join base using (sold)',
    'select sold::varchar t from base',
  ];
  const unharmed = [
    'select id, sold from base where sold is not null order by sold',
    "select id from base where sold >= '2031-01-01' and sold < '2031-02-01'",
    'select sold::date d, year(sold) y, max(sold) m from base group by 1, 2',
    "select date_trunc('month', sold) m, count(*) n from base group by 1",
    'select month, count(*) n from base group by month',
    "select to_char(sold, 'YYYY-MM') m, datediff(day, sold, current_date()) age from base",
    'select id from base qualify row_number() over (partition by id order by shop, sold desc) = 1',
    'select case when sold is null then 1 end a from base',
  ];
  const base = "select id, shop, amount, sold, date_trunc('month', sold) as month from sales";
  const { queries, objects } = await held([...harmed, ...unharmed], { retype: { SOLD: { kind: 'timestamp' } } }, base);
  const isCast = (index) => objects.some(({ name, reason }) => name === `V${index}` && reason?.includes('as a date'));
  expect([queries, [...harmed, ...unharmed].filter((_, index) => isCast(index))]).toEqual([[], harmed]);
});

test('a missing column holds the views whose rows it decides, and names those that add it up', async () => {
  const harmed = [
    'select distinct shop, amount from base',
    'select amount from base union select amount from archive',
    'select id from base order by amount desc limit 3',
    'select top 3 id, amount from base order by 2',
    'select amount from base union all select 1 order by amount limit 1',
    'select count_if(amount > 5) n from base',
    'select sum(case when amount > 5 then 1 else 0 end) n from base',
    'select sum(iff(coalesce(amount, 0) = 0, 1, 0)) n from base',
    'select max_by(id, amount) n from base',
    'select count(distinct amount) n from base',
    'with f as (select iff(amount > 5, 1, 0) big from base union all select 0) select sum(big * 2) n from f',
    'select sum(big) n from base',
  ];
  const summed = [
    'select shop, sum(amount) s from base group by shop',
    "select sum(case when shop = 'a' then amount else 0 end) s, avg(iff(id > 1, amount, 0)) a from base",
  ];
  const unharmed = ['select id, amount from base order by amount', 'select distinct shop from base order by 1 limit 1'];
  const ranked = 'select id, rank() over (order by amount desc) r from base';
  const base = 'select id, shop, amount, case when amount > 5 then 1 else 0 end as big from sales';
  const { queries, hazards } = await held([...summed, ranked, ...harmed, ...unharmed], { missing: ['AMOUNT'] }, base);
  expect(queries).toEqual(harmed);
  expect(hazards).toEqual([
    ...[0, 1].map((index) => `V${index} aggregates AMOUNT, so its figures leave out the new rows.`),
    'V2 has a window over AMOUNT, in which the new rows will sort as NULL.',
  ]);
});
