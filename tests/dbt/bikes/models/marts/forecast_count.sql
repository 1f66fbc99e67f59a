select count(*) as ride_count from {{ ref('ride_forecast') }}
