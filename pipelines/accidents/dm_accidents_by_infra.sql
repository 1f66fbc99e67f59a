-- One row per road feature, over the accidents that have it.
with features as (
    select unnest([
        'amenity', 'bump', 'crossing', 'give_way', 'junction', 'no_exit', 'railway', 'roundabout', 'station', 'stop',
        'traffic_calming', 'traffic_signal', 'turning_loop'
    ]) as infrastructure
)

select
    infrastructure,
    coalesce(accident_count, 0) as accident_count,
    severity_sum / accident_count as avg_severity,
    serious_count / accident_count as serious_share
from features
left join infra_totals using (infrastructure)
