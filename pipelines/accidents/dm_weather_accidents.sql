-- One row per kind of weather.
select
    coalesce(weather_condition, 'Unknown') as weather_condition,
    count(*) as accident_count,
    avg(severity) as avg_severity,
    avg(temperature_c) as avg_temperature_c,
    avg(precipitation_cm) as avg_precipitation_cm
from gold_final_accidents
group by all
