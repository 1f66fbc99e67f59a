-- One row per 0.1° map cell, ranked by its serious accidents (rank) and by those beyond the expected (adjusted_rank).
-- The dashboard also runs this query in Postgres, on the chosen states and years, so it keeps to SQL that both engines take.
with cells as (
    select
        lat_index, lng_index, source, year,
        sum(accident_count::float8) as n,
        sum(serious_count::float8) as serious,
        sum(unsignalled_junction_count::float8) as unsignalled,
        sum(probability_sum) as probability_sum,
        sum(scored_count::float8) as scored
    from zone_source_totals
    group by lat_index, lng_index, source, year
),

-- From here to `bounds` is the method that dm_severity_by_factor.sql explains.
strata as (
    select source, year, accident_count::float8 as size, serious_count::float8 / accident_count as share
    from national_totals
),

compared as (
    select
        lat_index, lng_index,
        sum(n) as n,
        sum(serious) as observed,
        sum(n * share) as expected,
        sum(n * share * (1 - share) * (size - n) / greatest(size - 1, 1)) as variance,
        sum(unsignalled) / sum(n) as unsignalled_junction_share,
        sum(probability_sum) / nullif(sum(scored), 0) as avg_serious_probability
    from cells
    join strata using (source, year)
    group by lat_index, lng_index
),

wilson as (
    select *, 3.8416 * nullif(variance, 0) / nullif(expected * (n - expected), 0) as k
    from compared
),

bounds as (
    select
        *,
        (observed + k * n / 2) / (1 + k) as centre,
        sqrt(k * observed * (n - observed) + k * k * n * n / 4) / (1 + k) as margin
    from wilson
),

-- Rounded, because the order of a parallel sum changes its last digits, and these values decide a rank.
scored as (
    select
        *,
        round(1e9 * expected) / 1e9 as expected_serious_count,
        round(1e9 * (centre - margin - expected)) / 1e9 as excess_serious_low,
        -- The lower end of the 95% Wilson interval for the cell's serious accidents. It counts them, less what chance
        -- could explain: two out of two score 0.7, and thirty out of a hundred score 21.9.
        greatest(0, (observed + 1.9208 - 1.96 * sqrt(observed * (1 - observed / n) + 0.9604)) / (1 + 3.8416 / n)) as risk_score
    from bounds
),

places as (
    select lat_index, lng_index, state, place, sum(accident_count::float8) as accidents,
        sum(sum(accident_count::float8)) over (partition by lat_index, lng_index, state) as state_accidents
    from zone_source_totals
    group by lat_index, lng_index, state, place
),

-- A cell is named after the state that has most of its accidents, and the place in that state that has most.
names as (
    select distinct on (lat_index, lng_index) lat_index, lng_index, state, place
    from places
    order by lat_index, lng_index, state_accidents desc, state desc, place = 'Unknown', accidents desc, place desc
),

conditions as (
    select lat_index, lng_index, factor, factor_value, serious_count
    from zone_serious_totals
    union all
    select lat_index, lng_index, 'weather', weather_group, serious_count
    from zone_serious_totals
    join weather_groups on weather_condition = factor_value
    where factor = 'weather label'
),

ranked_conditions as (
    select
        lat_index, lng_index, factor, factor_value,
        row_number() over (
            partition by lat_index, lng_index, factor order by sum(serious_count::float8) desc, factor_value
        ) as nth
    from conditions
    group by lat_index, lng_index, factor, factor_value
),

-- A cell without a serious accident has none of these.
worst as (
    select
        lat_index, lng_index,
        string_agg(factor_value, ', ' order by nth) filter (where factor = 'hour') as worst_hours,
        min(factor_value) filter (where factor = 'weather label' and nth = 1) as worst_weather,
        min(factor_value) filter (where factor = 'weather' and nth = 1) as worst_weather_group
    from ranked_conditions
    where nth <= 3
    group by lat_index, lng_index
)

select
    -- Cells with fewer than five accidents say too little to come before any that has more.
    row_number() over (order by n < 5, round(1e9 * risk_score) desc, n desc, lat_index, lng_index) as rank,
    (lat_index + 0.5)::float8 / 10 as cell_lat,
    (lng_index + 0.5)::float8 / 10 as cell_lng,
    state,
    n::bigint as accident_count,
    observed::bigint as serious_count,
    observed / n as serious_share,
    avg_serious_probability,
    worst_hours,
    worst_weather,
    unsignalled_junction_share,
    risk_score,
    place,
    worst_weather_group,
    expected_serious_count,
    round(1e9 * observed / nullif(expected, 0)) / 1e9 as serious_ratio,
    round(1e9 * abs(centre - margin) / nullif(expected, 0)) / 1e9 as serious_ratio_low,
    round(1e9 * (centre + margin) / nullif(expected, 0)) / 1e9 as serious_ratio_high,
    excess_serious_low,
    -- Cells that are surely above the expected come first, by how far. The others follow by their plain excess.
    row_number() over (
        order by n < 5, greatest(excess_serious_low, 0) desc, observed - expected_serious_count desc, lat_index, lng_index
    ) as adjusted_rank
from scored
left join names using (lat_index, lng_index)
left join worst using (lat_index, lng_index)
