select
    order_id,
    {{ dbt.hash('order_id') }} as order_key,
    {% if target.name == 'dev' %}
        'test' as origin,
    {% endif %}
    {{ multiples('amount', [2, 3]) }}
from {{ source('landing', 'orders') }}
{% if target.name == 'dev' %}
limit 10
{% endif %}
