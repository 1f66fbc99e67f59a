-- One row per state, severity and value of a factor. Weather, hour and prediction each count every accident once.
with labelled as (
    select
        coalesce(state, 'Unknown') as state,
        severity,
        coalesce(weather_condition, 'Unknown') as weather,
        hour(start_time) as hour,
        prediction_classe as prediction
    from gold_final_accidents
),

conditions as (
    select state, severity, weather, hour, prediction, count(*) as accidents
    from labelled
    group by grouping sets ((state, severity, weather), (state, severity, hour), (state, severity, prediction))
),

roads as (
    select
        coalesce(state, 'Unknown') as state,
        severity,
        amenity, bump, crossing, give_way, junction, no_exit, railway, roundabout, station, stop,
        traffic_calming, traffic_signal, turning_loop,
        count(*) as accidents
    from gold_final_accidents
    group by all
),

factors as (
    select
        state,
        severity,
        case when weather is not null then 'weather' when hour is not null then 'hour' else 'prediction' end as factor,
        coalesce(weather, printf('%02d', hour), prediction::varchar) as factor_value,
        accidents
    from conditions
    union all
    select state, severity, 'road feature', feature, accidents
    from roads
    unpivot (is_present for feature in (columns(* exclude (state, severity, accidents))))
    where is_present
)

select factor, factor_value, state, severity, sum(accidents) as accident_count
from factors
group by all
