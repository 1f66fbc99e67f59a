-- One row per state and day: its cumulative totals, and how many of its reported areas are in each risk category.
with people as (
    select state, sum(population) as population
    from counties
    group by all
)

select
    state,
    date,
    count(*) as county_count,
    sum(cases) as total_cases,
    coalesce(sum(deaths), 0) as total_deaths,
    sum(risk_score) as total_risk_score,
    avg(risk_category) as avg_risk_category,
    count(*) filter (risk_category = 0) as very_low_count,
    count(*) filter (risk_category = 1) as low_count,
    count(*) filter (risk_category = 2) as medium_count,
    count(*) filter (risk_category = 3) as high_count,
    count(*) filter (risk_category = 4) as very_high_count,
    population
from reported_cases
left join people using (state)
group by all
