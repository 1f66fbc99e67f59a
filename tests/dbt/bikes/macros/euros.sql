{% macro euros(cents) %}({{ cents }} / 100)::numeric(12, 2){% endmacro %}

{% test at_most(model, column_name, most) %}
select * from {{ model }} where {{ column_name }} > {{ most }}
{% endtest %}
