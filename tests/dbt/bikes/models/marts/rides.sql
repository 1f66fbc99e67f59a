{{ config(materialized='incremental', unique_key='ride_id') }}
with priced as (select * exclude (_loaded_at) from {{ ref('int_priced') }})
select *, minutes >= {{ var('long_ride_minutes') }} as is_long from priced
{% if is_incremental() %}where started_at > (select max(started_at) from {{ this }}){% endif %}
