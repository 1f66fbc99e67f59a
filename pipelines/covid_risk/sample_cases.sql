-- One row per county and day of a generated epidemic, in the layout of The New York Times. The counts are invented.
-- Waves reach each state at its own time, and its counties a few days apart.
with days as (
    select
        range as n,
        n // 40 as day,
        county,
        state,
        fips,
        people,
        sin(2 * pi() * (day + 8 * draw(fips, 'lag')) / (100 + 50 * draw(state, 'length')) + 6 * draw(state, 'phase')) as wave,
        floor(people / 700000 * exp(3.4 + 0.8 * draw(fips, 'size') + 1.9 * wave) * (0.5 + draw(n, 'noise'))
            + draw(n, 'rounding')) as new_cases
    from range(getvariable('row_count'))
    join (select *, row_number() over (order by fips) - 1 as number from sample_counties) on number = range % 40
)

select
    date '2021-01-01' + day::integer as date,
    county,
    state,
    fips,
    (people // 100 + sum(new_cases) over (partition by fips order by day))::bigint as cases,
    floor((people // 100 + sum(new_cases) over (partition by fips order by day)) * (0.008 + 0.01 * draw(fips, 'deaths')))::bigint as deaths
from days
order by n
