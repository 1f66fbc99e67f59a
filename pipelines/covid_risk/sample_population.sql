-- One row per county of sample_counties.csv, in the layout of the Census estimates. The populations are made-up round figures.
select
    fips[:2]::integer as "STATE",
    fips[3:]::integer as "COUNTY",
    state as "STNAME",
    county || ' County' as "CTYNAME",
    people as "POPESTIMATE2019"
from sample_counties
order by fips
limit getvariable('row_count')
