-- One row per accident, with the severity that the model predicts.
select
    silver_accidents.*,
    prediction as prediction_classe,
    serious_probability,
    model_version
from silver_accidents
join severity_scores using (id)
