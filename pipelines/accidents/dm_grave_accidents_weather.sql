-- One row per kind of weather in which an accident of severity 4 happened.
select factor_value as weather_condition, sum(accident_count) as accident_count
from dm_accidents_by_factor
where factor = 'weather' and severity = 4
group by all
