-- One row per county and day, with the category that the model predicts.
select state, county, date, risk_category, prediction as predicted_risk_category, model_version
from reported_cases
join risk_scores using (date, state, county)
