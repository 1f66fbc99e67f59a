-- One row per kind of weather.
select
    weather_condition,
    accident_count,
    severity_sum / accident_count as avg_severity,
    temperature_c_sum / nullif(temperature_count, 0) as avg_temperature_c,
    precipitation_cm_sum / nullif(precipitation_count, 0) as avg_precipitation_cm
from weather_totals
