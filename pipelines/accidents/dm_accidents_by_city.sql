-- One row per state and city.
select
    state,
    city,
    accident_count,
    distance_km_sum / nullif(distance_count, 0) as avg_distance_km,
    duration_minutes_sum / nullif(duration_count, 0) as avg_duration_minutes,
    severity_sum / accident_count as avg_severity,
    predicted_sum / nullif(predicted_count, 0) as avg_predicted_severity
from city_totals
