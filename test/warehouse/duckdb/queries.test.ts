import { afterAll, expect, it } from 'vitest';
import { openLaptop } from './laptop.ts';

const { warehouse } = await openLaptop();
afterAll(() => warehouse.close());
await warehouse.run(`
  create table sales (id number(18,0), shop varchar, amount number(18,2), sold date);
  insert into sales values (1, 'north', 10.50, '2031-01-15'), (2, 'north', 20, '2031-01-16'), (3, 'south', 5, '2031-02-17'), (4, null, null, null);
  create table shops (manager varchar, shop varchar);
  insert into shops values ('m1', 'north'), ('m3', 'east')`);

const rowsOf = async (sql: string) =>
  (await warehouse.run(sql)).rows.map((row) => row.map((cell) => cell ?? '∅').join(' ')).join('|');

it.each([
  ['select id from sales order by amount', '3|1|2|4'],
  ['select id from sales order by amount desc limit 2 offset 1', '2|1'],
  ['select avg(id) over (order by id) from sales order by id limit 2', '1.000000|1.500000'],
  ['select top 1 id from sales order by amount nulls first', '4'],
  ['select count(s.id), (select count(*) from sales tablesample (100)) from sales s sample (3 rows)', '3 4'],
  ['select shop, id from sales order by all desc limit 2', '∅ 4|south 3'],
  ['select id from sales order by 1 desc fetch first 1 rows only', '4'],
  ['select -id as id from sales order by id limit 1', '-4'],
  ['select -id as id from sales where id = 1', '-1'],
  ['select id * 2 as twice, twice + 1 from sales where twice = 4', '4 5'],
  ['select distinct upper(shop) from sales order by upper(shop)', 'NORTH|SOUTH|∅'],
  [
    'select sum(amount), avg(amount), avg(id), count(*), count(shop), count(distinct shop, id) from sales',
    '35.50 11.83333333 2.500000 4 3 3',
  ],
  ['select avg(id), sum(id), count_if(id > 1), listagg(shop) from sales where false', '∅ ∅ 0 '],
  [
    'select median(id), median(amount), percentile_cont(0.25) within group (order by id), percentile_disc(0.5) within group (order by id desc) from sales',
    '2.500 10.50000 1.750 3',
  ],
  [
    "select listagg(distinct shop, ', ') within group (order by shop desc), listagg(amount, ';') within group (order by id) from sales",
    'south, north 10.50;20.00;5.00',
  ],
  [
    'select to_json(array_agg(shop) within group (order by id desc)), max_by(id, amount), variance(id) from sales',
    '["south","north","north"] 2 1.666667',
  ],
  ['select to_json(object_agg(manager, shop::variant)) from shops', '{"m1":"north","m3":"east"}'],
  ['select shop, sum(amount) as amount from sales group by shop having amount > 6 order by sum(amount)', 'north 30.50'],
  [
    "select date_trunc(month, sold) m, 'x', sum(amount) / count(*) from sales where id < 4 group by m, 2 order by 1",
    '2031-01-01 x 15.25000000|2031-02-01 x 5.00000000',
  ],
  ['select id / 2 > 1, count(*) from sales group by all order by 1', 'false 2|true 2'],
  ['select amount / id, count(*) from sales where id = 2 group by amount / id having amount / id > 1', '10.00000000 1'],
  ['select id from sales where id <> 1 and 1 / (id - 1) = 1', '2'],
  [
    'select shop, grouping(shop), count(*) from sales where id < 4 group by rollup (shop) order by 1',
    'north 0 2|south 0 1|∅ 1 3',
  ],
  ['select count(*) from sales group by grouping sets ((shop, id), ()) order by 1 desc limit 1', '4'],
  ['select id from sales qualify row_number() over (partition by shop order by amount desc) = 1 order by 1', '2|3|4'],
  ['select id, rank() over (order by amount desc) r from sales qualify r = 1', '4 1'],
  [
    'select last_value(id) over (order by id), last_value(shop) ignore nulls over (order by id) from sales order by id limit 1',
    '4 south',
  ],
  [
    'select sum(id) over (order by id rows between 1 preceding and current row), lag(amount, 1, 0) over (order by id) from sales order by id limit 2',
    '1 0.00|3 10.50',
  ],
  [
    'select avg(id) over (), ratio_to_report(id) over (), median(id) over (partition by shop) from sales order by id limit 1',
    '2.500 0.100000 1.500',
  ],
  ['select shop, sum(sum(id)) over (order by shop) from sales group by 1 order by 1', 'north 3|south 6|∅ 10'],
  ['select * from sales join shops using (shop) where id = 1', 'north 1 10.50 2031-01-15 m1'],
  ['select shop, s.shop from sales s natural full outer join shops where id is null', 'east ∅'],
  ['select count(*) from sales a, shops b join sales c on a.id = c.id and b.shop = c.shop', '2'],
  ['select count(*) from (sales a left join shops b on a.shop = b.shop) cross join shops', '8'],
  [
    'select a.id, b.id from sales a asof join sales b match_condition (a.sold > b.sold) on a.shop = b.shop order by 1 limit 2',
    '1 ∅|2 1',
  ],
  [
    'select public.sales.id from laptop.public.sales where exists (select 1 from shops where shop = sales.shop) order by 1',
    '1|2',
  ],
  ['select (select max(id) from sales s where s.shop = h.shop) from shops h order by 1', '2|∅'],
  ['select n from shops h, lateral (select count(*) n from sales where shop = h.shop) order by 1', '0|2'],
  ['select * exclude (sold, shop) replace (id + 1 as id) rename amount as a from sales order by a limit 1', '4 5.00'],
  ["select * ilike 's%' from sales where id = 1", 'north 2031-01-15'],
  ['select 1::int union all select 1.55::number(38,2) order by 1', '1.00|1.55'],
  ['select 1 union select 2 intersect select 3', '1'],
  ['(select id from sales order by id limit 2) minus (select 1)', '2'],
  ['select 1 a union all by name select 2 b order by a', '1 ∅|∅ 2'],
  ['with sales as (select id from sales where id = 1), b (n) as (select id + 1 from sales) select n from b', '2'],
  [
    'with a as (select 1 n) select * from a union all select * from (with a as (select n + 1 n from a) select * from a) order by 1',
    '1|2',
  ],
  [
    "with r as (select 1 n, 'a' s union all select n + 1, s || 'a' from r where n < 12) select max(n), max(length(s)) from r",
    '12 12',
  ],
  ["select $2, column1 from values (1, 'a'), (2.5, null) order by 2", 'a 1.0|∅ 2.5'],
  ['select b from (values (1, 2)) as v (a, b)', '2'],
  [
    "select f.index, f.value::string, f.path from shops, lateral flatten(input => split(shop, 'r')) f where manager = 'm1' order by 1",
    '0 no [0]|1 th [1]',
  ],
  [`select key, value from table(flatten(parse_json('{"b": 1, "a": "x"}')))`, 'a "x"|b 1'],
  ["select count(*) from shops, table(flatten(input => parse_json('[]'), outer => true))", '2'],
  ["select index, value from table(split_to_table('a,b', ','))", '1 a|2 b'],
  ['select sum(n) from (select seq4() n from table(generator(rowcount => 4)))', '6'],
  ["select * from (select shop, amount from sales) pivot (sum(amount) for shop in ('north', 'east'))", '30.50 ∅'],
  [
    "select k, v from shops unpivot (v for k in (manager, shop)) where v like '%1' or v = 'east' order by 1",
    'MANAGER m1|SHOP east',
  ],
  ["select object_construct(*) from shops where manager = 'm1'", '{\n  "MANAGER": "m1",\n  "SHOP": "north"\n}'],
])('%s', async (sql, expected) => {
  expect(await rowsOf(sql)).toBe(expected);
});

it('names and types columns as Snowflake does', async () => {
  const { columns } = await warehouse.run(
    'select s.shop, count(*), sum(id)/2 "Half", max(sold)+1 as next, null from sales s group by 1',
  );
  expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
    'SHOP text',
    'COUNT(*) integer',
    'Half decimal',
    'NEXT date',
    'NULL text',
  ]);
});

it.each([
  ['select "id" from sales', "invalid identifier 'id'"],
  ['select * from "sales"', 'does not exist'],
  ['select shop from sales, shops', "ambiguous column name 'SHOP'"],
  ['select distinct shop from sales order by amount', 'not a valid order by'],
  ['select rowid from sales', 'invalid identifier'],
  ['select (select id from sales)', 'More than one row'],
  ['select shop, count(*) from sales', 'GROUP BY'],
  ['select 1, 2 union select 1', 'number of result columns'],
  ['select * from sales sample (10) seed (1)', 'SAMPLE with a seed'],
  ['select * from sales at (offset => -60)', 'Time Travel'],
  ['select * from other.public.sales', 'The database OTHER'],
  ["select * from read_csv('x.csv')", 'not supported'],
  ['select id from sales start with id = 1 connect by id = prior id', 'CONNECT BY'],
])('refuses %s', async (sql, message) => {
  await expect(warehouse.run(sql)).rejects.toThrow(message);
});
