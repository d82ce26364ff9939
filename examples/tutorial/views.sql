create view big_orders as
select order_id, town, amount
from orders
where amount > 50;
