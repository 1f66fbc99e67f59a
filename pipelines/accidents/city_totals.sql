-- One row per state and city: the sums behind its averages.
select
    coalesce(state, 'Unknown') as state,
    coalesce(city, 'Unknown') as city,
    count(*) as accident_count,
    sum(distance_km) as distance_km_sum,
    count(distance_km) as distance_count,
    sum(duration_minutes_accident) as duration_minutes_sum,
    count(duration_minutes_accident) as duration_count,
    sum(severity) as severity_sum,
    sum(prediction_classe) as predicted_sum,
    count(prediction_classe) as predicted_count
from gold_final_accidents
group by all
