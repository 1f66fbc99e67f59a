-- One row per county and fips code that it has been reported with, null included.
select state, county, fips, count(*) as row_count
from reported_cases
group by all
