-- One row per country, with its newest known WHO region and its continent.
with regions as (
    select iso3, max_by(who_region, date_updated) filter (who_region <> 'Unknown') as who_region
    from silver_vaccinations
    group by iso3
)

select
    country_id as geo_id,
    iso3,
    coalesce(who_region, 'Unknown') as who_region,
    coalesce(continent, 'Unknown') as continent
from regions
join dimension_country using (iso3)
left join continents using (iso3)
