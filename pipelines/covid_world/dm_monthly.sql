-- One row per month, named by its first day. Corrections, which are negative, count too.
select month, sum(new_cases) as new_cases, sum(new_deaths) as new_deaths
from place_months
group by month
