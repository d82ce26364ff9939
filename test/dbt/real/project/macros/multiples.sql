{% macro multiples(column, factors) %}
    {% for factor in factors %}
        {{ column }} * {{ factor }} as {{ column }}_times_{{ factor }}{{ ',' if not loop.last }}
    {% endfor %}
{% endmacro %}
