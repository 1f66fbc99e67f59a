-- One row per state, source, year and value of a factor. Weather and hour each count every accident once.
with accidents as not materialized (
    select
        * replace (coalesce(state, 'Unknown') as state, coalesce(source, 'Unknown') as source),
        year(start_time)::integer as year
    from gold_final_accidents
),

conditions as (
    select
        state, source, year,
        coalesce(weather_condition, 'Unknown') as weather,
        hour(start_time) as hour,
        count(*) as accident_count,
        count(*) filter (severity >= 3) as serious_count
    from accidents
    group by grouping sets ((state, source, year, weather), (state, source, year, hour))
),

roads as (
    select
        state, source, year,
        amenity, bump, crossing, give_way, junction, no_exit, railway, roundabout, station, stop,
        traffic_calming, traffic_signal, turning_loop,
        count(*) as accident_count,
        count(*) filter (severity >= 3) as serious_count
    from accidents
    group by all
)

select
    if(hour is null, 'weather label', 'hour') as factor,
    coalesce(weather, printf('%02d', hour)) as factor_value,
    state, source, year, accident_count, serious_count
from conditions
union all
select 'road feature', feature, state, source, year, sum(accident_count), sum(serious_count)
from roads
unpivot (is_present for feature in (columns(* exclude (state, source, year, accident_count, serious_count))))
where is_present
group by all
