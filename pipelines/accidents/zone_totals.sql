-- One row per 0.1° map cell and hour, one per cell and weather, and one per cell and state. The other two are null.
with placed as (
    select
        floor(round(start_lat * 10, 9))::integer as lat_index,
        floor(round(start_lng * 10, 9))::integer as lng_index,
        hour(start_time)::integer as hour,
        coalesce(weather_condition, 'Unknown') as weather_condition,
        coalesce(state, 'Unknown') as state,
        severity,
        serious_probability,
        junction and not coalesce(traffic_signal, false) as is_unsignalled_junction
    from gold_final_accidents
    where start_lat is not null and start_lng is not null
)

select
    lat_index,
    lng_index,
    hour,
    weather_condition,
    state,
    count(*) as accident_count,
    count(*) filter (severity >= 3) as serious_count,
    count(*) filter (is_unsignalled_junction) as unsignalled_junction_count,
    coalesce(sum(serious_probability), 0) as probability_sum,
    count(serious_probability) as scored_count
from placed
group by grouping sets (
    (lat_index, lng_index, hour), (lat_index, lng_index, weather_condition), (lat_index, lng_index, state)
)
