-- One row per kind of weather in which an accident of severity 4 happened.
select weather_condition, grave_count as accident_count
from weather_totals
where grave_count > 0
