-- One row per 0.1° map cell, state, year, and hour or weather in which a serious accident happened.
with serious as (
    select
        floor(round(start_lat * 10, 9))::integer as lat_index,
        floor(round(start_lng * 10, 9))::integer as lng_index,
        coalesce(state, 'Unknown') as state,
        year(start_time)::integer as year,
        printf('%02d:00', hour(start_time)) as hour,
        coalesce(weather_condition, 'Unknown') as weather
    from gold_final_accidents
    where severity >= 3 and start_lat is not null and start_lng is not null
)

select lat_index, lng_index, state, year, factor, factor_value, count(*) as serious_count
from serious
unpivot (factor_value for factor in (hour, weather as 'weather label'))
group by all
