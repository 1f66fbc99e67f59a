-- One row per kind of weather in which an accident of severity 4 happened.
select coalesce(weather_condition, 'Unknown') as weather_condition, count(*) as accident_count
from gold_final_accidents
where severity = 4
group by all
