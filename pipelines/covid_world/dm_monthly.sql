-- One row per month, named by its first day, with the days that the data covers. Negative corrections count too.
select
    month,
    sum(new_cases) as new_cases,
    sum(new_deaths) as new_deaths,
    max(last_date) - min(first_date) + 1 as day_count
from place_months
group by month
