-- One row per state and city.
select
    coalesce(state, 'Unknown') as state,
    coalesce(city, 'Unknown') as city,
    count(*) as accident_count,
    avg(distance_km) as avg_distance_km,
    avg(duration_minutes_accident) as avg_duration_minutes,
    avg(severity) as avg_severity,
    avg(prediction_classe) as avg_predicted_severity
from gold_final_accidents
group by all
