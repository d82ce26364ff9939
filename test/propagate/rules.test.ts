import { describe, expect, test } from 'vitest';
import { onPaper } from './paper.ts';

/** In a case, «x» is text that the rules add, and ‹x› text that they take out. */
function check(paper, marked: string, allowed?: string[]) {
  const before = marked.replace(/«[^»]*»|[‹›]/g, '');
  const after = marked.replace(/‹[^›]*›|[«»]/g, '');
  expect(paper.rewrite(before, allowed)).toBe(after);
  expect(paper.differences(before, after, allowed)).toEqual([]);
}

describe('a new column is carried', () => {
  test.each([
    'select id, shop«, region» from sales where amount > 0',
    'SELECT id«, REGION» FROM sales',
    'select * from sales',
    'select s.id«, s.region» from sales s',
    'select h.* from shops h join sales s on s.shop = h.shop',
    'select h.manager«, s.region» from shops h left join sales s on s.shop = h.shop',
    'create view v (id, place«, region») as select id, shop«, region» from sales',
    'create view v (A, B, C, D, E«, REGION») as select ‹*›«id, shop, amount, sold», amount * 2«, region» from sales',
    'select ‹*›«id, shop, amount, sold», amount * 2 as twice«, region» from sales order by 5 desc, 1',
    'select twice«, region» from (select *, amount * 2 as twice from sales order by ‹5›«6» desc, 1)',
    'with a as (select id, shop«, region» from sales), b (x«, region») as (select id«, region» from a) select x«, region» from b',
    'with source as (select * from sales), final as (select id«, region» from source) select * from final',
    'with t as (select shop, sum(amount) n from sales group by 1) select s.id, t.n«, s.region» from t join sales s using (shop)',
    'select x«, region» from (select id«, region» from sales) t (x«, region»)',
    'select id«, region» from sales union all select id«, null /* not in this source yet */ as region» from archive order by 1',
    'select *«, null /* not in this source yet */ as region» from archive union all select * from sales',
    '(select id«, region» from sales) union all (select id«, null /* not in this source yet */ as region» from archive union all select id«, region» from sales)',
    'select id«, region» from sales union all (select id«, null /* not in this source yet */ as region» from sales except select 1«, null /* not in this source yet */ as region»)',
    'select id«, region» from sales union all select max(id)«, null /* not in this source yet */ as region» from sales',
    'select ‹*›«id, shop, amount, sold», 1 as n«, region» from sales union all select *, 2«, null /* not in this source yet */ as region» from archive',
    'select id«, region» from sales union all by name select id«, null /* not in this source yet */ as region» from archive',
    'select id, sum(amount) over (partition by shop) total«, region» from sales qualify row_number() over (order by id) = 1',
    'select id, listagg(shop) within group (order by id) over (partition by id) l«, region» from sales',
    'select * exclude amount rename shop as place from sales',
    "select * ilike '%o%' from sales",
    "select * ilike 's%'«, region» from sales",
    'select id, f.value«, sales.region» from sales, lateral flatten(input => split(shop, 1)) f',
    'select region from shops union all select ‹null /* not in this source yet */ as region›«region» from sales',
    'select a.id«, a.region» from sales a join sales b on a.id = b.id + 1',
    'select case when id is distinct from 1 then 2 end«, region» from sales',
    'with recursive r as (select id«, region» from sales union all select id + 1«, region» from r where id < 3) select id«, region» from r',
    "select id«, region» from identifier('sales') sample (50) limit 3",
    'select\n  id,  -- key\n  shop«,»  -- as sent«\n  region»\nfrom sales',
    'select\n    id\n  , shop«\n  , region»\nfrom sales',
    'select \'é😀--\' as "a b", $$;$$ as c«, region» // note\nfrom sales',
  ])('%s', (marked) => check(onPaper(), marked));
});

describe('an object keeps its grain', () => {
  test.each([
    'select shop, sum(amount) from sales group by shop',
    'select count(*) n from sales',
    'select distinct ‹*›«id, shop, amount, sold» from sales',
    'select ‹*›«id, shop, amount, sold», count(*) n from sales group by all',
    'select ‹*›«id, shop, amount, sold» from sales union select * from archive',
    'select * from archive except select ‹*›«id, shop, amount, sold» from sales',
    'with s as (select * from sales) select distinct ‹*›«id, shop, amount, sold» from s',
    'select manager from shops h where exists (select * from sales s where s.shop = h.shop)',
    'select id from archive where (id, shop, amount, sold) in (select ‹*›«id, shop, amount, sold» from sales)',
    'select count(distinct ‹*›«id, shop, amount, sold») n from sales',
    "select * from ‹sales›«(select id, shop, amount, sold from sales)» pivot (sum(amount) for shop in ('a')) p",
    "select * from (select ‹*›«id, shop, amount, sold» from sales) pivot (sum(amount) for shop in ('a'))",
  ])('%s', (marked) => check(onPaper(), marked));
});

describe('a name keeps its meaning', () => {
  test.each([
    'select id, «h.»region from sales s join shops h on s.shop = h.shop',
    'select id«, s.region» from sales s join shops h on s.shop = h.shop where «h.»region = 1 order by «h.»region',
    'select ‹*›«s.shop, s.id, s.amount, s.sold, h.manager, h.region» from sales s join shops h using (shop)',
    'select id«, sales.region» from sales ‹natural ›left join shops« using (shop)»',
    'select manager from shops where exists (select 1 from sales where shop = «shops.»region)',
    "select upper(shop) as region from sales where ‹region›«upper(shop)» = 'X' order by region",
    "select shop || 'x' as region, count(*) n from sales group by ‹region›«(shop || 'x')»",
    'select «source_1_1.»region from sales, (select region from shops)« source_1_1»',
    'select upper(«h.»region)« as "UPPER(REGION)"», id«, s.region» from sales s, shops h',
    'select hash(‹*›«id, shop, amount, sold») h«, region» from sales',
    "select object_construct(‹*›«'ID', id, 'SHOP', shop, 'AMOUNT', amount, 'SOLD', sold») o«, region» from sales",
    'select ‹$5›«t.n as "$5", region» from (select *, 1 n from sales) t',
  ])('%s', (marked) => check(onPaper(), marked));

  test('a column named like a date part or a type captures neither', () => {
    const paper = onPaper({ added: ['YEAR', 'DATE'] });
    check(
      paper,
      "select extract(year from sold) a, dateadd(year, 1, sold)::date b, date '2031-01-01' c«, year, date» from sales",
    );
  });

  test('a new name is quoted where it must be', () => {
    check(onPaper({ added: ['ORDER', 'a"b'] }), 'select id«, "ORDER", "a""b"» from sales');
  });
});

test('a sensitive column stops at the table, while the one beside it goes on', () => {
  const paper = onPaper({ added: ['SSN', 'REGION'] });
  check(paper, 'select ‹*›«id, shop, amount, sold, region» from sales', ['REGION']);
  check(paper, 'with s as (select * from sales) select ‹*›«id, shop, amount, sold, region» from s', ['REGION']);
});

describe('a dropped column is taken out', () => {
  test.each([
    'select id‹, region› from sales',
    'select ‹region as area, ›id from sales order by ‹2›«1»',
    'create view v (a, ‹b, ›c) as select id, ‹region, ›shop from sales',
    'select id‹,› -- key\n  ‹region›\nfrom sales',
    'with a as (select id‹, region› from sales) select * from a union all select id‹, null› from archive',
    'select ‹region›«null /* not in this source yet */ as region» from sales union all select region from shops',
    'select ‹* exclude region›«id, shop, amount, sold» from sales',
  ])('%s', (marked) => check(onPaper({ added: [], dropped: ['REGION'] }), marked));
});

describe('the proof refuses', () => {
  const plain = 'select id, shop from sales where amount > 0';
  test.each([
    [plain, 'select id, shop, region from sales', 'it drops WHERE `amount > 0`'],
    [plain, 'select id, shop, region from sales where amount >= 0', 'becomes WHERE `amount >= 0`'],
    [plain, 'select id, shop, region from sales where amount > 0 and region is null', 'becomes WHERE'],
    [plain, 'select shop, id, region from sales where amount > 0', 'the column'],
    [plain, 'select id, shop, null as region from sales where amount > 0', 'it adds the column `null as region`'],
    [plain, 'select id, shop, shop as region from sales where amount > 0', 'it adds the column'],
    [plain, 'select id, shop, upper(region) as region from sales where amount > 0', 'it adds the column'],
    [plain, 'select id, shop, region as area from sales where amount > 0', 'it calls the column REGION AREA'],
    [plain, 'select id, shop, region, region from sales where amount > 0', 'two columns named REGION'],
    [plain, 'select id, shop, region from archive where amount > 0', 'becomes FROM `archive`'],
    [plain, 'select distinct id, shop, region from sales where amount > 0', 'SELECT DISTINCT'],
    [plain, 'select id, shop, region from sales where amount > 0 limit 9', 'it adds LIMIT'],
    ['select distinct * from sales', 'select distinct * from sales', 'it adds the column REGION of `*`'],
    ['select id from sales natural join shops', 'select id from sales natural join shops', 'a join on REGION'],
    ['select region from sales, shops', 'select region from sales, shops', 'the name REGION is ambiguous'],
    ['select id from sales s, shops h', 'select id, h.region from sales s, shops h', 'it adds the column `h.region`'],
    ['select *, 1 n from sales order by 5', 'select *, 1 n from sales order by 5', 'ORDER BY `5` means something else'],
    [
      'select id from sales union all select id from sales',
      'select id, region from sales union all select id, null from sales',
      'it adds',
    ],
    [
      'select id from sales union select id from archive',
      'select id, region from sales union select id, null from archive',
      'it adds',
    ],
    [
      'select id, shop from sales union all select id, shop from sales',
      'select id, shop, region from sales union all select id, region, shop from sales',
      'it adds',
    ],
    [
      'create view v (a, b) as select id, shop from sales',
      'create view v (a, b, region) as select id, region, shop from sales',
      'its columns were (A, B)',
    ],
    [
      'select null as region from sales union all select region from shops',
      'select region from sales union all select region from shops',
      'becomes',
    ],
    [
      'select id from sales union all (select id from sales)',
      'select id, region from sales union all (select id, null region from sales)',
      'it adds',
    ],
    ['select shop:Key k from sales', 'select shop:key k, region from sales', 'becomes'],
    ["select id from sales where shop = 'a'", "select id, region from sales where shop = 'A'", 'becomes'],
    [
      'create secure view v as select id from sales',
      'create view v as select id, region from sales',
      'the SECURE VIEW becomes a VIEW',
    ],
    [
      "create view v (id with masking policy m) comment = 'x' as select id from sales",
      "create view v comment = 'x' as select id, region from sales",
      'it drops `ID WITH MASKING POLICY M`',
    ],
    [
      "create dynamic table v lag = '1 minute' warehouse = w as select id from sales",
      "create dynamic table v warehouse = w lag = '1 day' as select id, region from sales",
      "it drops `TARGET_LAG = '1 minute'`",
    ],
  ])('%s → %s', (old, draft, reason) => {
    expect(onPaper().differences(old, draft).join('; ')).toContain(reason);
  });
});

test('the proof accepts another spelling of the same meaning', () => {
  const old = 'select * from sales natural join shops order by 2';
  const draft =
    'SELECT s."SHOP", s.id AS id, amount, sold, manager, h.region FROM sales AS s INNER JOIN shops h USING (shop) ORDER BY id';
  expect(onPaper().differences(old, draft)).toEqual([]);
});
