-- One row per country and named province: the sum over its places.
select
    country,
    province,
    sum(cases) as total_cases,
    sum(deaths) as total_deaths,
    100 * total_deaths / nullif(total_cases, 0) as mortality_rate_pct
from places
where province is not null
group by country, province
