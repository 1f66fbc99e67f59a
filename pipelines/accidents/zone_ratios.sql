-- One row per 0.1° map cell: its serious accidents against those expected for their sources and years.
-- dm_severity_by_factor.sql explains the method.
with cells as (
    select
        lat_index,
        lng_index,
        sum(accident_count)::double as n,
        sum(serious_count) as serious,
        sum(n) over stratum as size,
        sum(serious) over stratum / size as share
    from zone_source_totals
    group by lat_index, lng_index, source, year
    window stratum as (partition by source, year)
),

compared as (
    select
        lat_index,
        lng_index,
        sum(n) as total,
        sum(serious) as observed,
        sum(n * share) as expected,
        sum(n * share * (1 - share) * (size - n) / greatest(size - 1, 1)) as variance,
        3.8416 * nullif(variance, 0) / nullif(expected * (total - expected), 0) as k,
        (observed + k * total / 2) / (1 + k) as centre,
        sqrt(k * observed * (total - observed) + k * k * total * total / 4) / (1 + k) as margin
    from cells
    group by lat_index, lng_index
)

-- Rounded, because the order of a parallel sum changes its last digits, and these values decide a rank.
select
    lat_index,
    lng_index,
    round(expected, 9) as expected_serious_count,
    round(observed / nullif(expected, 0), 9) as serious_ratio,
    round(abs(centre - margin) / nullif(expected, 0), 9) as serious_ratio_low,
    round((centre + margin) / nullif(expected, 0), 9) as serious_ratio_high,
    round(centre - margin - expected, 9) as excess_serious_low
from compared
