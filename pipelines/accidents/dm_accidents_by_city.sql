-- One row per state and city.
select
    state,
    city,
    sum(accident_count) as accident_count,
    sum(distance_km_sum) / nullif(sum(distance_count), 0) as avg_distance_km,
    sum(duration_minutes_sum) / nullif(sum(duration_count), 0) as avg_duration_minutes,
    sum(severity_sum) / sum(accident_count) as avg_severity,
    sum(predicted_sum) / nullif(sum(predicted_count), 0) as avg_predicted_severity
from city_totals
group by all
