-- One row per place of sample_activity.sql. The populations are made-up round figures.
with places (country, province, millions) as (
    values
        ('Brazil', null, 210), ('Mexico', null, 130), ('Peru', null, 33),
        ('Canada', 'Quebec', 8.5), ('Canada', 'Ontario', 15), ('Canada', 'Alberta', 4.5),
        ('Canada', 'Manitoba', 1.5), ('United States', 'California', 40), ('United States', 'Texas', 29),
        ('United States', 'Florida', 21), ('India', null, 1400), ('Indonesia', null, 270),
        ('Japan', null, 125), ('Iran', null, 85), ('France', null, 65),
        ('Germany', null, 85), ('Spain', null, 45), ('Russia', null, 145),
        ('Egypt', null, 100), ('Namibia', null, 2.5), ('Nigeria', null, 200),
        ('South Africa', null, 60), ('Australia', null, 25), ('New Zealand', null, 5)
)

select
    country as "COUNTRY_SHORT_NAME",
    province as "PROVINCE_STATE_NAME",
    null as "COUNTY_NAME",
    (millions * 1000000)::bigint as "GEO_REGION_POPULATION_COUNT",
    'Generated' as "DATA_SOURCE_NAME"
from places
order by country, province
limit getvariable('row_count')
