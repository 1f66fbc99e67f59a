{{ config(sql_header='set integer_division = true;') }}
select id / 2 as half from {{ ref('results') }}
