-- One row per place of sample_places.csv. The populations are made-up round figures.
select
    country as "COUNTRY_SHORT_NAME",
    province as "PROVINCE_STATE_NAME",
    null as "COUNTY_NAME",
    (millions * 1000000)::bigint as "GEO_REGION_POPULATION_COUNT",
    'Generated' as "DATA_SOURCE_NAME"
from sample_places
order by country, province
limit getvariable('row_count')
