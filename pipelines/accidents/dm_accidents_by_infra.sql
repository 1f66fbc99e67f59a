-- One row per road feature, over the accidents that have it.
with features as (
    select unnest([
        'amenity', 'bump', 'crossing', 'give_way', 'junction', 'no_exit', 'railway', 'roundabout', 'station', 'stop',
        'traffic_calming', 'traffic_signal', 'turning_loop'
    ]) as infrastructure
)

select
    infrastructure,
    coalesce(sum(accident_count), 0) as accident_count,
    sum(accident_count * severity) / sum(accident_count) as avg_severity,
    sum(if(severity >= 3, accident_count, 0)) / sum(accident_count) as serious_share
from features
left join dm_accidents_by_factor on factor = 'road feature' and factor_value = infrastructure
group by all
