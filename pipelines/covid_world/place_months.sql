-- One row per place and month: what the month added, and the counts that it ended on.
select
    country,
    province,
    county,
    month,
    min(date) as first_date,
    max(date) as last_date,
    max_by(continent, date) filter (continent is not null) as continent,
    max_by(iso3, date) filter (iso3 is not null) as iso3,
    max_by(cases, date) as cases,
    max_by(deaths, date) filter (deaths is not null) as deaths,
    coalesce(sum(new_cases), 0) as new_cases,
    coalesce(sum(new_deaths), 0) as new_deaths
from silver_activity
group by all
