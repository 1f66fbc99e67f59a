-- One row per year: each country's latest report up to that year's end, summed.
with years as (
    select unnest(generate_series(min(year), max(year)))::integer as year
    from dimension_date
),

latest as (
    select year, max_by(total_vaccinations, date_updated) as total_vaccinations
    from years
    join fact_covid_vaccinations on year(date_updated) <= year
    group by year, country_id
)

select year, sum(total_vaccinations) as total_vaccinations, count(*) as country_count
from latest
group by year
