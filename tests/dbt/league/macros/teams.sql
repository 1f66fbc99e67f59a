{% macro teams() %}
  {{ return(adapter.dispatch('teams')()) }}
{% endmacro %}

{% macro default__teams() %}
  {% set found = run_query('select distinct team from ' ~ ref('results')) %}
  {{ return(found.columns[0].values() if execute else []) }}
{% endmacro %}

{% macro tidy() %}
  {% do run_query('delete from results') %}
{% endmacro %}
