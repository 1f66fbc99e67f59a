-- One row per state, severity and value of a factor. Weather, hour and prediction each count every accident once.
with conditions as (
    select
        coalesce(state, 'Unknown') as state,
        severity,
        coalesce(weather_condition, 'Unknown') as weather,
        hour(start_time) as hour,
        prediction_classe as prediction,
        count(*) as accidents
    from gold_final_accidents
    group by all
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
    select state, severity, 'weather' as factor, weather as factor_value, accidents from conditions
    union all
    select state, severity, 'hour', printf('%02d', hour), accidents from conditions
    union all
    select state, severity, 'prediction', prediction::varchar, accidents from conditions
    union all
    select state, severity, 'road feature', feature, accidents
    from roads
    unpivot (is_present for feature in (columns(* exclude (state, severity, accidents))))
    where is_present
)

select factor, factor_value, state, severity, sum(accidents) as accident_count
from factors
group by all
