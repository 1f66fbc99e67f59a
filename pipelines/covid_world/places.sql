-- One row per place, with its latest counts. They can fall, so the latest is not always the greatest.
select
    country,
    province,
    county,
    max(last_date) as last_date,
    coalesce(max_by(continent, month) filter (continent is not null), 'Unknown') as continent,
    max_by(iso3, month) filter (iso3 is not null) as iso3,
    max_by(cases, month) as cases,
    coalesce(max_by(deaths, month) filter (deaths is not null), 0) as deaths
from place_months
group by all
