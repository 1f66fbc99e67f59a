-- One row per kind of weather: sums and counts, from which to average over several kinds.
select
    coalesce(weather_condition, 'Unknown') as weather_condition,
    count(*) as accident_count,
    count(*) filter (severity = 4) as grave_count,
    sum(severity) as severity_sum,
    coalesce(sum(temperature_c), 0) as temperature_c_sum,
    count(temperature_c) as temperature_count,
    coalesce(sum(precipitation_cm), 0) as precipitation_cm_sum,
    count(precipitation_cm) as precipitation_count
from gold_final_accidents
group by all
