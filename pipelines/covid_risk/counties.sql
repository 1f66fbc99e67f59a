-- One row per county, with its fips code and population. A new day leaves it unchanged, so its readers need no rebuild.
with reported as (
    select state, county, max_by(fips, (row_count, fips)) filter (fips is not null) as fips
    from fips_totals
    group by all
),

-- The Census writes "Cook County" and "Acadia Parish". Cities and most of Alaska keep their suffix in the reports too.
census_names as (
    select state_name as state, lower(name) as name, min(fips) as fips
    from silver_population, unnest([county_name, regexp_replace(county_name, ' (County|Parish|Municipality)$', '')]) as names(name)
    where county > 0
    group by all
),

coded as (
    select reported.state, reported.county, coalesce(reported.fips, census_names.fips) as fips
    from reported
    left join census_names on census_names.state = reported.state and census_names.name = lower(reported.county)
),

combined as (
    select combined_areas.state, combined_areas.county, sum(population) as population
    from combined_areas
    join silver_population on fips = member_fips
    group by all
)

select coded.state, coded.county, coded.fips, coalesce(combined.population, silver_population.population) as population
from coded
left join combined using (state, county)
left join silver_population on silver_population.fips = coded.fips
