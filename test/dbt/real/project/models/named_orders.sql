{{ config(materialized='ephemeral') }}

{# Each order, with its customer's name. #}
select o.order_id, c.name, o.amount
from {{ ref('stg_orders') }} as o
join {{ source('landing', 'customers') }} as c on c.customer_id = o.customer_id
