{{ config(materialized='table') }}

select
    order_id,
    upper(ship_country) as country,
    item,
    quantity
from {{ source('bronze', 'orders') }}
