-- One row if the states' totals differ from those of silver, and otherwise none.
select
    coalesce(sum(very_low_count + low_count + medium_count + high_count + very_high_count), 0) as county_days,
    coalesce(sum(total_risk_score), 0) as risk_score
from dm_risk_by_state
except
select count(*), coalesce(sum(risk_score), 0)
from silver_cases
