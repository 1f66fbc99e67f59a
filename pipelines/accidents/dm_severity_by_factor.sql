-- One row per value of a factor: its serious accidents against those expected for their sources and years.
-- The dashboard also runs this query in Postgres, on the chosen states and years, so it keeps to SQL that both engines take.
with totals as (
    select factor, factor_value, source, year, accident_count, serious_count
    from factor_totals
    union all
    select 'weather', weather_group, source, year, accident_count, serious_count
    from factor_totals
    join weather_groups on weather_condition = factor_value
    where factor = 'weather label'
),

-- A stratum is one source in one year.
strata as (
    select source, year, sum(accident_count)::float8 as size, sum(serious_count)::float8 / sum(accident_count) as share
    from factor_totals
    where factor = 'hour'
    group by source, year
),

cells as (
    select factor, factor_value, source, year, sum(accident_count)::float8 as n, sum(serious_count) as serious
    from totals
    group by factor, factor_value, source, year
),

-- The variance is hypergeometric, as in the Mantel-Haenszel test, because a group is itself part of its strata.
compared as (
    select
        factor,
        factor_value,
        sum(n) as n,
        sum(serious)::float8 as observed,
        sum(n * share) as expected,
        sum(n * share * (1 - share) * (size - n) / greatest(size - 1, 1)) as variance
    from cells
    join strata using (source, year)
    group by factor, factor_value
),

-- Wilson's 95% interval for the serious count. `k` is 1.96² over the effective sample size which that variance implies.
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
)

select
    factor,
    factor_value,
    n::bigint as accident_count,
    observed::bigint as serious_count,
    observed / n as serious_share,
    expected as expected_serious_count,
    observed / nullif(expected, 0) as serious_ratio,
    -- With no serious accident the lower end is zero, and rounding can take it a hair below.
    abs(centre - margin) / nullif(expected, 0) as serious_ratio_low,
    (centre + margin) / nullif(expected, 0) as serious_ratio_high
from bounds
