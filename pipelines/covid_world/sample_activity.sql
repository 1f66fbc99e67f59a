-- One row per place and day of a generated pandemic. The places exist; the counts do not.
with days as (
    select
        range as n,
        n // 24 as day,
        places.*,
        exp(1.5 * sin(2 * pi() * (day / (150 + 100 * draw(number, 'length')) + draw(number, 'phase')))) as wave,
        floor(millions * (4 + 40 * draw(number, 'size')) * wave * least(day / 60, 1) * (0.7 + 0.6 * draw(n, 'noise'))) as new_cases,
        floor(new_cases * (0.01 + 0.04 * draw(number, 'deaths')) + draw(n, 'rounding')) as new_deaths
    from range(getvariable('row_count'))
    join (select *, row_number() over (order by country, province) - 1 as number from sample_places) as places on number = range % 24
)

select
    country as "COUNTRY_SHORT_NAME",
    province as "PROVINCE_STATE_NAME",
    null as "COUNTY_NAME",
    date '2020-03-01' + day::integer as "REPORT_DATE",
    continent as "CONTINENT_NAME",
    iso2 as "COUNTRY_ALPHA_2_CODE",
    iso3 as "COUNTRY_ALPHA_3_CODE",
    null as "COUNTY_FIPS_NUMBER",
    (sum(new_cases) over so_far)::bigint as "PEOPLE_POSITIVE_CASES_COUNT",
    (sum(new_deaths) over so_far)::bigint as "PEOPLE_DEATH_COUNT",
    new_cases::bigint as "PEOPLE_POSITIVE_NEW_CASES_COUNT",
    new_deaths::bigint as "PEOPLE_DEATH_NEW_COUNT",
    'Generated' as "DATA_SOURCE_NAME"
from days
window so_far as (partition by number order by day)
order by n
