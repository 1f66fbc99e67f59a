-- One row per county that has reached the highest risk category, on the first day that it did.
select state, county, min(date) as date, min_by(cases, date) as cases
from reported_cases
where risk_category = 4
group by all
order by date desc, state, county
