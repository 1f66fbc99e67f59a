-- One row per state, city and year: sums and counts, from which to average over several years.
select
    coalesce(state, 'Unknown') as state,
    coalesce(city, 'Unknown') as city,
    year(start_time)::integer as year,
    count(*) as accident_count,
    count(*) filter (severity >= 3) as serious_count,
    sum(severity) as severity_sum,
    coalesce(sum(duration_minutes_accident), 0) as duration_minutes_sum,
    count(duration_minutes_accident) as duration_count,
    coalesce(sum(distance_km), 0) as distance_km_sum,
    count(distance_km) as distance_count,
    coalesce(sum(prediction_classe), 0) as predicted_sum,
    count(prediction_classe) as predicted_count
from gold_final_accidents
group by all
