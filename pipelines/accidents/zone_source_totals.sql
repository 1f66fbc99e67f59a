-- One row per 0.1° map cell, state, place, source and year. A place is the city, or else the county.
select
    floor(round(start_lat * 10, 9))::integer as lat_index,
    floor(round(start_lng * 10, 9))::integer as lng_index,
    coalesce(state, 'Unknown') as state,
    coalesce(city, county, 'Unknown') as place,
    coalesce(source, 'Unknown') as source,
    year(start_time)::integer as year,
    count(*) as accident_count,
    count(*) filter (severity >= 3) as serious_count,
    count(*) filter (junction and not coalesce(traffic_signal, false)) as unsignalled_junction_count,
    coalesce(sum(serious_probability), 0) as probability_sum,
    count(serious_probability) as scored_count
from gold_final_accidents
where start_lat is not null and start_lng is not null
group by all
