-- One row per source and year, over all map cells. It has no state, so a chosen state's zones are compared with the country.
select source, year, sum(accident_count) as accident_count, sum(serious_count) as serious_count
from zone_source_totals
group by all
