-- One row per day and county of known population. Levels: 0 low, 1 moderate, 2 substantial, 3 high.
select
    state,
    county,
    date,
    cases_per_100k_7d,
    level,
    -- A county's first week has no rate to forecast from.
    case when level is not null then prediction end as predicted_level_14d,
    model_version,
    population
from county_trends
join outlook_scores using (date, state, county)
