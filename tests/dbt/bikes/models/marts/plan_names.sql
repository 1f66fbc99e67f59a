{{ config(materialized='view') }}
select upper({{ ref('plans') }}.plan) as plan, piped.cents_per_minute
from {{ ref('plans') }} join {{ source('files', 'piped_plans') }} as piped using (plan)
