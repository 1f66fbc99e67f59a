-- One row per county and day. A missing fips code comes from the county's other rows, or from the Census names.
select reported_cases.* replace (coalesce(reported_cases.fips, counties.fips) as fips)
from reported_cases
left join counties using (state, county)
