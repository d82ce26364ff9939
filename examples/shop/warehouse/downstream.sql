create schema if not exists silver;
create schema if not exists gold;

create or replace dynamic table silver.orders
  target_lag = '5 minutes' warehouse = transform_wh as
select
  order_id,
  placed_on,
  upper(ship_country) as country,  -- partners disagree on case
  item,
  quantity * unit_price as amount
from bronze.orders
where quantity > 0;

create or replace view gold.order_shares as
with totals as (
  select country, sum(amount) as total from silver.orders group by country
)
select
  o.order_id,
  o.country,
  o.amount,
  round(100 * o.amount / t.total) as pct_of_country
from silver.orders o
join totals t on o.country = t.country;

create or replace view gold.daily_revenue as
select placed_on, count(*) as orders, sum(amount) as revenue
from silver.orders
group by placed_on;
