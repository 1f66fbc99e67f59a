-- One row per WHO region: the latest report of each of its countries, summed.
with latest as (
    select geo_id, max_by(total_vaccinations, date_updated) as total_vaccinations
    from fact_covid_vaccinations
    group by geo_id
)

select who_region, sum(total_vaccinations) as total_vaccinations, count(*) as country_count
from latest
join dimension_geo using (geo_id)
group by who_region
