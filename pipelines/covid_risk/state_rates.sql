-- One row per day and state of known population, with the cases of the 7 days up to it. A view of the dashboard.
-- State totals include the cases of Unknown counties, which the county rates leave out.
select today.state, today.date, greatest(today.total_cases - earlier.total_cases, 0) as new_cases, today.population
from dm_risk_by_state today
join dm_risk_by_state earlier on earlier.state = today.state and earlier.date = today.date - 7
where today.population > 0
