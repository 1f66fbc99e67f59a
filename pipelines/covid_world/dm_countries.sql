-- One row per country: the sum over its places, ranked by cases.
with totals as (
    select country, min(iso3) as iso3, sum(cases) as total_cases, sum(deaths) as total_deaths
    from places
    group by country
),

-- A country's own row where it has one, and otherwise the sum of its provinces or of its counties, never of both.
populations as (
    select
        country,
        coalesce(
            sum(population) filter (province is null and county is null),
            sum(population) filter (county is null),
            sum(population)
        ) as population
    from place_populations
    group by country
)

select
    country,
    iso3,
    total_cases,
    total_deaths,
    100 * total_deaths / nullif(total_cases, 0) as mortality_rate_pct,
    100000 * total_cases / nullif(population, 0) as cases_per_100k,
    row_number() over (order by total_cases desc, country) as rank
from totals
left join populations using (country)
