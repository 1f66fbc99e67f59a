{{ config(materialized='incremental') }}
select id, timestamptz '2024-01-01 23:30:00+00'::date as day from {{ ref('results') }}
{% if is_incremental() %}where id > {{ run_query('select max(id) from ' ~ this)[0][0] }}{% endif %}
