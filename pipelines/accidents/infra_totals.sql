-- One row per road feature, summed over the accidents that have it.
with combinations as (
    select
        amenity, bump, crossing, give_way, junction, no_exit, railway, roundabout, station, stop,
        traffic_calming, traffic_signal, turning_loop,
        severity,
        count(*) as accidents
    from gold_final_accidents
    group by all
)

select
    infrastructure,
    sum(accidents) as accident_count,
    sum(accidents * severity) as severity_sum,
    coalesce(sum(accidents) filter (severity >= 3), 0) as serious_count
from combinations
unpivot (is_present for infrastructure in (columns(* exclude (severity, accidents))))
where is_present
group by all
