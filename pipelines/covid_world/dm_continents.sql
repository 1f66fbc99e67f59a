-- One row per continent: the sum over its places.
select
    continent,
    sum(cases) as total_cases,
    sum(deaths) as total_deaths,
    100 * total_deaths / nullif(total_cases, 0) as mortality_rate_pct
from places
group by continent
