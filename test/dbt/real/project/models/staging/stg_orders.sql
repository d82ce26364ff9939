with source as (
    select * from {{ source('landing', 'orders') }}
)

select
    order_id,
    customer_id,
    amount / {{ var('cents', 100) }} as amount
from source
