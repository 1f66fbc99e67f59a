{{ config(materialized='ephemeral') }}
select stg_rides.*, {{ euros('minutes * cents_per_minute') }} as price
from {{ ref('stg_rides') }}
join {{ source('files', 'riders') }} as riders using (rider_id)
join {{ source('seeded', 'plans') }} using (plan)
