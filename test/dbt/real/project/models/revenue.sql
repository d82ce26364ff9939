select name, sum(amount) as revenue from {{ ref('order_facts') }} group by name
