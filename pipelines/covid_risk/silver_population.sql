-- One row per county, and one per state, whose county number is 0.
select
    state,
    county,
    printf('%02d%03d', state, county) as fips,
    stname as state_name,
    ctyname as county_name,
    coalesce(popestimate2020, popestimate2019) as population,
    situation_date
from population
