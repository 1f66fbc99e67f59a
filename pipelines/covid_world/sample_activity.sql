-- One row per place and day of a generated pandemic. The places exist; the counts do not.
with places (country, province, iso2, iso3, continent, millions) as (
    values
        ('Brazil', null, 'BR', 'BRA', 'America', 210), ('Mexico', null, 'MX', 'MEX', 'America', 130),
        ('Peru', null, 'PE', 'PER', 'America', 33), ('Canada', 'Quebec', 'CA', 'CAN', 'America', 8.5),
        ('Canada', 'Ontario', 'CA', 'CAN', 'America', 15), ('Canada', 'Alberta', 'CA', 'CAN', 'America', 4.5),
        ('Canada', 'Manitoba', 'CA', 'CAN', 'America', 1.5), ('United States', 'California', 'US', 'USA', 'America', 40),
        ('United States', 'Texas', 'US', 'USA', 'America', 29), ('United States', 'Florida', 'US', 'USA', 'America', 21),
        ('India', null, 'IN', 'IND', 'Asia', 1400), ('Indonesia', null, 'ID', 'IDN', 'Asia', 270),
        ('Japan', null, 'JP', 'JPN', 'Asia', 125), ('Iran', null, 'IR', 'IRN', 'Asia', 85),
        ('France', null, 'FR', 'FRA', 'Europe', 65), ('Germany', null, 'DE', 'DEU', 'Europe', 85),
        ('Spain', null, 'ES', 'ESP', 'Europe', 45), ('Russia', null, 'RU', 'RUS', 'Europe', 145),
        ('Egypt', null, 'EG', 'EGY', 'Africa', 100), ('Namibia', null, 'NA', 'NAM', 'Africa', 2.5),
        ('Nigeria', null, 'NG', 'NGA', 'Africa', 200), ('South Africa', null, 'ZA', 'ZAF', 'Africa', 60),
        ('Australia', null, 'AU', 'AUS', 'Oceania', 25), ('New Zealand', null, 'NZ', 'NZL', 'Oceania', 5)
),

days as (
    select
        range as n,
        n // 24 as day,
        places.*,
        exp(1.5 * sin(2 * pi() * (day / (150 + 100 * draw(number, 'length')) + draw(number, 'phase')))) as wave,
        floor(millions * (4 + 40 * draw(number, 'size')) * wave * least(day / 60, 1) * (0.7 + 0.6 * draw(n, 'noise'))) as new_cases,
        floor(new_cases * (0.01 + 0.04 * draw(number, 'deaths')) + draw(n, 'rounding')) as new_deaths
    from range(getvariable('row_count'))
    join (select *, row_number() over (order by country, province) - 1 as number from places) as places on number = range % 24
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
