import fc from 'fast-check';

// Random queries that all return (id, shop, amount, sold) or a star's worth more, so that any can feed any other.

const COLUMNS = 'id, shop, amount, sold';
const FILTERS = [
  '',
  ' where amount > 0',
  " where shop <> 'south'",
  ' where id in (select id from archive)',
  ' where id <= 3',
];
const JOINS = ['join', 'left join', 'right join', 'full join'];
const OPERATORS = ['union all', 'union all', 'union all by name', 'union', 'except', 'intersect'];

export function queries(tables: string[]) {
  const filter = fc.constantFrom(...FILTERS);
  const join = fc.constantFrom(...JOINS);
  return fc.letrec((tie) => ({
    source: fc.oneof(
      { maxDepth: 3, depthIdentifier: 'd' },
      fc.constantFrom(...tables),
      tie('query').map((query) => `(${query})`),
    ),
    query: fc
      .tuple(tie('source'), fc.constantFrom('sales', 'archive'), filter, join, fc.constantFrom(...OPERATORS))
      .chain(([from, other, where, kind, operator]) =>
        fc.constantFrom(
          `select * from ${from} t${where}`,
          `select ${COLUMNS} from ${from} t${where}`,
          `SELECT\n  t.id, -- key\n  upper(t.shop) AS shop,\n  amount * 2 amount,\n  sold /* day */\nFROM ${from} t${where}`,
          `select distinct * from ${from} t${where}`,
          `select * from ${from} t group by all`,
          `select min(id) id, shop, sum(amount) amount, max(sold) sold from ${from} t${where} group by 2`,
          `select * replace (amount + 1 as amount) from ${from} t order by 2, 1`,
          `select * exclude sold, sold from ${from} t order by 4`,
          `select id, shop, sum(amount) over (partition by shop) amount, sold from ${from} t${where}`,
          `select * from ${from} t qualify rank() over (partition by shop order by id) = 1`,
          `select t.* from ${from} t ${kind} shops h on t.shop = h.shop where region <> 'warm'`,
          `select id, region as shop, amount, sold from ${from} t ${kind} shops using (shop)`,
          `select id, manager shop, amount, sold from ${from} t natural ${kind} shops`,
          `select ${COLUMNS} from ${from} t natural ${kind} ${other} o`,
          `select t.id, o.shop, t.amount, o.sold from ${from} t ${kind} ${other} o on t.id = o.id + 1`,
          `select ${COLUMNS} from (select * from ${from} t ${kind} shops using (shop)) j where region = 'cold'`,
          `select id, region shop, amount, sold from (select id, lower(shop) as region, amount, sold from ${from} t where region = 'north') a`,
          `select 7 id, shop, 1 amount, null::date sold from shops h where exists (select * from ${from} t where t.shop = h.shop and region = 'cold')`,
          `select id, to_varchar(array_size(object_keys(object_construct_keep_null(*)))) shop, amount, sold from ${from} t`,
          `with c as (select * from ${from} t${where}) select * from c`,
          `with c (a, b, c, d) as (select * from ${from} t) select a id, b shop, c amount, d sold from c`,
          `with c as (select ${COLUMNS} from ${from} t), n as (select shop, count(*) n from c group by shop) select id, c.shop, n amount, sold from c join n on c.shop = n.shop`,
          `select * from ${from} t ${operator} select * from ${other}${where}`,
          `select * from ${other} ${operator} (select ${COLUMNS} from ${from} t${where})`,
        ),
      ),
  })).query;
}
