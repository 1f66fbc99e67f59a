-- One row per country and named province: the sum over its places.
with totals as (
    select country, province, sum(cases) as total_cases, sum(deaths) as total_deaths
    from places
    where province is not null
    group by country, province
),

-- A province's own row where it has one, and otherwise the sum of its counties.
populations as (
    select country, province, coalesce(sum(population) filter (county is null), sum(population)) as population
    from place_populations
    group by country, province
)

select
    country,
    province,
    total_cases,
    total_deaths,
    100 * total_deaths / nullif(total_cases, 0) as mortality_rate_pct,
    100000 * total_cases / nullif(population, 0) as cases_per_100k
from totals
left join populations using (country, province)
