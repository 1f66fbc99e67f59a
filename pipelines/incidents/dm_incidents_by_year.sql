-- One row per year.
select year(date)::integer as year, count(*) as incident_count
from silver_incidents
group by all
