-- One row per reported area and county that it stands for. New York City has five, and most areas are one county.
select state, county, coalesce(member_fips, fips) as fips
from counties
left join combined_areas using (state, county)
-- These two cities are reported apart from the counties that they lie in.
where county <> 'Unknown' and not (state = 'Missouri' and county in ('Kansas City', 'Joplin'))
