-- One row per county and day, as reported, with its risk score and category.
select
    date,
    state,
    county,
    fips,
    cases,
    deaths,
    year(date)::integer as year,
    month(date)::integer as month,
    day(date)::integer as day,
    cases + 10 * coalesce(deaths, 0) as risk_score,
    case
        when risk_score < 0 then 0
        when risk_score < 1000 then 1
        when risk_score < 10000 then 2
        when risk_score < 100000 then 3
        else 4
    end as risk_category,
    situation_date
from cases
