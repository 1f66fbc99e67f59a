-- One row per kind of weather: the sums behind its averages.
select
    coalesce(weather_condition, 'Unknown') as weather_condition,
    count(*) as accident_count,
    count(*) filter (severity = 4) as grave_count,
    sum(severity) as severity_sum,
    sum(temperature_c) as temperature_c_sum,
    count(temperature_c) as temperature_count,
    sum(precipitation_cm) as precipitation_cm_sum,
    count(precipitation_cm) as precipitation_count
from gold_final_accidents
group by all
