-- The next release of GOLD, built beside it. Before it goes out: driftline diff gold gold_next
create schema if not exists gold_next;

create or replace view gold_next.order_shares as
select * from gold.order_shares;

create or replace view gold_next.daily_revenue as
select placed_on, count(*) as orders, sum(amount) as revenue, count(distinct country) as countries
from silver.orders
group by placed_on;
