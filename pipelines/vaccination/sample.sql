-- One row per generated monthly report, in WHO's layout. The countries exist; their figures do not.
with countries (country, iso3, region, millions) as (
    values
        ('Nigeria', 'NGA', 'AFRO', 200), ('Kenya', 'KEN', 'AFRO', 55), ('South Africa', 'ZAF', 'AFRO', 60),
        ('Ethiopia', 'ETH', 'AFRO', 115), ('Brazil', 'BRA', 'AMRO', 210), ('Canada', 'CAN', 'AMRO', 40),
        ('Mexico', 'MEX', 'AMRO', 130), ('United States of America', 'USA', 'AMRO', 330),
        ('Egypt', 'EGY', 'EMRO', 100), ('Morocco', 'MAR', 'EMRO', 35), ('Pakistan', 'PAK', 'EMRO', 220),
        ('Saudi Arabia', 'SAU', 'EMRO', 35), ('France', 'FRA', 'EURO', 65), ('Germany', 'DEU', 'EURO', 85),
        ('Poland', 'POL', 'EURO', 40), ('Spain', 'ESP', 'EURO', 45), ('India', 'IND', 'SEARO', 1400),
        ('Indonesia', 'IDN', 'SEARO', 270), ('Nepal', 'NPL', 'SEARO', 30), ('Thailand', 'THA', 'SEARO', 70),
        ('Australia', 'AUS', 'WPRO', 25), ('China', 'CHN', 'WPRO', 1400), ('Japan', 'JPN', 'WPRO', 125),
        ('Philippines', 'PHL', 'WPRO', 110)
),

reports as (
    select
        range as n,
        n // 24 as month,
        country,
        iso3,
        region,
        millions * 10000 as hundreds,
        (70 + 200 * draw(iso3, 'reach')) / (1 + exp((7 + 8 * draw(iso3, 'start') - month) / 2.5)) as per100
    from range(getvariable('row_count'))
    join (select *, row_number() over (order by iso3) - 1 as number from countries) on number = range % 24
)

select
    country as "COUNTRY",
    iso3 as "ISO3",
    region as "WHO_REGION",
    'GENERATED' as "DATA_SOURCE",
    (date '2021-01-20' + to_months(month::integer))::date + floor(draw(n, 'day') * 8)::integer as "DATE_UPDATED",
    (per100 * hundreds)::bigint as "TOTAL_VACCINATIONS",
    (least(per100 * 0.55, 92) * hundreds)::bigint as "PERSONS_VACCINATED_1PLUS_DOSE",
    round(per100, 3) as "TOTAL_VACCINATIONS_PER100",
    (least(per100 * 0.45, 86) * hundreds)::bigint as "PERSONS_LAST_DOSE",
    (greatest(per100 - least(per100 * 0.55, 92) - least(per100 * 0.45, 86), 0) * 0.7 * hundreds)::bigint as "PERSONS_BOOSTER_ADD_DOSE"
from reports
order by n
