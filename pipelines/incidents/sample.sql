-- One row per generated incident. None of them happened.
with draws as (
    select
        range as n,
        pick([
            ['Emergency', 'Waiting room over capacity'],
            ['Facilities', 'Power cut'],
            ['Facilities', 'Water leak'],
            ['Pharmacy', 'Wrong dose prepared'],
            ['Radiology', 'Scanner out of order'],
            ['IT', 'Patient records unreachable'],
            ['Surgery', 'Instruments delivered late'],
            ['Laboratory', 'Specimen mislabelled'],
            ['Security', 'Door left unlocked']
        ], draw(n, 'kind') ^ 1.3) as kind
    from range(getvariable('row_count'))
)

select
    n + 1 as id,
    kind[2] as titre,
    'Generated incident in the ' || pick(['north', 'east', 'south', 'west'], draw(n, 'wing')) || ' wing' as description,
    kind[1] as service,
    date '2021-01-01' + floor(draw(n, 'day') ^ 0.8 * 1461)::integer as date
from draws
order by n
