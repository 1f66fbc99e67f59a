-- One row per state, day and risk category. Cases of an Unknown county count, but it is no county itself.
with areas as (
    select state, county, count(*) as county_count
    from area_counties
    group by all
)

select
    state,
    date,
    risk_category,
    sum(coalesce(county_count, 0)) as county_count,
    sum(cases) as total_cases,
    coalesce(sum(deaths), 0) as total_deaths
from reported_cases
left join areas using (state, county)
group by all
